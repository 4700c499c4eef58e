/* Holds the skipping scan to the full scan. The filter is a stand-in that hits a set share of all hashes,
 * so that runs of hits of every length occur, in repeats too. */
#include "support.h"

#include "match/scan.h"
#include "match/skip.h"

#include <stdlib.h>

typedef struct {
    kf_filter filter;
    uint64_t threshold;
    uint64_t *probes;
} stand_in;

static void contains(const kf_filter *filter, const uint64_t *hashes, size_t size, uint8_t *hits)
{
    const stand_in *own = (const stand_in *)filter;
    *own->probes += size;
    for (size_t i = 0; i < size; i++)
        hits[i] = hashes[i] < own->threshold;
}

static const kf_filter_ops ops = {.contains = contains};

enum { TEXT = 1200000, READS = 700 };
static char text[TEXT + KF_SLACK];
static kf_record reads[READS];
static uint64_t covered[READS];

/* Random bases, with tandem repeats and breaks among them. */
static void make_read(uint64_t *seed, char *bases, size_t length)
{
    random_bases(seed, bases, length);
    for (size_t events = length ? next_random(seed) % (3 + length / 200) : 0; events > 0; events--) {
        size_t at = next_random(seed) % length, size = next_random(seed) % 120,
               period = 1 + next_random(seed) % 30;
        if (next_random(seed) % 3 == 0)
            memset(bases + at, 'N', KF_MIN(1 + size % 3, length - at));
        else
            for (size_t i = at + period; i < KF_MIN(at + size, length); i++)
                bases[i] = bases[i - period];
    }
}

static size_t make_reads(uint64_t *seed, size_t longest, size_t bases)
{
    size_t count = 0;
    for (size_t used = 0; count < READS && used + longest <= bases; used += reads[count++].length) {
        size_t length = longest > TEXT / 2 ? longest : next_random(seed) % (longest + 1);
        make_read(seed, text + used, length);
        reads[count] = (kf_record){.bases = text + used, .length = length};
    }
    return count;
}

#define PICK(array) (array)[next_random(&seed) % KF_COUNT_OF(array)]

START_TEST(skipping_gives_the_full_scans_answers)
{
    static const unsigned extras[] = {0, 1, 2, 7, 7, 7, 20, 63, 64, 65, 150};
    static const int complexities[] = {0, 0, KMERFILT_ANY_COMPLEXITY, 1, 10, 30, 100};
    static const double covers[] = {0, 0, 0, 0.1, 0.5, 0.9, 1},
                        shares[] = {0.01, 0.3, 0.6, 0.8, 0.9, 0.98, 0.999};
    static const size_t lengths[] = {40, 80, 160, 160, 400, 5000};
    kf_error err;
    uint64_t seed = 11, probes = 0, outcomes[2] = {0};
    kf_packed packed = {0};
    kf_scan scan = {0};
    kf_buffer scratch = {0};
    for (int round = 0; round < 600; round++) {
        stand_in filter = {{&ops}, (uint64_t)(PICK(shares) * 0x1p64), &probes};
        ASSERT_OK(kf_cpu_choose(&filter.filter.spec.cpu, &err));
        kf_kmer_spec kmer = {1 + next_random(&seed) % KF_MAX_K, round % 5 > 0};
        kmerfilt_rule rule = {sizeof rule, kmer.k + PICK(extras), PICK(complexities), PICK(covers)};
        size_t count =
            round % 100 == 0 ? make_reads(&seed, TEXT, TEXT) : make_reads(&seed, PICK(lengths), 40000);
        kf_matcher matcher;
        ASSERT_OK(kf_matcher_init(&matcher, &filter.filter, kmer, &rule, 0, &err));
        ASSERT_OK(kf_pack(&packed, filter.filter.spec.cpu, reads, count, NULL, &err));
        ASSERT_OK(kf_scan_run(&scan, &matcher, &packed, NULL, &err));
        for (kf_match_goal goal = KF_WANT_MATCH; goal <= KF_WANT_COVER; goal++) {
            ASSERT_OK(kf_skip_scan(&matcher, &packed, goal, &scratch, NULL, covered, NULL, &err));
            for (size_t i = 0; i < count; i++) {
                kf_verdict full = kf_scan_verdict(&scan, i);
                REQUIRE((covered[i] > 0) == full.match, "round %d, read %zu", round, i);
                REQUIRE(goal == KF_WANT_MATCH || !full.match || covered[i] == full.covered,
                        "round %d, read %zu", round, i);
                outcomes[full.match]++;
            }
        }
    }
    ck_assert(outcomes[0] > 50000 && outcomes[1] > 50000);
    kf_buffer_free(&scratch);
    kf_scan_free(&scan);
    kf_packed_free(&packed);
}
END_TEST

START_TEST(a_read_of_150_bases_takes_15_probes_if_unrelated_and_8_if_it_matches)
{
    kf_error err;
    uint64_t seed = 3, probes = 0;
    random_bases(&seed, text, 150);
    stand_in filter = {{&ops}, _i ? UINT64_MAX : 0, &probes};
    kf_matcher matcher;
    kf_packed packed = {0};
    kf_buffer scratch = {0};
    ASSERT_OK(
        kf_matcher_init(&matcher, &filter.filter, (kf_kmer_spec){31, true}, &(kmerfilt_rule){0}, 0, &err));
    ASSERT_OK(kf_pack(&packed, KF_CPU_PORTABLE, &(kf_record){.bases = text, .length = 150}, 1, NULL, &err));
    ASSERT_OK(kf_skip_scan(&matcher, &packed, KF_WANT_MATCH, &scratch, NULL, covered, NULL, &err));
    ck_assert_int_eq(covered[0] > 0, _i);
    ck_assert_uint_eq(probes, _i ? 8 : 15);
    kf_buffer_free(&scratch);
    kf_packed_free(&packed);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, skipping_gives_the_full_scans_answers);
    tcase_add_loop_test(tests, a_read_of_150_bases_takes_15_probes_if_unrelated_and_8_if_it_matches, 0, 2);
}
