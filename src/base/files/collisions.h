/* Finds outputs that would overwrite an input or each other. */
#pragma once

#include "base/error.h"

#include <stddef.h>

/* A KF_ERR_USAGE if an output is also an input or another output, under whatever names. Null
 * entries are skipped, "-" is stdin or stdout, and /dev/null may be named any number of times. */
KF_MUST_USE kf_status kf_check_outputs(const char *const *outputs, size_t output_count,
                                       const char *const *inputs, size_t input_count, kf_error *err);
