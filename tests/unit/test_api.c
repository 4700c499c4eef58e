#include "support.h"

#include <kmerfilt.h>
#include <stdio.h>
#include <string.h>

#define SUCCEEDS(call) REQUIRE((call) == KMERFILT_OK, "%s: %s", #call, error.message)

enum { GENOME = 3000, KEYS = 20000 };

static void write_genome(char *genome)
{
    uint64_t seed = 1;
    random_bases(&seed, genome, GENOME);
    char text[GENOME + 200];
    int size = snprintf(text, sizeof text, ">a\n%.*s\n>again\n%.40s\n", GENOME, genome, genome);
    write_file("genome.fa", text, (size_t)size);
}

static bool matches(const kmerfilt_index *index, const char *read, size_t length, const kmerfilt_rule *rule)
{
    kmerfilt_error error;
    bool match;
    SUCCEEDS(kmerfilt_match(index, read, length, rule, &match, &error));
    return match;
}

START_TEST(an_index_is_built_saved_and_queried)
{
    kmerfilt_error error;
    char genome[GENOME], read[100];
    write_genome(genome);
    bool counts = _i == KMERFILT_BLOOM || _i == KMERFILT_QUOTIENT || _i == KMERFILT_EXACT;
    kmerfilt_options options = {.size = sizeof options, .type = _i, .k = 25, .fpr = 1e-6, .counts = counts};
    kmerfilt_index *index;
    SUCCEEDS(kmerfilt_build((const char *[]){"genome.fa"}, 1, "built.kmf", &options, &error));
    SUCCEEDS(kmerfilt_open("built.kmf", KMERFILT_NO_VERIFY, &index, &error));
    SUCCEEDS(kmerfilt_save(index, "copy.kmf", &error));
    kmerfilt_close(index);
    SUCCEEDS(kmerfilt_open("copy.kmf", 0, &index, &error));

    kmerfilt_info info = {.size = sizeof info};
    kmerfilt_describe(index, &info);
    ck_assert((int)info.type == _i && info.k == 25 && !info.stranded && info.counts == counts &&
              info.fpr <= 1e-6);
    ck_assert_double_eq_tol((double)info.kmers, GENOME - 24, 60);

    uint64_t found[sizeof read];
    memcpy(read, genome, sizeof read);
    read[60] = 'N';
    SUCCEEDS(kmerfilt_query(index, read, sizeof read, found, &error));
    for (size_t i = 0; i < sizeof read; i++)
        ck_assert_uint_eq(found[i], i < 16 ? 1U + counts : i < 36 || (i > 60 && i < 76));
    SUCCEEDS(kmerfilt_query(index, NULL, 0, NULL, &error));

    kmerfilt_rule rule = {.size = sizeof rule, .min_cover = 0.99};
    ck_assert(matches(index, read, sizeof read, NULL) && matches(index, read, sizeof read, &rule));
    rule.min_match = 40; /* Only the stretch before the N is that long. */
    ck_assert(!matches(index, read, sizeof read, &rule));
    uint64_t seed = 2;
    random_bases(&seed, read, sizeof read);
    ck_assert(!matches(index, read, sizeof read, NULL));
    kmerfilt_close(index);
}
END_TEST

START_TEST(the_complexity_test_can_be_turned_off)
{
    kmerfilt_error error;
    const char text[] = ">g\nGGGGGGGGGGGGGGGGGGGGGGGGGGGGGGGGGGGGGGGGGGGGGGGGGG";
    write_file("g.fa", text, sizeof text - 1);
    kmerfilt_index *index;
    SUCCEEDS(kmerfilt_build((const char *[]){"g.fa"}, 1, "g.kmf", NULL, &error));
    SUCCEEDS(kmerfilt_open("g.kmf", 0, &index, &error));
    kmerfilt_rule rule = {.size = sizeof rule};
    ck_assert(!matches(index, text + 3, 50, &rule));
    rule.min_complexity = KMERFILT_ANY_COMPLEXITY;
    ck_assert(matches(index, text + 3, 50, &rule));
    kmerfilt_close(index);
}
END_TEST

static void keep_warning(void *listener, bool warning, const char *message)
{
    kmerfilt_error *heard = listener;
    if (warning)
        (void)snprintf(heard->message, sizeof heard->message, "%s", message);
}

START_TEST(reads_in_memory_get_a_warning_of_chance_matches)
{
    kmerfilt_error error, heard = {""};
    char genome[GENOME];
    write_genome(genome);
    kmerfilt_options options = {
        .size = sizeof options, .fpr = 0.1, .notice = keep_warning, .listener = &heard};
    kmerfilt_index *index;
    SUCCEEDS(kmerfilt_build((const char *[]){"genome.fa"}, 1, "x.kmf", &options, &error));
    SUCCEEDS(kmerfilt_open("x.kmf", 0, &index, &error));
    const char *read = genome;
    SUCCEEDS(kmerfilt_match_many(index, &read, &(size_t){150}, 1, NULL, &options, NULL, NULL, &error));
    ck_assert_str_eq(heard.message, "");
    /* A read of k bases needs only one false positive. */
    SUCCEEDS(kmerfilt_match_many(index, &read, &(size_t){31}, 1, NULL, &options, NULL, NULL, &error));
    ck_assert_ptr_nonnull(strstr(heard.message, "unrelated reads"));
    kmerfilt_close(index);
}
END_TEST

static const kmerfilt_options sets[] = {
    {.type = KMERFILT_BLOOM},
    {.type = KMERFILT_CLASSIC},
    {.type = KMERFILT_QUOTIENT},
    {.type = KMERFILT_CUCKOO},
    {.type = KMERFILT_BLOOM, .counts = true},
    {.type = KMERFILT_QUOTIENT, .counts = true},
};
enum { SETS = sizeof sets / sizeof *sets };

static kmerfilt_set *create(int kind, uint64_t capacity, double fpr)
{
    kmerfilt_error error;
    kmerfilt_options options = sets[kind];
    options.size = sizeof options;
    options.capacity = capacity;
    options.fpr = fpr;
    kmerfilt_set *set;
    SUCCEEDS(kmerfilt_set_create(&options, &set, &error));
    return set;
}

START_TEST(a_set_takes_its_capacity_and_then_refuses_rather_than_break_its_rate)
{
    kmerfilt_error error;
    static const double rates[] = {0.25, 0.01};
    static const uint64_t capacities[] = {1, 2, 100, KEYS};
    for (int variant = 0; variant < 8; variant++) {
        uint64_t capacity = capacities[variant / 2], key = 0, hits = 0;
        kmerfilt_set *set = create(_i, capacity, rates[variant % 2]);
        for (; key < capacity; key++) {
            if (key == capacity / 2) {
                SUCCEEDS(kmerfilt_set_save(set, "set.kmf", &error));
                kmerfilt_set_free(set);
                SUCCEEDS(kmerfilt_set_load("set.kmf", &set, &error));
            }
            SUCCEEDS(kmerfilt_set_insert(set, &key, sizeof key, &error));
        }
        while (kmerfilt_set_insert(set, &key, sizeof key, NULL) == KMERFILT_OK)
            REQUIRE(++key < 2 * capacity + 1000, "never full");
        ck_assert_int_eq(kmerfilt_set_insert(set, &key, sizeof key, &error), KMERFILT_ERR_FULL);
        for (uint64_t old = 0; old < key; old++)
            REQUIRE(kmerfilt_set_contains(set, &old, sizeof old), "lost key %d", (int)old);
        for (uint64_t other = 1 << 20; other < (1 << 20) + 200000; other++)
            hits += kmerfilt_set_contains(set, &other, sizeof other);
        ck_assert_double_le((double)hits, 200000 * rates[variant % 2] + 150);
        SUCCEEDS(kmerfilt_set_save(set, "set.kmf", &error));
        kmerfilt_set_free(set);
    }
}
END_TEST

START_TEST(a_set_counts_and_deletes_if_its_type_can)
{
    kmerfilt_error error;
    kmerfilt_set *set = create(_i, 100, 1e-6);
    for (int i = 0; i < 3; i++)
        SUCCEEDS(kmerfilt_set_insert(set, "thrice", 6, &error));
    SUCCEEDS(kmerfilt_set_insert(set, NULL, 0, &error));
    ck_assert_uint_eq(kmerfilt_set_count(set, "thrice", 6), sets[_i].counts ? 3 : 1);
    ck_assert_uint_eq(kmerfilt_set_count(set, "thrice", 5), 0);
    if (sets[_i].type <= KMERFILT_CLASSIC && !sets[_i].counts) {
        ck_assert_int_eq(kmerfilt_set_delete(set, "thrice", 6, &error), KMERFILT_ERR_USAGE);
        ck_assert_ptr_nonnull(strstr(error.message, "cuckoo"));
    } else {
        for (int i = 0; i < 3; i++) {
            ck_assert(kmerfilt_set_contains(set, "thrice", 6));
            SUCCEEDS(kmerfilt_set_delete(set, "thrice", 6, &error));
        }
        ck_assert_int_eq(kmerfilt_set_delete(set, "thrice", 6, &error), KMERFILT_ERR_ABSENT);
    }
    ck_assert(kmerfilt_set_contains(set, "", 0));
    kmerfilt_set_free(set);
}
END_TEST

START_TEST(a_released_set_loads)
{
    kmerfilt_error error;
    kmerfilt_set *set;
    SUCCEEDS(kmerfilt_set_load(RELEASED_INDEXES "/v1/quotient-counts.set", &set, &error));
    char key[20];
    for (int i = 0; i < 50; i++)
        ck_assert_uint_eq(kmerfilt_set_count(set, key, (size_t)snprintf(key, sizeof key, "key %d", i)),
                          1 + i % 3);
    kmerfilt_set_free(set);
}
END_TEST

START_TEST(wrong_calls_are_refused)
{
    kmerfilt_error error;
    char genome[GENOME];
    write_genome(genome);
    const char *input = "genome.fa";
    const kmerfilt_options wrong[] = {
        {0},
        {.size = sizeof *wrong, .type = 6},
        {.size = sizeof *wrong, .k = 65},
        {.size = sizeof *wrong, .fpr = 0.5},
        {.size = sizeof *wrong, .type = KMERFILT_CUCKOO, .counts = true},
    };
    for (size_t i = 0; i < sizeof wrong / sizeof *wrong; i++)
        ck_assert_int_eq(kmerfilt_build(&input, 1, "x.kmf", &wrong[i], &error), KMERFILT_ERR_USAGE);
    ck_assert_int_eq(kmerfilt_build(&input, 1, input, NULL, NULL), KMERFILT_ERR_USAGE);

    kmerfilt_index *index;
    kmerfilt_set *set = create(0, 10, 0);
    SUCCEEDS(kmerfilt_set_save(set, "set.kmf", &error));
    kmerfilt_set_free(set);
    SUCCEEDS(kmerfilt_build(&input, 1, "x.kmf", NULL, &error));
    ck_assert(kmerfilt_open("set.kmf", 0, &index, &error) == KMERFILT_ERR_USAGE && !index);
    ck_assert(kmerfilt_open(input, 0, &index, &error) == KMERFILT_ERR_DATA && !index);
    ck_assert(kmerfilt_open("absent", 0, &index, &error) == KMERFILT_ERR_IO && !index);
    ck_assert(kmerfilt_set_load("x.kmf", &set, &error) == KMERFILT_ERR_USAGE && !set);
    ck_assert(kmerfilt_set_create(NULL, &set, &error) == KMERFILT_ERR_USAGE && !set);
}
END_TEST

START_TEST(structs_of_other_releases_work)
{
    kmerfilt_error error;
    kmerfilt_set *set;
    struct {
        kmerfilt_options known;
        uint64_t unknown;
    } newer = {{.size = sizeof newer, .capacity = 10}, 0};
    SUCCEEDS(kmerfilt_set_create(&newer.known, &set, &error));
    kmerfilt_set_free(set);
    newer.unknown = 1;
    ck_assert_int_eq(kmerfilt_set_create(&newer.known, &set, &error), KMERFILT_ERR_USAGE);

    char genome[GENOME];
    write_genome(genome);
    kmerfilt_options older = {.size = offsetof(kmerfilt_options, k), .k = 99};
    SUCCEEDS(kmerfilt_build((const char *[]){"genome.fa"}, 1, "x.kmf", &older, &error));
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, an_index_is_built_saved_and_queried, KMERFILT_BLOOM, KMERFILT_EXACT + 1);
    tcase_add_test(tests, the_complexity_test_can_be_turned_off);
    tcase_add_test(tests, reads_in_memory_get_a_warning_of_chance_matches);
    tcase_add_loop_test(tests, a_set_takes_its_capacity_and_then_refuses_rather_than_break_its_rate, 0, SETS);
    tcase_add_loop_test(tests, a_set_counts_and_deletes_if_its_type_can, 0, SETS);
    tcase_add_test(tests, a_released_set_loads);
    tcase_add_test(tests, wrong_calls_are_refused);
    tcase_add_test(tests, structs_of_other_releases_work);
}
