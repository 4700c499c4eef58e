/* MultiQC custom content. Files with one id make one plot of stacked bars. */
#include "screen/reports/reports.h"

#include <stdio.h>
#include <stdlib.h>

enum { LEADING_LABELS = 8 };

typedef struct {
    const char *id, *plot_id, *section, *description, *title;
    void (*put_bars)(const kf_results *results, kf_document *out);
} plot;

static void put_matched(const kf_results *results, kf_document *out)
{
    kmerfilt_totals totals = kf_public_totals(&results->totals, results->options);
    kf_json_open(out, results->sample, '{');
    kf_json_count(out, "matched", totals.reads_matched);
    kf_json_count(out, "unmatched", totals.reads - totals.reads_matched);
    kf_json_close(out, '}');
}

static void put_bins(const kf_results *results, kf_document *out)
{
    kf_json_open(out, results->sample, '{');
    for (size_t bin = 0; bin < results->bins.count; bin++)
        kf_json_count(out, results->bins.names[bin], results->totals.bins[bin].reads);
    kf_json_close(out, '}');
}

static void put_label_bar(const kf_results *results, size_t bin, uint64_t unique, uint64_t shared,
                          uint64_t unmatched, kf_document *out)
{
    char *name;
    if (asprintf(&name, "%s: %s", results->sample, results->bins.names[bin]) < 0) {
        out->failed = true;
        return;
    }
    kf_json_open(out, name, '{');
    kf_json_count(out, "unique", unique);
    kf_json_count(out, "shared", shared);
    kf_json_count(out, "no match", unmatched);
    kf_json_close(out, '}');
    free(name);
}

/* A shared read counts for each of its leaders, so labels cannot be stacked on each other. */
static void put_labels(const kf_results *results, kf_document *out)
{
    for (size_t i = 0; i < KF_MIN(results->row_count, LEADING_LABELS); i++)
        if (results->rows[i].unique + results->rows[i].shared > 0)
            put_label_bar(results, results->rows[i].bin, results->rows[i].unique, results->rows[i].shared, 0,
                          out);
    size_t none = kf_extra_bin(&results->bins, KF_BIN_NONE);
    put_label_bar(results, none, 0, 0, results->totals.bins[none].reads, out);
}

void kf_write_multiqc(const kf_results *results, kf_document *out)
{
    static const plot of_matches = {"kmerfilt",
                                    "kmerfilt_plot",
                                    "kmerfilt",
                                    "Reads that match the index, and those that do not.",
                                    "kmerfilt: matching reads",
                                    put_matched};
    static const plot of_bins = {"kmerfilt_classify",      "kmerfilt_classify_plot",
                                 "kmerfilt classify",      "Reads by the index that they match best.",
                                 "kmerfilt: reads by bin", put_bins};
    static const plot of_labels = {
        "kmerfilt_labels",
        "kmerfilt_labels_plot",
        "kmerfilt labels",
        "The leading labels of each sample. A unique read matches that label best, and a shared read matches others as well.",
        "kmerfilt: reads by label",
        put_labels};
    const plot *chosen = results->options->job == KMERFILT_CLASSIFY ? &of_bins : &of_matches;
    if (kf_sorts_by_label(results->options))
        chosen = &of_labels;
    kf_json_open(out, NULL, '{');
    kf_json_string(out, "id", chosen->id);
    kf_json_string(out, "section_name", chosen->section);
    kf_json_string(out, "description", chosen->description);
    kf_json_string(out, "plot_type", "bargraph");
    kf_json_open(out, "pconfig", '{');
    kf_json_string(out, "id", chosen->plot_id);
    kf_json_string(out, "title", chosen->title);
    kf_json_string(out, "ylab", "Reads");
    if (chosen == &of_labels) {
        kf_json_flag(out, "sort_samples", false);
        kf_json_flag(out, "cpswitch", false); /* A bar's percentages would not be of its sample. */
    }
    kf_json_close(out, '}');
    kf_json_open(out, "data", '{');
    chosen->put_bars(results, out);
    kf_json_close(out, '}');
    kf_json_close(out, '}');
}
