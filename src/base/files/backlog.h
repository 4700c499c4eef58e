/* A queue of bytes, of which the first are in memory and any beyond a bound in a scratch file. */
#pragma once

#include "base/buffer.h"

#include <stdbool.h>
#include <stdint.h>

/* All zero, but for `tmp_dir`, is empty. */
typedef struct {
    const char *tmp_dir; /* Null for the default. */
    kf_buffer memory;
    size_t taken; /* Of `memory`. The reader adds to it. */
    bool has_file;
    int fd;
    uint64_t file_start, file_end;
} kf_backlog;

static inline uint64_t kf_backlog_size(const kf_backlog *backlog)
{
    return backlog->memory.size - backlog->taken + backlog->file_end - backlog->file_start;
}

KF_MUST_USE kf_status kf_backlog_add(kf_backlog *backlog, const char *data, size_t size, kf_error *err);

/* Shows at least one of the first bytes of a backlog that is not empty. */
KF_MUST_USE kf_status kf_backlog_front(kf_backlog *backlog, const char **data, size_t *size, kf_error *err);

void kf_backlog_free(kf_backlog *backlog);
