/* Any number of byte streams, kept in one scratch file and read back one at a time.
 *
 * Bytes gather in memory, and are then written grouped by stream. Each stream's piece starts with the place
 * of the one before, so that memory holds only the place of its last. */
#pragma once

#include "base/bits.h"
#include "base/buffer.h"

#include <stdbool.h>

/* About the most memory that it takes, beside 16 bytes for each stream that is used and the largest append.
 */
#define KF_SPOOL_BYTES (12 * KF_MIB)

typedef struct {
    uint64_t offset, bytes; /* `bytes` is 0 if there is no piece. */
} kf_spool_piece;

typedef struct {
    const char *folder;
    int fd; /* -1 until something is written. */
    uint64_t written;
    kf_spool_piece *last; /* For each stream. */
    kf_buffer bytes, ends, order, grouped;
} kf_spool;

/* `folder` is as for kf_scratch_open. It is to be freed after a failure too. */
KF_MUST_USE kf_status kf_spool_init(kf_spool *spool, const char *folder, uint32_t streams, kf_error *err);

KF_MUST_USE kf_status kf_spool_append(kf_spool *spool, uint32_t stream, const void *data, size_t size,
                                      kf_error *err);

/* Call this before reading any stream. */
KF_MUST_USE kf_status kf_spool_flush(kf_spool *spool, kf_error *err);

typedef kf_status kf_spool_taker(void *context, const char *data, size_t size, kf_error *err);

/* Gives a stream's bytes, in pieces and in order. */
KF_MUST_USE kf_status kf_spool_read(kf_spool *spool, uint32_t stream, kf_spool_taker *take, void *context,
                                    kf_error *err);

void kf_spool_free(kf_spool *spool);
