/* Text that idle threads decode ahead of the reader, in segments of some megabytes.
 *
 * A decoder queues segments in the order of their text. A fetch only notes which bytes of them a block is to
 * have, and the block's load copies those. */
#pragma once

#include "base/threads/tasks.h"
#include "seqio/codec/block.h"

/* Put it first in a struct of your own, which is zeroed when new and kept as it is when used again. */
typedef struct kf_segment {
    kf_queued_task task;
    kf_buffer memory, side_data; /* The decoder's own. */
    const char *text;            /* What is still to be handed out, once the task is done. */
    size_t size;
    bool opened; /* The decoder has seen it done, at the head of the queue. */

    bool taken;
    _Atomic unsigned copies; /* Copies of its text that loads have yet to make. */
    struct kf_segment *next, *next_allocated;
} kf_segment;

/* All zero allows nothing to be decoded ahead. */
typedef struct {
    const kf_context *context; /* With a team of several threads. */
    unsigned files;            /* Inputs that share those threads. */
    uint64_t memory;

    kf_task_queue tasks;
    kf_segment *first, *last; /* The queue. */
    unsigned taken;           /* Segments in the queue, or on their way to it. */
    kf_segment *allocated;
} kf_ahead;

/* A free segment of `size` bytes, the same in every call. Null if there is no memory. */
kf_segment *kf_ahead_take(kf_ahead *ahead, size_t size);

void kf_ahead_enqueue(kf_ahead *ahead, kf_segment *segment);

/* For a segment that is not queued, or is the first. Its task is cancelled. */
void kf_ahead_release(kf_ahead *ahead, kf_segment *segment);

/* Extends the block's text towards `want` bytes from the first segment, which is given back once empty. */
KF_MUST_USE kf_status kf_ahead_hand_out(kf_ahead *ahead, kf_block *block, size_t want, kf_error *err);

/* Parallel: fills the gaps that handing out has left in the block. */
void kf_ahead_copy(kf_block *block);

/* How many segments of this many bytes may be taken at once, at most `wanted`. */
unsigned kf_ahead_depth(const kf_ahead *ahead, uint64_t segment_bytes, unsigned wanted);

void kf_ahead_free(kf_ahead *ahead);
