/* The summary as JSON, and the table of bins. */
#include "screen/reports/reports.h"

#include <inttypes.h>

void kf_write_bin_table(const kf_results *results, kf_document *out)
{
    uint64_t total = kf_totals_all(&results->totals).reads;
    kf_print(out, "bin\treads\tbases\tpercent\n");
    for (size_t bin = 0; bin < results->bins.count; bin++) {
        kmerfilt_bin amount = results->totals.bins[bin];
        kf_print_text(out, results->bins.names[bin]);
        kf_print(out, "\t%" PRIu64 "\t%" PRIu64 "\t%.4f\n", amount.reads, amount.bases,
                 kf_percent(amount.reads, total));
    }
}

/* The keys that depend on the index. */
static void put_target(const kf_results *results, size_t target, kf_document *out)
{
    const kf_index *index = results->options->targets[target].index;
    const kf_matcher *matcher = &results->matchers[target];
    kf_json_string(out, "index", index->path);
    kf_json_string(out, "type", index->filter.ops->name);
    kf_json_count(out, "k", matcher->kmer.k);
    kf_json_real(out, "fpr", index->header.fpr);
    kf_json_count(out, "min_match", matcher->rule.min_match);
    kf_json_count(out, "min_complexity", kf_requirement_for(matcher, UINT64_MAX).complexity);
}

static void put_settings(const kf_results *results, kf_document *out)
{
    const kf_screen_options *options = results->options;
    kf_json_open(out, "settings", '{');
    if (options->job == KMERFILT_CLASSIFY) {
        kf_json_open(out, "indexes", '[');
        for (size_t i = 0; i < options->target_count; i++) {
            kf_json_open(out, NULL, '{');
            put_target(results, i, out);
            kf_json_close(out, '}');
        }
        kf_json_close(out, ']');
    } else {
        put_target(results, 0, out);
    }
    bool found_pairs = results->totals.fragments < kf_totals_all(&results->totals).reads;
    kf_json_real(out, "min_cover", options->settings->rule.min_cover);
    if (options->settings->rule.sensitive) {
        kf_json_flag(out, "sensitive", true);
        kf_json_count(out, "min_score", options->settings->rule.min_score);
    }
    if (kf_ranks_by_hits(options))
        kf_json_count(out, "min_margin", kf_margin(options));
    if (options->given->label_count > 0) {
        kf_json_open(out, "labels", '[');
        for (size_t i = 0; i < options->given->label_count; i++)
            kf_json_string(out, NULL, options->given->labels[i]);
        kf_json_close(out, ']');
    }
    kf_json_flag(out, "paired", kf_all_paired(options) || found_pairs);
    kf_json_flag(out, "both", options->given->both);
    kf_write_settings(options->settings, out);
    kf_json_count(out, "threads", results->context->threads);
    kf_json_string(out, "cpu", kf_cpu_name(results->context->cpu));
    kf_json_close(out, '}');
}

static void put_bins(const kf_results *results, kf_document *out)
{
    kf_json_open(out, "bins", '{');
    for (size_t bin = 0; bin < results->bins.count; bin++) {
        kf_json_open(out, results->bins.names[bin], '{');
        kf_json_count(out, "reads", results->totals.bins[bin].reads);
        kf_json_count(out, "bases", results->totals.bins[bin].bases);
        kf_json_close(out, '}');
    }
    kf_json_close(out, '}');
}

void kf_write_summary(const kf_results *results, kf_document *out)
{
    const kf_screen_options *options = results->options;
    kmerfilt_totals totals = kf_public_totals(&results->totals, options);
    kf_json_open(out, NULL, '{');
    kf_json_string(out, "version", KF_VERSION);
    kf_json_string(out, "command", kf_command_name(options->job));
    kf_json_string(out, "sample", results->sample);
    kf_json_open(out, "inputs", '[');
    for (size_t i = 0; i < options->given->input_count; i++) {
        kf_json_string(out, NULL, options->given->inputs[i]);
        if (options->given->mates)
            kf_json_string(out, NULL, options->given->mates[i]);
    }
    kf_json_close(out, ']');
    kf_json_count(out, "reads", totals.reads);
    kf_json_count(out, "bases", totals.bases);
    kf_json_count(out, "reads_matched", totals.reads_matched);
    kf_json_count(out, "bases_matched", totals.bases_matched);
    kf_json_count(out, "reads_too_short", totals.reads_too_short);
    if (options->job == KMERFILT_QUERY) {
        kf_json_count(out, "kmers", totals.kmers);
        kf_json_count(out, "hits", totals.hits);
    } else if (options->job == KMERFILT_FILTER) {
        kf_json_count(out, "reads_kept", totals.reads_kept);
    } else {
        put_bins(results, out);
        if (results->rows)
            kf_write_label_list(results, out);
    }
    put_settings(results, out);
    kf_json_real(out, "seconds", kf_seconds() - options->started);
    kf_json_close(out, '}');
}
