/* Calls of `filter`, `query` and `classify` that are valid as they stand, but were hardly meant. */
#ifndef KF_CLI_SLIPS_H
#define KF_CLI_SLIPS_H

#include "cli/command.h"
#include "screen/options.h"

/* Fails if an option has taken a file of reads for its value, as in `--rename R1.fq R2.fq`. */
KF_MUST_USE kf_status kf_check_swallowed_inputs(const kf_call *call, kf_screen_job job, kf_error *err);

/* Once the targets are open: hints at an option that may have been left out. */
void kf_hint_at_slips(const kf_call *call, const kf_screen_options *options);

#endif
