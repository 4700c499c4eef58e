/* Makes the updates of one index file wait for each other. Readers take no lock: an update replaces the
 * file, and they keep the old one. */
#pragma once

#include "base/context.h"

/* Waits for the lock on the file that now has this name. `*lock` is -1 if there is no such regular file,
 * and after a failure. */
KF_MUST_USE kf_status kf_lock_index(const kf_context *context, const char *path, int *lock, kf_error *err);

void kf_unlock_index(int lock);
