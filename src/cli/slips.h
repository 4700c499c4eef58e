/* Calls of `filter`, `query` and `classify` that are valid as they stand, but were hardly meant. */
#ifndef KF_CLI_SLIPS_H
#define KF_CLI_SLIPS_H

#include "cli/command.h"
#include "screen/options.h"

/* Fails if an output would replace the first mates of the first input, as when its name is forgotten in
 * `-o R1.fq R2.fq`. */
KF_MUST_USE kf_status kf_check_spares_first_mates(const kf_screen_options *options, kf_error *err);

/* Once the targets are open: hints at an option that may have been left out. */
void kf_hint_at_slips(const kf_call *call, const kf_screen_options *options);

#endif
