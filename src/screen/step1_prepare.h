/* Screening: files of reads in, and tables, files of reads and totals out. */
#ifndef KF_SCREEN_STEP1_PREPARE_H
#define KF_SCREEN_STEP1_PREPARE_H

#include "screen/options.h"
#include "screen/totals.h"

/* All the outputs appear, or none does. `*totals` is to be freed after a failure too. */
KF_MUST_USE kf_status kf_screen(const kf_context *context, const kf_screen_options *options,
                                kf_totals *totals, kf_error *err);

#endif
