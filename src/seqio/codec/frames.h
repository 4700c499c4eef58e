/* Frames: runs of compressed data that can be found without decoding, and decoded without what came before.
 * Those are zstd's frames, and the blocks of xz and bzip2. They are decoded ahead, several at once.
 *
 * A frame that fails is put back with all that follow it. The decoder then meets it in its
 * serial way, which gives the same text or error as with one thread. */
#pragma once

#include "seqio/codec/decoder.h"

typedef struct kf_framing kf_framing;

/* Put it first in a struct of your own. */
typedef struct {
    kf_segment segment; /* Its `side_data` are the stored bytes, and its `memory` the text. */
    const kf_framing *framing;
    size_t stored;                /* Bytes that it takes from the input; 0 if there is no frame. */
    size_t shared;                /* Further bytes that it needs, but leaves to the next. */
    uint64_t offset;              /* In the input. */
    size_t most_text, work_bytes; /* The memory that decoding it takes. */
    bool oversized;               /* Its size is no guide to that of later frames. */
    bool failed, lacked_memory;
} kf_frame;

struct kf_framing {
    size_t frame_size;

    /* Measures the frame at which the input stands, and has it held without taking it. Finds none if that
     * would need over `most_bytes` of text or of input, or if anything is amiss. */
    kf_status (*find)(kf_decoding *decoding, kf_frame *frame, size_t most_bytes, kf_error *err);

    /* Parallel: fills the memory, which has room for `most_text`. False on any failure. */
    bool (*decode)(kf_frame *frame);

    /* Serial and in order, each may be null: the frame's text is about to be used, or it has failed and the
     * input stands at it again. */
    kf_status (*accept)(kf_decoding *decoding, const kf_frame *frame, kf_error *err);
    void (*rewind)(kf_decoding *decoding, const kf_frame *frame);
};

/* Extends the block's text towards `want` bytes. Clears `decoding->step_ahead` instead if the input stands at
 * something that the decoder must read itself, and all the text before that has been handed out. */
KF_MUST_USE kf_status kf_frames_step(kf_decoding *decoding, const kf_framing *framing, kf_block *block,
                                     size_t want, kf_error *err);

/* For `find`: sets `*held` to whether the input has this many more bytes. */
static inline kf_status kf_frames_hold(kf_decoding *decoding, size_t size, bool *held, kf_error *err)
{
    KF_TRY(kf_raw_need(&decoding->raw, size, err));
    *held = kf_raw_held(&decoding->raw) >= size;
    return KF_OK;
}
