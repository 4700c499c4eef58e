/* Screening: files of reads in, and tables, files of reads and totals out. A read meets the steps in the
 * order of their files' numbers. */
#ifndef KF_SCREEN_STEP1_PREPARE_H
#define KF_SCREEN_STEP1_PREPARE_H

#include "screen/bins.h"
#include "screen/totals.h"

/* What a screening leaves in memory. All zero is empty. */
typedef struct {
    kf_bins bins;
    kf_totals totals;
    kmerfilt_label_row *rows; /* Null unless leaders were found. */
    size_t row_count;
} kf_outcome;

/* All the outputs appear, or none does. `outcome` starts empty, and is to be freed after a failure too. With
 * the setting `details`, the summary is added to `json`. */
KF_MUST_USE kf_status kf_screen(const kf_context *context, const kf_screen_options *options,
                                kf_outcome *outcome, kf_document *json, kf_error *err);

void kf_outcome_free(kf_outcome *outcome);

#endif
