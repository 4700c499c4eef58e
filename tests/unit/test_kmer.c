#include "support.h"

#include "kmer/packed.h"
#include "kmer/sketch.h"

#define XXH_INLINE_ALL
#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <xxhash.h>

enum { LENGTH = 300 };

static int code_of(char letter)
{
    static const char bases[] = "ACGTU";
    const char *found = letter ? strchr(bases, toupper((unsigned char)letter)) : NULL;
    return found ? (int)KF_MIN(found - bases, 3) : -1;
}

/* The definition, a letter at a time, with the library's XXH3. */
static uint64_t slow_hash(const char *letters, kf_kmer_spec spec)
{
    kf_u128 forward = 0, reverse = 0;
    for (unsigned i = 0; i < spec.k; i++) {
        forward = forward << 2 | (unsigned)code_of(letters[i]);
        reverse = reverse << 2 | (unsigned)(3 - code_of(letters[spec.k - 1 - i]));
    }
    kf_u128 kmer = spec.canonical && reverse < forward ? reverse : forward;
    return XXH3_64bits(&kmer, spec.k > 32 ? 16 : 8);
}

START_TEST(every_byte_packs_as_a_base_or_a_break)
{
    kf_error err;
    char letters[256 + KF_SLACK] = {0};
    for (int i = 0; i < 256; i++)
        letters[i] = (char)i;
    kf_packed packed = {0};
    for (size_t length = 0; length <= 256; length++) {
        kf_record records[2] = {{.bases = letters + 256 - length, .length = length},
                                {.bases = &letters['A'], .length = 1}};
        ASSERT_OK(kf_pack(&packed, _i, records, 2, NULL, &err));
        for (uint64_t at = 0; at < packed.spans[1].start; at++) {
            int code = at < length ? code_of(records[0].bases[at]) : -1;
            REQUIRE((packed.breaks[at / 64] >> at % 64 & 1) == (code < 0), "break at %d", (int)at);
            REQUIRE(code < 0 || (packed.bases[at / 4] >> at % 4 * 2 & 3) == code, "code at %d", (int)at);
        }
        ck_assert(packed.spans[0].broken == (length > 0) && !packed.spans[1].broken);
    }
    kf_packed_free(&packed);
}
END_TEST

START_TEST(hashes_are_xxh3_of_the_kmer)
{
    kf_error err;
    uint64_t seed = 5, run[LENGTH + KF_HASH_SLACK], scattered[LENGTH + KF_HASH_SLACK] = {0};
    char letters[LENGTH + KF_SLACK] = {0};
    random_bases(&seed, letters, LENGTH);
    kf_packed packed = {0};
    ASSERT_OK(kf_pack(&packed, _i, &(kf_record){.bases = letters, .length = LENGTH}, 1, NULL, &err));
    for (unsigned variant = 0; variant < 2 * KF_MAX_K; variant++) {
        kf_kmer_spec spec = {.k = variant / 2 + 1, .canonical = variant % 2};
        size_t start = next_random(&seed) % 9, count = LENGTH - start - spec.k + 1;
        for (size_t i = 0; i < count; i++)
            scattered[i] = start + count - 1 - i;
        KF_KERNELS(kf_kmers, _i)->hash_run(spec, packed.bases, start, count, run);
        KF_KERNELS(kf_kmers, _i)->hash_at(spec, packed.bases, scattered, count);
        for (size_t i = 0; i < count; i++) {
            uint64_t expected = slow_hash(letters + start + i, spec);
            REQUIRE(run[i] == expected && scattered[count - 1 - i] == expected, "k %u at %zu", spec.k, i);
        }
    }
    kf_packed_free(&packed);
}
END_TEST

START_TEST(select_keeps_a_range_in_order)
{
    uint64_t hashes[101 + KF_HASH_SLACK];
    for (uint64_t i = 0; i < 101; i++)
        hashes[i] = (i % 3) << 62 | i;
    ck_assert_uint_eq(KF_KERNELS(kf_kmers, _i)->select(hashes, 101, (1ULL << 62) + 1, (1ULL << 62) + 100),
                      34);
    for (uint64_t i = 0; i < 34; i++)
        ck_assert_uint_eq(hashes[i], (1ULL << 62) + 3 * i + 1);
}
END_TEST

START_TEST(the_quick_count_of_eightmers_is_a_close_lower_bound)
{
    kf_error err;
    uint64_t seed = 8, quick = 0, truth = 0;
    char letters[64 + KF_SLACK] = {0};
    kf_packed packed = {0};
    for (int round = 0; round < 3000; round++) {
        size_t period = 1 + next_random(&seed) % 40, start = next_random(&seed) % 8,
               count = 1 + next_random(&seed) % 40;
        random_bases(&seed, letters, 64);
        for (size_t i = period; i < start + count + 7; i++)
            letters[i] = letters[i - period];
        unsigned different = 0;
        for (size_t i = 0, earlier; i < KF_MIN(count, 32); different += earlier == i++)
            for (earlier = 0; memcmp(letters + start + earlier, letters + start + i, 8) != 0;)
                earlier++;
        ASSERT_OK(kf_pack(&packed, _i, &(kf_record){.bases = letters, .length = 64}, 1, NULL, &err));
        unsigned bound = KF_KERNELS(kf_kmers, _i)->eightmers(packed.bases, start, count);
        REQUIRE(bound <= different, "round %d", round);
        quick += bound;
        truth += different;
    }
    ck_assert_uint_gt(10 * quick, 9 * truth);
    kf_packed_free(&packed);
}
END_TEST

START_TEST(a_hash_gives_its_kmer_back)
{
    uint64_t seed = 6;
    for (unsigned round = 0; round < 3200; round++) {
        unsigned k = round % KF_MAX_INVERTIBLE_K + 1;
        char letters[32], back[32];
        random_bases(&seed, letters, k);
        kf_kmer_from_hash(slow_hash(letters, (kf_kmer_spec){.k = k}), k, back);
        REQUIRE(memcmp(letters, back, k) == 0, "%.*s", k, letters);
    }
}
END_TEST

START_TEST(the_sketch_counts_distinct_hashes)
{
    static kf_sketch halves[2], whole;
    uint64_t seed = 7, hashes[3][100];
    ck_assert_uint_eq(kf_sketch_estimate(&whole), 0);
    for (uint64_t added = 100, checked = 100; added <= 10000000; added += 100) {
        for (size_t i = 0; i < 100; i++)
            hashes[0][i] = hashes[1][i] = hashes[2][i] = next_random(&seed);
        kf_sketch_add(&whole, KF_CPU_PORTABLE, hashes[0], 100);
        kf_sketch_add(&whole, KF_CPU_PORTABLE, hashes[1], 100);
        kf_sketch_add(&halves[added / 100 % 2], KF_CPU_PORTABLE, hashes[2], 100);
        if (added == checked) {
            ck_assert_double_eq_tol((double)kf_sketch_estimate(&whole), (double)added, 0.008 * (double)added);
            checked *= 10;
        }
    }
    kf_sketch_merge(&halves[0], &halves[1]);
    ck_assert_uint_eq(kf_sketch_estimate(&halves[0]), kf_sketch_estimate(&whole));
}
END_TEST

void add_tests(TCase *tests)
{
    for (int cpu = 0; cpu < KF_CPU_PATHS; cpu++) {
        if (kf_cpu_supported(cpu)) {
            tcase_add_loop_test(tests, every_byte_packs_as_a_base_or_a_break, cpu, cpu + 1);
            tcase_add_loop_test(tests, hashes_are_xxh3_of_the_kmer, cpu, cpu + 1);
            tcase_add_loop_test(tests, the_quick_count_of_eightmers_is_a_close_lower_bound, cpu, cpu + 1);
            tcase_add_loop_test(tests, select_keeps_a_range_in_order, cpu, cpu + 1);
        }
    }
    tcase_add_test(tests, a_hash_gives_its_kmer_back);
    tcase_add_test(tests, the_sketch_counts_distinct_hashes);
}
