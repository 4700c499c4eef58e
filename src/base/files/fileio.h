/* Whole reads and writes on descriptors, and scratch files. `name` is for messages. */
#pragma once

#include "base/error.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Whether a path is "-", which stands for stdin or stdout. */
static inline bool kf_is_standard(const char *path)
{
    return path[0] == '-' && !path[1];
}

/* A file that ends before `offset + size` has been shortened meanwhile: a KF_ERR_DATA. */
KF_MUST_USE kf_status kf_read_at(int fd, const char *name, void *data, size_t size, uint64_t offset,
                                 kf_error *err);

KF_MUST_USE kf_status kf_write_at(int fd, const char *name, const void *data, size_t size, uint64_t offset,
                                  kf_error *err);

/* A pipe without a reader gives KF_ERR_CLOSED. */
KF_MUST_USE kf_status kf_write_all(int fd, const char *name, const void *data, size_t size, kf_error *err);

/* `folder` if it is not null, else $TMPDIR, else /tmp. */
const char *kf_scratch_folder(const char *folder);

/* Opens a file without a name in kf_scratch_folder(folder): it vanishes however the process ends. */
KF_MUST_USE kf_status kf_scratch_open(const char *folder, int *fd, kf_error *err);
