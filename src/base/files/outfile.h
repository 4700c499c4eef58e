/* Output files that appear under their name whole or not at all. */
#pragma once

#include "base/error.h"
#include "base/files/collisions.h"
#include "base/files/temp_files.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct kf_outfile kf_outfile;

/* Starts a file that is to replace `path`, or the file that `path` links to, keeping its permissions.
 * "-" (stdout), devices and FIFOs are written in place. So is a writable file that cannot be renamed over,
 * which is emptied now, and again unless it is committed. `temps` may be null. */
KF_MUST_USE kf_status kf_outfile_open(kf_outfile **file, const char *path, kf_temp_files *temps,
                                      kf_error *err);

/* The same, but refuses a file that cannot be renamed over: for an index, which others may have mapped, and
 * whose old version must outlive a failure. */
KF_MUST_USE kf_status kf_outfile_open_atomic(kf_outfile **file, const char *path, kf_temp_files *temps,
                                             kf_error *err);

/* False if written in place, where kf_outfile_write_at is not allowed. */
bool kf_outfile_seekable(const kf_outfile *file);

/* Appends. A pipe without a reader gives KF_ERR_CLOSED. */
KF_MUST_USE kf_status kf_outfile_write(kf_outfile *file, const void *data, size_t size, kf_error *err);

/* Threads may call this at once, for different ranges. It does not move the place of appending. */
KF_MUST_USE kf_status kf_outfile_write_at(kf_outfile *file, const void *data, size_t size, uint64_t offset,
                                          kf_error *err);

/* Syncs and closes all the files, and only then gives each its name. Null entries are skipped.
 * On failure the names are taken back, and the old files restored where the file system can swap names. */
KF_MUST_USE kf_status kf_outfile_commit(kf_outfile *const *files, size_t count, kf_error *err);

/* Frees the handle, which may be null. A file that was not committed leaves no trace, or is left empty. */
void kf_outfile_free(kf_outfile *file);
