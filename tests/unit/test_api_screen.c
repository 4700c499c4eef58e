/* The library's long calls: screening, matching in memory, updates, callbacks, forks and threads. */
#include "support.h"

#include <dirent.h>
#include <kmerfilt.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#define SUCCEEDS(call) REQUIRE((call) == KMERFILT_OK, "%s: %s", #call, error.message)

enum { GENOME = 5000, READS = 21000, LENGTH = 100, SHARED = 60, GENOMES = 2, CALLERS = 4 };

/* Read i has SHARED bases of genome i % 3, or of none if that is 2, and then an N. */
static char genomes[GENOMES][GENOME], letters[READS][LENGTH];
static const char *reads[READS];
static size_t lengths[READS];
static kmerfilt_index *indexes[GENOMES];
static const char *const fasta_files[] = {"a.fa", "b.fa"}, *const inputs[] = {"reads.fa"};
static const kmerfilt_options two_threads = {
    .size = sizeof two_threads, .threads = 2, .type = KMERFILT_EXACT};

static void write_reads(const char *path, int origin)
{
    FILE *file = fopen(path, "w");
    ck_assert(file);
    for (int i = 0; i < READS; i++)
        if (origin < 0 || i % 3 == origin)
            fprintf(file, ">r%d\n%.*s\n", i, LENGTH, letters[i]);
    ck_assert(fclose(file) == 0);
}

static void prepare(void)
{
    kmerfilt_error error;
    uint64_t seed = 5;
    for (int i = 0; i < GENOMES; i++) {
        char text[GENOME + 9];
        const char *path = i ? "b.kmf" : "a.kmf";
        random_bases(&seed, genomes[i], GENOME);
        write_file(fasta_files[i], text,
                   (size_t)snprintf(text, sizeof text, ">g\n%.*s\n", GENOME, genomes[i]));
        SUCCEEDS(kmerfilt_build(&fasta_files[i], 1, path, &two_threads, &error));
        SUCCEEDS(kmerfilt_open(path, 0, &indexes[i], &error));
    }
    for (int i = 0; i < READS; i++) {
        random_bases(&seed, letters[i], LENGTH);
        if (i % 3 < GENOMES)
            memcpy(letters[i], genomes[i % 3] + i % (GENOME - SHARED), SHARED);
        letters[i][SHARED] = 'N';
        reads[i] = letters[i];
        lengths[i] = LENGTH;
    }
    write_reads("reads.fa", -1);
}

static void finish(void)
{
    for (int i = 0; i < GENOMES; i++)
        kmerfilt_close(indexes[i]);
}

static const kmerfilt_index *const *handles(void)
{
    return (const kmerfilt_index *const *)indexes;
}

static bool same_content(const char *first, const char *second)
{
    FILE *a = fopen(first, "r"), *b = fopen(second, "r");
    REQUIRE(a && b, "cannot open %s or %s", first, second);
    int x, y;
    do {
        x = getc(a);
        y = getc(b);
    } while (x == y && x != EOF);
    fclose(a);
    fclose(b);
    return x == y;
}

static size_t count_files(void)
{
    size_t count = 0;
    DIR *folder = opendir(".");
    ck_assert(folder);
    while (readdir(folder))
        count++;
    closedir(folder);
    return count;
}

START_TEST(files_are_filtered_and_classified)
{
    kmerfilt_error error;
    kmerfilt_bin bins[GENOMES + 2];
    kmerfilt_totals totals = {.size = sizeof totals};
    kmerfilt_screening job = {
        .size = sizeof job, .inputs = inputs, .input_count = 1, .deplete = true, .rest = "host.fa"};
    SUCCEEDS(kmerfilt_screen(handles(), 1, &job, NULL, &totals, &error));
    write_reads("expected.fa", 0);
    ck_assert(same_content("host.fa", "expected.fa"));
    ck_assert(totals.reads == READS && totals.bases == READS * LENGTH && totals.reads_matched == READS / 3 &&
              totals.bases_matched == READS / 3 * LENGTH && totals.reads_kept == 2 * READS / 3);

    totals.bins = bins;
    totals.bin_room = GENOMES + 2;
    job = (kmerfilt_screening){.size = sizeof job,
                               .inputs = inputs,
                               .mates = inputs,
                               .input_count = 1,
                               .classify = true,
                               .names = (const char *[]){"first", "second"},
                               .prefix = "bin",
                               .suffix = "fa"};
    SUCCEEDS(kmerfilt_screen(handles(), GENOMES, &job, &two_threads, &totals, &error));
    write_reads("expected.fa", 1);
    ck_assert(same_content("bin.second_2.fa", "expected.fa"));
    for (int bin = 0; bin < GENOMES + 2; bin++)
        ck_assert_uint_eq(bins[bin].reads, bin == GENOMES ? 0 : 2 * READS / 3);

    job.output = "lost.fa";
    ck_assert_int_eq(kmerfilt_screen(handles(), GENOMES, &job, NULL, NULL, &error), KMERFILT_ERR_USAGE);
    job.output = NULL;
    job.rule = &(kmerfilt_rule){.size = sizeof(kmerfilt_rule), .min_match = 9};
    ck_assert_int_eq(kmerfilt_screen(handles(), GENOMES, &job, NULL, NULL, &error), KMERFILT_ERR_USAGE);
    ck_assert_str_eq(error.message, "min_match 9 is below the index's k, which is 31");
}
END_TEST

static bool matches_in_memory(double min_cover, bool with_cover)
{
    bool *matches = calloc(READS, sizeof *matches), right = true;
    uint64_t *covered = calloc(READS, sizeof *covered);
    kmerfilt_rule rule = {.size = sizeof rule, .min_cover = min_cover};
    right = matches && covered &&
            kmerfilt_match_many(indexes[0], reads, lengths, READS, &rule, &two_threads, matches,
                                with_cover ? covered : NULL, NULL) == KMERFILT_OK;
    for (int i = 0; right && i < READS; i++)
        right = matches[i] == (i % 3 == 0 && min_cover * LENGTH <= SHARED) &&
                covered[i] == (with_cover && i % 3 == 0 ? SHARED : 0);
    free(matches);
    free(covered);
    return right;
}

START_TEST(reads_in_memory_are_matched_with_their_covered_bases)
{
    kmerfilt_error error;
    for (int variant = 0; variant < 6; variant++)
        ck_assert(matches_in_memory((double[]){0, 0.5, 0.7}[variant % 3], variant / 3));
    bool match = true;
    SUCCEEDS(kmerfilt_match_many(indexes[0], NULL, NULL, 0, NULL, NULL, NULL, NULL, &error));
    SUCCEEDS(kmerfilt_match_many(indexes[0], &(const char *){NULL}, &(size_t){0}, 1, NULL, NULL, &match, NULL,
                                 &error));
    ck_assert(!match);
}
END_TEST

START_TEST(a_labelled_index_is_built_saved_and_asked)
{
    kmerfilt_error error;
    kmerfilt_options options = two_threads;
    options.labels = "file";
    kmerfilt_index *panel;
    SUCCEEDS(kmerfilt_build(fasta_files, 1, "panel.kmf", &options, &error));
    SUCCEEDS(kmerfilt_add(&fasta_files[1], 1, "panel.kmf", NULL, &error));
    SUCCEEDS(kmerfilt_open("panel.kmf", 0, &panel, &error));
    SUCCEEDS(kmerfilt_save(panel, "copy.kmf", &error));
    ck_assert(same_content("copy.kmf", "panel.kmf"));
    uint64_t kmers;
    ck_assert_str_eq(kmerfilt_label(panel, 1, &kmers), "b");
    ck_assert(kmers == GENOME - 30 && !kmerfilt_label(panel, GENOMES, NULL));

    kmerfilt_label_match match;
    size_t count;
    SUCCEEDS(kmerfilt_match_labels(panel, reads[1], LENGTH, NULL, &match, 1, &count, &error));
    ck_assert(count == 1 && match.label == 1 && match.hits == SHARED - 30 && match.covered == SHARED);

    const kmerfilt_index *handle = panel;
    kmerfilt_bin bins[GENOMES + 2];
    kmerfilt_totals totals = {.size = sizeof totals, .bins = bins, .bin_room = GENOMES + 1};
    kmerfilt_screening job = {.size = sizeof job, .inputs = inputs, .input_count = 1, .classify = true};
    ck_assert_int_eq(kmerfilt_screen(&handle, 1, &job, NULL, &totals, &error), KMERFILT_ERR_USAGE);
    totals.bin_room++;
    SUCCEEDS(kmerfilt_screen(&handle, 1, &job, NULL, &totals, &error));
    ck_assert(bins[0].reads == READS / 3 && bins[1].reads == READS / 3 && bins[GENOMES].reads == 0);
    job = (kmerfilt_screening){.size = sizeof job,
                               .inputs = inputs,
                               .input_count = 1,
                               .output = "b-reads.fa",
                               .labels = &(const char *){"b"},
                               .label_count = 1};
    SUCCEEDS(kmerfilt_screen(&handle, 1, &job, NULL, NULL, &error));
    write_reads("expected.fa", 1);
    ck_assert(same_content("b-reads.fa", "expected.fa"));
    kmerfilt_close(panel);
}
END_TEST

START_TEST(the_sensitive_rule_matches_through_errors)
{
    enum { BETWEEN_ERRORS = 35 }; /* Too few for the exact rule. */
    kmerfilt_error error;
    char read[LENGTH];
    memcpy(read, genomes[0], LENGTH);
    for (int at = BETWEEN_ERRORS; at < LENGTH; at += BETWEEN_ERRORS)
        read[at] = read[at] == 'A' ? 'C' : 'A';
    for (int sensitive = 0; sensitive < 2; sensitive++) {
        bool match;
        uint64_t covered;
        kmerfilt_rule rule = {.size = sizeof rule, .sensitive = sensitive};
        SUCCEEDS(kmerfilt_match(indexes[0], read, LENGTH, &rule, &match, &error));
        SUCCEEDS(kmerfilt_match_many(indexes[0], &(const char *){read}, &(size_t){LENGTH}, 1, &rule, NULL,
                                     NULL, &covered, &error));
        ck_assert(match == sensitive && covered == (sensitive ? LENGTH : 0));
    }
}
END_TEST

START_TEST(indexes_are_selected_changed_and_merged)
{
    kmerfilt_error error;
    kmerfilt_options options = two_threads;
    SUCCEEDS(kmerfilt_build(fasta_files, GENOMES, "both.kmf", &options, &error));
    SUCCEEDS(kmerfilt_merge((const char *[]){"a.kmf", "b.kmf"}, GENOMES, "x.kmf", NULL, &error));
    ck_assert(same_content("x.kmf", "both.kmf"));

    options.subtract = &fasta_files[1];
    options.subtract_count = 1;
    SUCCEEDS(kmerfilt_build(fasta_files, GENOMES, "x.kmf", &options, &error));
    ck_assert(same_content("x.kmf", "a.kmf"));
    options = two_threads;
    options.intersect = &fasta_files[1];
    options.intersect_count = 1;
    SUCCEEDS(kmerfilt_build(fasta_files, GENOMES, "x.kmf", &options, &error));
    ck_assert(same_content("x.kmf", "b.kmf"));

    ck_assert_int_eq(kmerfilt_remove(fasta_files, 1, "x.kmf", NULL, &error), KMERFILT_ERR_ABSENT);
    SUCCEEDS(kmerfilt_add(fasta_files, 1, "x.kmf", NULL, &error));
    ck_assert(same_content("x.kmf", "both.kmf"));
    SUCCEEDS(kmerfilt_remove(&fasta_files[1], 1, "x.kmf", NULL, &error));
    kmerfilt_close(indexes[0]);
    SUCCEEDS(kmerfilt_open("x.kmf", 0, &indexes[0], &error));
    ck_assert(matches_in_memory(0, true));
}
END_TEST

static bool count_down(void *left, const char *phase, uint64_t done, uint64_t total)
{
    REQUIRE(*phase && (total == 0 || done <= total), "%s: past the total", phase);
    return --*(int *)left > 0;
}

static kmerfilt_status long_call(int which, const kmerfilt_options *options)
{
    kmerfilt_screening job = {
        .size = sizeof job, .inputs = inputs, .input_count = 1, .output = "new.gz", .summary = "new.json"};
    switch (which) {
    case 0:
        return kmerfilt_screen(handles(), 1, &job, options, NULL, NULL);
    case 1:
        return kmerfilt_build(inputs, 1, "new.kmf", options, NULL);
    case 2:
        return kmerfilt_add(inputs, 1, "b.kmf", options, NULL);
    case 3:
        return kmerfilt_merge((const char *[]){"a.kmf", "b.kmf"}, GENOMES, "new.kmf", options, NULL);
    default:
        return kmerfilt_match_many(indexes[0], reads, lengths, READS, NULL, options, NULL, NULL, NULL);
    }
}

START_TEST(a_call_that_is_cancelled_at_any_point_leaves_no_file)
{
    kmerfilt_error error;
    int left, stops = 0;
    kmerfilt_options options = {
        .size = sizeof options, .threads = 2, .progress = count_down, .listener = &left};
    SUCCEEDS(kmerfilt_save(indexes[1], "old.kmf", &error));
    size_t files = count_files();
    for (kmerfilt_status status; left = stops + 1, (status = long_call(_i, &options)) != KMERFILT_OK;
         stops++) {
        ck_assert_int_eq(status, KMERFILT_ERR_CANCELLED);
        ck_assert(count_files() == files && same_content("b.kmf", "old.kmf"));
    }
    ck_assert(stops > 1 && left > 0);
    unlink("new.kmf");
}
END_TEST

static void keep_notice(void *kept, bool warning, const char *message)
{
    snprintf(kept, sizeof(kmerfilt_error), "%d %s", warning, message);
}

START_TEST(a_failure_leaves_no_file_and_notices_reach_the_listener)
{
    kmerfilt_error error, notice = {""};
    kmerfilt_options options = {.size = sizeof options, .notice = keep_notice, .listener = notice.message};
    write_file("short.fa", ">a\nACGT\n", 8);
    write_file("bad.fa", ">a\nAC>GT\n", 9);
    kmerfilt_screening job = {.size = sizeof job,
                              .inputs = (const char *[]){"short.fa", "bad.fa"},
                              .input_count = 2,
                              .output = "out.fa"};
    size_t files = count_files();
    ck_assert_int_eq(kmerfilt_screen(handles(), 1, &job, &options, NULL, &error), KMERFILT_ERR_DATA);
    ck_assert_uint_eq(count_files(), files);
    job.input_count = 1;
    SUCCEEDS(kmerfilt_screen(handles(), 1, &job, &options, NULL, &error));
    ck_assert_ptr_nonnull(strstr(notice.message, "0 short.fa: over a tenth"));
    ck_assert_ptr_nonnull(strstr(notice.message, "a smaller k to"));
}
END_TEST

/* Returns its argument if every answer is right. */
static void *use_library(void *name)
{
    kmerfilt_totals totals = {.size = sizeof totals};
    kmerfilt_screening job = {.size = sizeof job, .inputs = inputs, .input_count = 1, .output = name};
    bool right = kmerfilt_screen(handles(), 1, &job, &two_threads, &totals, NULL) == KMERFILT_OK &&
                 totals.reads_matched == READS / 3 && same_content(name, "expected.fa") &&
                 matches_in_memory(0, true) && unlink(name) == 0 &&
                 kmerfilt_build(fasta_files, 1, name, &two_threads, NULL) == KMERFILT_OK &&
                 same_content(name, "a.kmf") && unlink(name) == 0;
    return right ? name : NULL;
}

START_TEST(a_child_that_is_forked_after_a_call_can_call_too)
{
    char name[] = "forked";
    write_reads("expected.fa", 0);
    ck_assert(use_library(name));
    pid_t child = fork();
    if (child == 0) {
        alarm(100); /* The fault is a hang. */
        _exit(use_library(name) ? EXIT_SUCCESS : EXIT_FAILURE);
    }
    int status;
    ck_assert(child > 0 && waitpid(child, &status, 0) == child);
    ck_assert_int_eq(status, 0);
}
END_TEST

START_TEST(many_threads_use_one_handle)
{
    pthread_t threads[CALLERS];
    char names[CALLERS][16];
    write_reads("expected.fa", 0);
    for (int i = 0; i < CALLERS; i++) {
        snprintf(names[i], sizeof names[i], "thread%d", i);
        ck_assert(pthread_create(&threads[i], NULL, use_library, names[i]) == 0);
    }
    for (int i = 0; i < CALLERS; i++) {
        void *result;
        ck_assert(pthread_join(threads[i], &result) == 0 && result);
    }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, prepare, finish);
    tcase_add_test(tests, files_are_filtered_and_classified);
    tcase_add_test(tests, reads_in_memory_are_matched_with_their_covered_bases);
    tcase_add_test(tests, a_labelled_index_is_built_saved_and_asked);
    tcase_add_test(tests, the_sensitive_rule_matches_through_errors);
    tcase_add_test(tests, indexes_are_selected_changed_and_merged);
    tcase_add_loop_test(tests, a_call_that_is_cancelled_at_any_point_leaves_no_file, 0, 5);
    tcase_add_test(tests, a_failure_leaves_no_file_and_notices_reach_the_listener);
    tcase_add_test(tests, a_child_that_is_forked_after_a_call_can_call_too);
    tcase_add_test(tests, many_threads_use_one_handle);
}
