#include "screen/step1_prepare.h"

#include "base/limits/fit.h"
#include "screen/state.h"

#include <stdlib.h>

/* A thread's batches, with their packed bases and output. */
#define THREAD_BYTES (4 * KF_MIB)

/* A record is held as text, as letters, packed, and again in the output. */
enum { RECORD_COPIES = 4 };

static kf_status fit_memory(kf_screening *s, kf_error *err)
{
    const kf_screen_options *options = s->options;
    s->thread_bytes = THREAD_BYTES;
    s->record_copies = RECORD_COPIES;
    KF_TRY(kf_prepare_labels(s, err));
    if (s->shared_bytes > 0)
        KF_TRY(kf_require_memory(
            &s->context, kf_round_up(KF_FIXED_BYTES + s->shared_bytes + s->thread_bytes, KF_MIB), err));
    s->context.max_memory -= s->shared_bytes;
    /* Two thirds of the memory are left for long records. */
    KF_TRY(kf_fit_threads(&s->context, s->thread_bytes, 3 * s->thread_bytes, err));
    uint64_t unmapped_bytes = 0;
    for (size_t i = 0; i < options->target_count; i++)
        if (!options->targets[i].index->map)
            unmapped_bytes += options->targets[i].index->header.file_bytes;
    kf_fit_address_space(&s->context, unmapped_bytes, 3 * s->thread_bytes);
    return KF_OK;
}

/* All that can be refused before an index is read in. */
static kf_status prepare(kf_screening *s, kf_error *err)
{
    const kf_screen_options *options = s->options;
    KF_TRY(fit_memory(s, err));
    s->matchers = calloc(options->target_count, sizeof *s->matchers);
    s->totals = calloc(s->context.threads, sizeof *s->totals);
    if (!s->matchers || !s->totals)
        return kf_fail_memory(err);
    for (unsigned worker = 0; worker < s->context.threads; worker++)
        KF_TRY(kf_totals_init(&s->totals[worker], s->bins.count, err));
    for (size_t i = 0; i < options->target_count; i++) {
        const kf_index *index = options->targets[i].index;
        KF_TRY(kf_index_require_whole(index, err));
        const kf_filter *filter;
        KF_TRY(kf_filter_to_match(s, index, &filter, err));
        KF_TRY(kf_matcher_init(&s->matchers[i], filter, index->kmer, &options->settings->rule,
                               index->header.min_match, err));
    }
    if (options->job != KMERFILT_QUERY)
        KF_TRY(kf_check_read_settings(options, err));
    bool stdin_used = false;
    KF_TRY(kf_check_inputs(options->given->inputs, options->given->input_count, &stdin_used, err));
    KF_TRY(kf_check_inputs(options->given->mates, options->settings->mate_count, &stdin_used, err));
    return kf_outputs_open(&s->outputs, &s->context, options, &s->bins, err);
}

static uint64_t input_bytes(const kf_screen_options *options)
{
    uint64_t first = kf_total_bytes(options->given->inputs, options->given->input_count);
    if (!options->given->mates)
        return first;
    uint64_t second = kf_total_bytes(options->given->mates, options->given->input_count);
    return first && second ? first + second : 0;
}

/* The limit is often the job's allocation, which the indexes must fit as well. */
static uint64_t ahead_bytes(const kf_screening *s, uint64_t spare)
{
    uint64_t indexes = 0;
    for (size_t i = 0; i < s->options->target_count; i++)
        indexes += s->options->targets[i].index->header.file_bytes;
    uint64_t bytes =
        kf_ahead_share(KF_MIN(spare, kf_spare_address_space(0, s->context.threads * s->thread_bytes)));
    return spare > indexes ? KF_MIN(bytes, (spare - indexes) / 2) : bytes;
}

static kf_status read_all(void *argument, kf_error *err)
{
    kf_screening *s = argument;
    const kf_screen_options *options = s->options;
    for (size_t i = 0; i < options->target_count; i++) {
        kf_index *index = options->targets[i].index;
        if (!index->map)
            KF_TRY(kf_index_load(index, &s->context, options->settings->load, !options->settings->no_verify,
                                 err));
        kf_warn_of_rule(&s->context, index, &s->matchers[i]);
    }
    uint64_t spare = kf_memory_beyond(&s->context, s->thread_bytes), record_bytes = spare / s->record_copies;
    s->reading = (kf_reader_options){
        .pairing = options->job == KMERFILT_QUERY ? KF_PAIRS_NONE : kf_pairing_to_read(options),
        .ignore_names = options->given->no_name_check,
        .restore_tags = s->outputs.any_bam,
        .max_record = KF_MAX(record_bytes / (kf_all_paired(options) ? 2 : 1), KF_MIB),
        .ahead_bytes = ahead_bytes(s, spare),
        .total_bytes = input_bytes(options),
    };
    KF_TRY(kf_reader_create(&s->reader, &s->context, &s->reading, err));
    kf_status status = options->job == KMERFILT_QUERY ? kf_query(s, err) : kf_sort_reads(s, err);
    kf_reader_free(s->reader); /* Before the team ends, which may be decoding ahead for it. */
    return status;
}

static kf_status put_report(const kf_screening *s, const kf_results *results, kf_report_kind kind,
                            void (*write)(const kf_results *, kf_document *), kf_error *err)
{
    size_t output = kf_report_output(&s->outputs, kind);
    kf_document report = {0};
    if (s->outputs.files[output].path)
        write(results, &report);
    return kf_put_document(s->outputs.writer, output, &report, err);
}

static kf_status put_reports(const kf_screening *s, const kf_results *results, kf_error *err)
{
    if (s->options->job != KMERFILT_QUERY)
        KF_TRY(put_report(s, results, KF_TABLE, kf_write_bin_table, err));
    KF_TRY(put_report(s, results, KF_LABEL_TABLE, kf_write_label_table, err));
    KF_TRY(put_report(s, results, KF_SUMMARY, kf_write_summary, err));
    return put_report(s, results, KF_MULTIQC, kf_write_multiqc, err);
}

static kf_status finish(const kf_screening *s, kf_results *results, kf_document *json, kf_error *err)
{
    const kf_screen_options *options = s->options;
    for (size_t i = 0; i < options->target_count; i++)
        KF_TRY(kf_index_check_unchanged(options->targets[i].index, err));
    for (unsigned worker = 0; worker < s->context.threads; worker++)
        kf_totals_add(&results->totals, &s->totals[worker]);
    char *stem;
    KF_TRY(kf_stem(&stem, options->given->input_count ? options->given->inputs[0] : "seq", err));
    results->context = &s->context;
    results->options = options;
    results->matchers = s->matchers;
    results->sample = options->given->sample ? options->given->sample : stem;
    kf_warn_of_read_lengths(results);
    kf_status status = kf_finds_leaders(options) ? kf_list_label_rows(results, s->breadths, err) : KF_OK;
    if (status == KF_OK)
        status = put_reports(s, results, err);
    if (status == KF_OK && options->settings->details) {
        kf_write_summary(results, json);
        status = kf_document_status(json, err);
    }
    free(stem);
    KF_TRY(status);
    return s->outputs.late ? kf_late_bins_commit(s->outputs.late, err)
                           : kf_writer_commit(s->outputs.writer, err);
}

kf_status kf_screen(const kf_context *context, const kf_screen_options *options, kf_results *results,
                    kf_document *json, kf_error *err)
{
    KF_TRY(kf_bins_init(&results->bins, options, err));
    kf_screening s = {*context, options, .bins = results->bins};
    kf_status status = kf_totals_init(&results->totals, s.bins.count, err);
    if (status == KF_OK)
        status = prepare(&s, err);
    if (status == KF_OK)
        status = kf_with_team(&s.context, read_all, &s, err);
    if (status == KF_OK)
        status = finish(&s, results, json, err);
    kf_outputs_free(&s.outputs);
    for (unsigned worker = 0; s.totals && worker < s.context.threads; worker++)
        kf_totals_free(&s.totals[worker]);
    free(s.totals);
    free(s.matchers);
    kf_free_labels(&s);
    return status;
}

void kf_results_free(kf_results *results)
{
    kf_bins_free(&results->bins);
    kf_totals_free(&results->totals);
    free(results->rows);
}
