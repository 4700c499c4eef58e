/* A screening's totals as text, and the warnings that they call for. */
#pragma once

#include "base/emit.h"
#include "match/breadth.h"
#include "screen/bins.h"
#include "screen/memory.h"
#include "screen/totals.h"

typedef struct {
    /* These four are valid only while the screening lasts. */
    const kf_context *context;
    const kf_screen_options *options;
    const kf_matcher *matchers; /* One for each target. */
    const char *sample;

    kf_bins bins;
    kf_totals totals;
    kmerfilt_label_row *rows; /* Most reads first. Null unless leaders were found. */
    size_t row_count;
} kf_results;

/* The reads and bases of each bin, as a table. */
void kf_write_bin_table(const kf_results *results, kf_document *out);

/* Fills in the rows, which the caller frees. `breadths` has one for each target, or is null. */
KF_MUST_USE kf_status kf_list_label_rows(kf_results *results, const kf_breadth *breadths, kf_error *err);

/* The rows as a table, and as a list in a JSON object. */
void kf_write_label_table(const kf_results *results, kf_document *out);
void kf_write_label_list(const kf_results *results, kf_document *out);

/* The totals and settings as JSON. */
void kf_write_summary(const kf_results *results, kf_document *out);

/* The totals as MultiQC custom content. */
void kf_write_multiqc(const kf_results *results, kf_document *out);

/* Warnings of settings that give misleading results: before the reads are read. */
void kf_warn_of_rule(const kf_context *context, const kf_index *index, const kf_matcher *matcher);

/* Afterwards: of too many matches by chance, and of reads too short to be judged. */
void kf_warn_of_read_lengths(const kf_results *results);

/* Both, for reads in memory. */
void kf_warn_of_held_reads(const kf_context *context, const kf_index *index, const kf_matcher *matcher,
                           const kf_held_reads *reads);
