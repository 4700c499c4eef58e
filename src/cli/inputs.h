/* What a command line means by its bare file names, and by leaving the index or the output out. */
#ifndef KF_CLI_INPUTS_H
#define KF_CLI_INPUTS_H

#include "cli/call.h"

#include <glob.h>

/* Passes those on to the job. `found` starts as zero, and is to be given to globfree once the job has run. */
KF_MUST_USE kf_status kf_complete_settings(kf_call *call, glob_t *found, kf_error *err);

#endif
