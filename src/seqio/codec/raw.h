/* The bytes of a file, FIFO or stdin as they are stored, with as much lookahead as a decoder asks for. */
#pragma once

#include "base/buffer.h"

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>

typedef struct kf_raw {
    char *name;
    int fd;
    bool regular;
    bool read_first; /* A read cannot block, nor take a FIFO that has had no writer yet for empty. */
    bool blocking;
    bool ended;      /* The descriptor has no more; `buffer` may. */
    uint64_t origin; /* Where a regular file stood when it was opened, */
    uint64_t size;   /* and its size then. */
    uint64_t taken;  /* Bytes handed on. */
    kf_buffer buffer;
    size_t start;           /* Of the bytes in `buffer` that are not yet handed on. */
    struct kf_raw *partner; /* A pipe to drain while waiting for this one. */
    bool shares_writer;     /* With the partner, it seems, since this pipe has stalled while that was full. */

    /* What the partner's thread has drained from this pipe. The lock guards these and the descriptor. The
     * owner holds it while it waits; the partner only ever tries it, and never waits with it. */
    pthread_mutex_t lock;
    kf_buffer drained;
    size_t drained_start;
    bool drained_all;
    _Atomic size_t backlog; /* Drained bytes not yet handed on. It may be read without the lock. */
} kf_raw;

/* `raw` must be closed after a failure too. */
KF_MUST_USE kf_status kf_raw_open(kf_raw *raw, const char *path, kf_error *err);
void kf_raw_close(kf_raw *raw);

/* Makes partners of two pipes; does nothing if either is a regular file. Each may have its own thread. */
KF_MUST_USE kf_status kf_raw_link(kf_raw *first, kf_raw *second, kf_error *err);

/* Reads until `size` bytes are held, or the input ends. The held bytes may move. */
KF_MUST_USE kf_status kf_raw_need(kf_raw *raw, size_t size, kf_error *err);

/* Hands on the next `size` bytes, or all that are left, without a copy of those not yet held. */
KF_MUST_USE kf_status kf_raw_read(kf_raw *raw, char *data, size_t size, size_t *got, kf_error *err);

/* Undoes the handing on of the latest bytes, which are in `bytes`. That is left with memory to be freed. */
KF_MUST_USE kf_status kf_raw_put_back(kf_raw *raw, kf_buffer *bytes, kf_error *err);

/* The most bytes that it is safe to wait for at once. A program that fills two pipes gets on in one only as
 * far as the other can be drained. */
uint64_t kf_raw_most_ahead(const kf_raw *raw);

/* For the same reason, reading ahead of need stops while the partner has a backlog. */
bool kf_raw_may_read_ahead(const kf_raw *raw);

static inline uint8_t *kf_raw_data(const kf_raw *raw)
{
    return (uint8_t *)raw->buffer.data + raw->start;
}

static inline size_t kf_raw_held(const kf_raw *raw)
{
    return raw->buffer.size - raw->start;
}

static inline void kf_raw_take(kf_raw *raw, size_t size)
{
    raw->start += size;
    raw->taken += size;
}
