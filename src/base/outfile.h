/* Output files that appear under their name whole or not at all. */
#ifndef KF_BASE_OUTFILE_H
#define KF_BASE_OUTFILE_H

#include "base/error.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The temporary names now in use, so that a signal handler can remove them. All zero is empty. */
enum { KF_MAX_TEMP_FILES = 1024 };
typedef struct {
    _Atomic(char *) paths[KF_MAX_TEMP_FILES];
} kf_temp_files;

/* Safe in a signal handler, on any thread. Afterwards no file that uses `temps` can be committed. */
void kf_temp_files_remove(kf_temp_files *temps);

typedef struct kf_outfile kf_outfile;

/* Starts a file that is to replace `path`, or the file that `path` links to, keeping its permissions.
 * "-" (stdout), devices and FIFOs are written in place. `temps` may be null. */
KF_MUST_USE kf_status kf_outfile_open(kf_outfile **file, const char *path, kf_temp_files *temps,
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

/* Frees the handle, which may be null. A file that was not committed leaves no trace. */
void kf_outfile_free(kf_outfile *file);

/* A KF_ERR_USAGE if an output is also an input or another output, under whatever names. Null
 * entries are skipped, "-" is stdin or stdout, and /dev/null may be named any number of times. */
KF_MUST_USE kf_status kf_check_outputs(const char *const *outputs, size_t output_count,
                                       const char *const *inputs, size_t input_count, kf_error *err);

#endif
