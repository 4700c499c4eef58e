/* What query, filter and classify share: their options for pairs and the rule, and the opening of indexes. */
#ifndef KF_CLI_SCREENING_H
#define KF_CLI_SCREENING_H

#include "cli/command.h"
#include "screen/step1_prepare.h"

extern const kf_option kf_screened_index_option[], kf_read_options[], kf_rule_options[];

/* Prints the closing summary of a run that succeeded. */
typedef void kf_summariser(kf_console *console, const kf_screen_options *options, const kf_totals *totals);

/* Completes the command's own `options` from the shared arguments, and screens. */
KF_MUST_USE kf_status kf_call_screen(kf_call *call, kf_screen_options options, kf_summariser *summarise,
                                     kf_error *err);

#endif
