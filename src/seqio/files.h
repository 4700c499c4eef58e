/* What can be learnt of input files without opening them. */
#pragma once

#include "base/error.h"

#include <stdbool.h>
#include <stdint.h>

/* The files' sizes added up, or 0 if one is a pipe. Null entries are skipped. */
uint64_t kf_total_bytes(const char *const *paths, size_t count);

/* Fails for the first path that cannot be read, without opening any, and if stdin is among them when
 * `*stdin_used` says that it is taken already. */
KF_MUST_USE kf_status kf_check_inputs(const char *const *paths, size_t count, bool *stdin_used,
                                      kf_error *err);
