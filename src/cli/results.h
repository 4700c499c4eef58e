/* What the command prints of a job's result. */
#ifndef KF_CLI_RESULTS_H
#define KF_CLI_RESULTS_H

#include "cli/call.h"

/* The closing summary, or for `info` the description. */
void kf_print_result(kf_call *call);

#endif
