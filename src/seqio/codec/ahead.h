/* Text that idle threads decode ahead of the reader, in parcels of some megabytes.
 *
 * A decoder queues parcels in the order of their text. A fetch only notes which bytes of them a block is to
 * have, and the block's load copies those. */
#ifndef KF_SEQIO_CODEC_AHEAD_H
#define KF_SEQIO_CODEC_AHEAD_H

#include "base/threads/tasks.h"
#include "seqio/codec/block.h"

/* Put it first in a struct of your own, which is zeroed when new and kept as it is when used again. */
typedef struct kf_parcel {
    kf_errand errand;
    kf_buffer memory, notes; /* The decoder's own. */
    const char *text;        /* What is still to be handed out, once the errand is done. */
    size_t size;
    bool opened; /* The decoder has seen it done, at the head of the queue. */

    bool taken;
    _Atomic unsigned copies; /* That loads have yet to make. */
    struct kf_parcel *next, *made_next;
} kf_parcel;

/* All zero allows nothing to be decoded ahead. */
typedef struct {
    const kf_context *context; /* With a team of several threads. */
    unsigned files;            /* That share those threads. */
    uint64_t memory;

    kf_errands errands;
    kf_parcel *first, *last; /* The queue. */
    unsigned taken;          /* Parcels in the queue, or on their way to it. */
    kf_parcel *made;
} kf_ahead;

/* A free parcel of `size` bytes, the same in every call. Null if there is no memory. */
kf_parcel *kf_ahead_take(kf_ahead *ahead, size_t size);

void kf_ahead_enqueue(kf_ahead *ahead, kf_parcel *parcel);

/* For a parcel that is not queued, or is the first. Its errand is recalled. */
void kf_ahead_give_back(kf_ahead *ahead, kf_parcel *parcel);

/* Extends the block's text towards `want` bytes from the first parcel, which is given back once empty. */
KF_MUST_USE kf_status kf_ahead_hand_out(kf_ahead *ahead, kf_block *block, size_t want, kf_error *err);

/* Parallel: fills the gaps that handing out has left in the block. */
void kf_ahead_copy(kf_block *block);

/* How many parcels of this many bytes may be taken at once, at most `wanted`. */
unsigned kf_ahead_depth(const kf_ahead *ahead, uint64_t parcel_bytes, unsigned wanted);

void kf_ahead_free(kf_ahead *ahead);

#endif
