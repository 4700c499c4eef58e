#include "support.h"

#include <kmerfilt.h>
#include <stdio.h>
#include <string.h>

#define SUCCEEDS(call) REQUIRE((call) == KMERFILT_OK, "%s: %s", #call, error.message)

enum { GENOME = 500, REPEATED = 40, K = 31 };

/* The first REPEATED bases stand twice. */
static void write_genome(void)
{
    char genome[GENOME], text[2 * GENOME];
    uint64_t seed = 1;
    random_bases(&seed, genome, GENOME);
    int size = snprintf(text, sizeof text, ">a\n%.*s\n>again\n%.*s\n", GENOME, genome, REPEATED, genome);
    write_file("genome.fa", text, (size_t)size);
}

/* `settings` has names and values in turn, and ends with null. */
static kmerfilt_job *run(kmerfilt_command command, const char *const *settings)
{
    kmerfilt_error error;
    kmerfilt_job *job;
    SUCCEEDS(kmerfilt_job_create(command, 0, &job, &error));
    for (; *settings; settings += 2)
        SUCCEEDS(kmerfilt_job_set(job, settings[0], settings[1], &error));
    SUCCEEDS(kmerfilt_job_run(job, NULL, 0, &error));
    return job;
}

#define RUN(command, ...) run(command, (const char *[]){__VA_ARGS__, NULL})

START_TEST(parts_are_built_joined_and_inspected)
{
    write_genome();
    for (const char *const *part = (const char *[]){"1/2", "2/2", NULL}; *part; part++) {
        kmerfilt_job *job =
            RUN(KMERFILT_BUILD, "inputs", "genome.fa", "type", "exact", "counts", NULL, "part", *part);
        ck_assert_uint_eq(kmerfilt_job_result(job)->info->parts, 2);
        kmerfilt_job_free(job);
    }
    kmerfilt_job_free(RUN(KMERFILT_VERIFY, "index", "genome.part1of2.kmf"));
    kmerfilt_job_free(RUN(KMERFILT_MERGE, "inputs", "genome.part1of2.kmf", "inputs", "genome.part2of2.kmf",
                          "output", "all.kmf"));

    kmerfilt_job *job = RUN(KMERFILT_HIST, "index", "all.kmf", "high", "2");
    const kmerfilt_result *result = kmerfilt_job_result(job);
    ck_assert_uint_eq(result->spectrum_size, 3);
    ck_assert_uint_eq(result->spectrum[0], GENOME - REPEATED);
    ck_assert_uint_eq(result->spectrum[1], REPEATED - K + 1);
    ck_assert_uint_eq(result->info->kmers, GENOME - K + 1);
    kmerfilt_job_free(job);
}
END_TEST

START_TEST(rows_and_totals_come_back_in_memory)
{
    write_genome();
    kmerfilt_job_free(RUN(KMERFILT_BUILD, "inputs", "genome.fa", "labels", "record", "type", "exact"));
    kmerfilt_job *job = RUN(KMERFILT_CLASSIFY, "index", "genome.kmf", "inputs", "genome.fa", "details", NULL);
    const kmerfilt_result *result = kmerfilt_job_result(job);
    ck_assert_uint_eq(result->row_count, 2);
    ck_assert_str_eq(result->bin_names[result->rows[0].bin], "a");
    ck_assert(result->rows[0].unique == 1 && result->rows[0].shared == 1 && result->rows[1].unique == 0);
    ck_assert_ptr_nonnull(strstr(result->json, "\"reads_matched\": 2"));
    kmerfilt_job_free(job);

    job = RUN(KMERFILT_QUERY, "index", "genome.fa", "k", "21", "inputs", "genome.fa");
    ck_assert_uint_eq(kmerfilt_job_result(job)->totals->hits, GENOME + REPEATED - 2 * 20);
    kmerfilt_job_free(job);
}
END_TEST

START_TEST(a_refused_value_changes_nothing)
{
    kmerfilt_error error;
    kmerfilt_job *job;
    SUCCEEDS(kmerfilt_job_create(KMERFILT_FILTER, 0, &job, &error));
    SUCCEEDS(kmerfilt_job_set(job, "min_cover", "0.5", &error));
    ck_assert_int_eq(kmerfilt_job_set(job, "min_cover", "half", &error), KMERFILT_ERR_USAGE);
    ck_assert_int_eq(kmerfilt_job_set(job, "min_cover", "2", &error), KMERFILT_ERR_USAGE);
    ck_assert_int_eq(kmerfilt_job_set(job, "sensitive", "false", &error), KMERFILT_ERR_USAGE);
    ck_assert(kmerfilt_job_rule(job)->min_cover == 0.5);
    ck_assert(!kmerfilt_job_rule(job)->sensitive);
    kmerfilt_job_free(job);
}
END_TEST

START_TEST(a_wrong_setting_is_named_as_its_user_knows_it)
{
    kmerfilt_error error;
    kmerfilt_job *job;
    SUCCEEDS(kmerfilt_job_create(KMERFILT_FILTER, _i ? KMERFILT_AS_COMMAND : 0, &job, &error));
    ck_assert_int_eq(kmerfilt_job_set(job, "min_score", "201", &error), KMERFILT_ERR_USAGE);
    ck_assert_str_eq(error.message, _i ? "--min-score must be from 1 to 200, not 201"
                                       : "min_score must be from 1 to 200, not 201");
    ck_assert_int_eq(kmerfilt_job_set(job, "report", "r.tsv", &error), KMERFILT_ERR_USAGE);
    ck_assert_int_eq(kmerfilt_job_run(job, NULL, 0, &error), KMERFILT_ERR_USAGE);
    kmerfilt_job_free(job);
    ck_assert_int_eq(kmerfilt_job_create(KMERFILT_FILTER | KMERFILT_QUERY, 0, &job, &error),
                     KMERFILT_ERR_USAGE);
}
END_TEST

START_TEST(no_command_has_two_settings_of_one_name_flag_or_letter)
{
    const kmerfilt_setting *a, *b;
    for (size_t i = 0; (a = kmerfilt_setting_at(i)); i++)
        for (size_t j = i + 1; (b = kmerfilt_setting_at(j)); j++)
            REQUIRE(!(a->commands & b->commands) ||
                        (strcmp(a->name, b->name) != 0 && (!a->letter || a->letter != b->letter) &&
                         (!a->flag || !b->flag || strcmp(a->flag, b->flag) != 0)),
                    "%s and %s clash", a->name, b->name);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, parts_are_built_joined_and_inspected);
    tcase_add_test(tests, rows_and_totals_come_back_in_memory);
    tcase_add_test(tests, a_refused_value_changes_nothing);
    tcase_add_loop_test(tests, a_wrong_setting_is_named_as_its_user_knows_it, 0, 2);
    tcase_add_test(tests, no_command_has_two_settings_of_one_name_flag_or_letter);
}
