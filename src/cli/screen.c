#include "cli/screen.h"

#include "cli/paths.h"
#include "index/budget.h"

#include <inttypes.h>
#include <malloc.h>
#include <stdlib.h>

#define UNSET UINT64_MAX

/* A thread's batches, with their packed bases and output. */
#define THREAD_BYTES (4 * KF_MIB)

/* A record is held as text, as letters, packed, and again in the output. */
enum { RECORD_COPIES = 4 };

static void warn_of_chance_matches(kf_console *console, const kf_target *target)
{
    const double tolerated = 1e-3;
    const kf_matcher *matcher = &target->matcher;
    double fpr = target->index->stats.fpr, chance = kf_chance_match(matcher, matcher->rule.min_match, fpr);
    if (chance <= tolerated)
        return;
    uint64_t enough = matcher->rule.min_match;
    while (enough < 150 && kf_chance_match(matcher, enough, fpr) > tolerated)
        enough++;
    kf_say(console, "warning",
           "%s: at its false-positive rate of %.2g, --min-match %" PRIu64
           " lets %.2g%% of unrelated 150-base reads match; give --min-match %" PRIu64
           " or more, or build with a lower --fpr",
           target->index->path, fpr, matcher->rule.min_match, KF_MIN(100 * chance, 99), enough);
}

static void warn_of_short_sequences(kf_console *console, const kf_target *target)
{
    uint64_t length = target->index->header.short_length, needed = target->matcher.rule.min_match;
    if (length > 0 && length < needed)
        kf_say(console, "warning",
               "%s: it was built mostly from sequences of at most %" PRIu64
               " bases, shorter than --min-match %" PRIu64
               ", so reads cannot match them; give --min-match %" PRIu64
               ", and build with a low --fpr or --type exact",
               target->index->path, length, needed, length);
}

static kf_status open_indexes(kf_screen *screen, kf_error *err)
{
    kf_call *call = screen->call;
    const kf_screen_settings *settings = screen->settings;
    const kf_strings *paths = &settings->indexes;
    if (paths->count > 1 && call->command != &kf_classify_command)
        return kf_fail(err, KF_ERR_USAGE, "%s takes one index; classify takes several, and merge unites them",
                       call->command->name);
    size_t count = KF_MAX(paths->count, 1);
    screen->targets = calloc(count, sizeof *screen->targets);
    screen->bins = calloc(count + KF_EXTRA_BINS, sizeof *screen->bins);
    if (!screen->targets || !screen->bins)
        return kf_fail_memory(err);
    screen->target_count = count;
    /* Two thirds of the memory are left for long records. */
    KF_TRY(kf_fit_threads(&call->context, THREAD_BYTES, 3 * THREAD_BYTES, err));

    kf_rule rule = {settings->min_match,
                    settings->min_complexity == UNSET ? KF_DEFAULT_COMPLEXITY : (int)settings->min_complexity,
                    settings->min_cover};
    for (size_t i = 0; i < count; i++) {
        kf_target *target = &screen->targets[i];
        KF_TRY(paths->count ? kf_index_open(&target->index, &call->context, paths->items[i], err)
                            : kf_find_index(call, &target->index, err));
        KF_TRY(kf_index_require_whole(target->index, err));
        KF_TRY(kf_matcher_init(&target->matcher, &target->index->filter, target->index->kmer, &rule, err));
        KF_TRY(kf_stem(&target->label, target->index->path, err));
    }
    return KF_OK;
}

static kf_status open_outputs(kf_screen *screen, const char *const *outputs, size_t count, kf_error *err)
{
    const kf_call *call = screen->call;
    const kf_screen_settings *settings = screen->settings;
    KF_TRY(kf_check_outputs(outputs, count, call->files.items, call->files.count, err));
    KF_TRY(kf_check_outputs(outputs, count, &call->context.reference, 1, err));
    for (size_t i = 0; i < screen->target_count; i++)
        KF_TRY(
            kf_check_outputs(outputs, count, (const char *const *)&screen->targets[i].index->path, 1, err));
    KF_TRY(kf_check_text_output(settings->summary, err));
    KF_TRY(kf_check_text_output(settings->multiqc, err));
    KF_TRY(kf_check_inputs(call->files.items, call->files.count, &(bool){false}, err));
    int level = settings->level == UNSET ? KF_DEFAULT_LEVEL : (int)settings->level;
    return kf_writer_open(&screen->writer, outputs, count, level, call->context.threads, call->context.temps,
                          err);
}

kf_status kf_screen_start(kf_screen *screen, const char *const *outputs, size_t count, kf_error *err)
{
    kf_call *call = screen->call;
    const kf_screen_settings *settings = screen->settings;
    const char **all = calloc(count + 2, sizeof *all);
    if (!all)
        return kf_fail_memory(err);
    memcpy((void *)all, (const void *)outputs, count * sizeof *all);
    all[count] = settings->summary;
    all[count + 1] = settings->multiqc;
    screen->output_count = count;
    kf_status status = open_outputs(screen, all, count + 2, err);
    free((void *)all);
    KF_TRY(status);

    for (const kf_target *target = screen->targets; target < screen->targets + screen->target_count;
         target++) {
        KF_TRY(kf_index_map(target->index, &call->context, !settings->no_verify, err));
        warn_of_chance_matches(&call->console, target);
        warn_of_short_sequences(&call->console, target);
    }
    /* Left to itself, malloc raises these until each thread keeps the memory of a long record. */
    mallopt(M_MMAP_THRESHOLD, KF_LONG_BATCH);
    mallopt(M_TRIM_THRESHOLD, 2 * KF_LONG_BATCH);
    kf_reader_options options = {
        .interleaved = settings->interleaved,
        .ignore_names = settings->no_name_check,
        .max_record =
            KF_MAX(kf_memory_beyond(&call->context, THREAD_BYTES) / RECORD_COPIES / (screen->paired ? 2 : 1),
                   KF_MIB),
        .total_bytes = kf_total_bytes(call->files.items, call->files.count),
    };
    return kf_reader_create(&screen->reader, &call->context, &options, err);
}

kf_status kf_screen_run(kf_screen *screen, const kf_stage *stages, size_t count, kf_error *err)
{
    kf_stage all[KF_MAX_STAGES];
    memcpy(all, stages, count * sizeof *stages);
    return kf_reader_run(screen->reader, all, count + kf_writer_stages(screen->writer, all + count), err);
}

kf_status kf_screen_put(kf_screen *screen, size_t output, kf_document *document, kf_error *err)
{
    kf_status status = kf_document_status(document, err);
    if (status == KF_OK)
        status = kf_writer_put(screen->writer, output, document->text.data, document->text.size, NULL, err);
    kf_buffer_free(&document->text);
    return status;
}

static kf_status put_summaries(kf_screen *screen, const char *sample, kf_error *err)
{
    if (screen->settings->summary) {
        kf_document summary = {0};
        kf_write_summary(screen, sample, &summary);
        KF_TRY(kf_screen_put(screen, screen->output_count, &summary, err));
    }
    if (screen->settings->multiqc) {
        kf_document multiqc = {0};
        kf_write_multiqc(screen, sample, &multiqc);
        KF_TRY(kf_screen_put(screen, screen->output_count + 1, &multiqc, err));
    }
    return KF_OK;
}

kf_status kf_screen_finish(kf_screen *screen, kf_error *err)
{
    for (size_t i = 0; i < screen->target_count; i++)
        KF_TRY(kf_index_check_unchanged(screen->targets[i].index, err));
    const kf_strings *files = &screen->call->files;
    if (files->count > 0 && screen->too_short > kf_screen_add_up(screen).reads / 10)
        kf_hint(
            &screen->call->console, files->items[0],
            "over a tenth of the reads are shorter than k, and cannot match; build with a smaller -k to judge them");
    char *stem;
    KF_TRY(kf_stem(&stem, files->count ? files->items[0] : "seq", err));
    kf_status status = put_summaries(screen, screen->settings->sample ? screen->settings->sample : stem, err);
    free(stem);
    KF_TRY(status);
    return kf_writer_commit(screen->writer, err);
}

const char *kf_bin_label(const kf_screen *screen, size_t bin)
{
    if (bin < screen->target_count)
        return screen->targets[bin].label;
    return bin == screen->target_count + KF_BIN_AMBIGUOUS ? "ambiguous" : "none";
}

kf_screen_totals kf_screen_add_up(const kf_screen *screen)
{
    kf_screen_totals totals = {0};
    const kf_bin *none = &screen->bins[screen->target_count + KF_BIN_NONE];
    for (const kf_bin *bin = screen->bins; bin < none; bin++) {
        totals.reads_matched += bin->reads;
        totals.bases_matched += bin->bases;
    }
    totals.reads = totals.reads_matched + none->reads;
    totals.bases = totals.bases_matched + none->bases;
    return totals;
}

static void close_screen(kf_screen *screen)
{
    kf_writer_free(screen->writer);
    kf_reader_free(screen->reader);
    for (size_t i = 0; i < screen->target_count; i++) {
        kf_index_close(screen->targets[i].index);
        free(screen->targets[i].label);
    }
    free(screen->targets);
    free(screen->bins);
}

typedef struct {
    const kf_screen_settings *settings;
    kf_screen_action *action;
    void *argument;
} screening;

static kf_status run_screening(kf_call *call, void *argument, kf_error *err)
{
    const screening *job = argument;
    kf_screen screen = {.call = call, .settings = job->settings};
    kf_status status = open_indexes(&screen, err);
    if (status == KF_OK)
        status = job->action(&screen, job->argument, err);
    close_screen(&screen);
    return status;
}

kf_status kf_screen_main(kf_call *call, kf_screen_settings *s, const kf_option *own, kf_screen_action *action,
                         void *argument, kf_error *err)
{
    *s = (kf_screen_settings){.min_complexity = UNSET, .level = UNSET};
    const kf_option pairs[] = {
        {0, "interleaved", KF_OPTION_FLAG, &s->interleaved, NULL,
         "READS holds both mates of each pair, in turn"},
        {0, "both", KF_OPTION_FLAG, &s->both, NULL, "a pair matches only if both mates do"},
        {0, "no-name-check", KF_OPTION_FLAG, &s->no_name_check, NULL,
         "do not check that mates have one name"},
        {0, "level", KF_OPTION_COUNT, &s->level, "N",
         "compression level: up to 12 for .gz and .bam, 19 for .zst", 0, 19},
        {0},
    };
    const kf_option rule[] = {
        {0, "min-match", KF_OPTION_COUNT, &s->min_match, "N",
         "bases in a matching stretch of consecutive hits (default: k + 7)", 1},
        {0, "min-complexity", KF_OPTION_COUNT, &s->min_complexity, "N",
         "different 8-mers in a matching stretch; 0 for no test (default: 3/4 of those in min-match bases, at most 24)",
         0, KF_MAX_COMPLEXITY},
        {0, "min-cover", KF_OPTION_REAL, &s->min_cover, "F",
         "share of a read, 0 to 1, that matching stretches must cover (default: 0)"},
        {0, "summary", KF_OPTION_TEXT, (void *)&s->summary, "FILE", "write totals and settings as JSON"},
        {0, "multiqc", KF_OPTION_TEXT, (void *)&s->multiqc, "FILE",
         "write totals for MultiQC; name it *_mqc.json"},
        {0, "sample", KF_OPTION_TEXT, (void *)&s->sample, "NAME",
         "the sample's name in those (default: the first input's stem)"},
        {0, "no-verify", KF_OPTION_FLAG, &s->no_verify, NULL,
         "do not read the index in and check it first; for a few look-ups"},
        {0},
    };
    const kf_option *tables[] = {own, call->command == &kf_query_command ? &(kf_option){0} : pairs, rule,
                                 NULL};
    return kf_call_run(call, tables, KF_TAKES_REFERENCE | KF_TAKES_MEMORY, run_screening,
                       &(screening){s, action, argument}, err);
}
