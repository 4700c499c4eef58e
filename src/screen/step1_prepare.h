/* Screening: files of reads in, and tables, files of reads and totals out. A read meets the steps in the
 * order of their files' numbers. */
#pragma once

#include "screen/reports/reports.h"

/* All the outputs appear, or none does. `results` starts as zero, and is to be freed after a failure too.
 * With the setting `details`, the summary is added to `json`. */
KF_MUST_USE kf_status kf_screen(const kf_context *context, const kf_screen_options *options,
                                kf_results *results, kf_document *json, kf_error *err);

void kf_results_free(kf_results *results);
