/* From stored bytes to text: one table of operations for each compression, and one for none. */
#pragma once

#include "seqio/codec/ahead.h"
#include "seqio/codec/raw.h"

enum { KF_FETCH_EXCESS = 1 << 16 };

/* The widest that zstd writes; xz stops at 1.5 GiB. */
#define KF_MOST_WINDOW ((uint64_t)1 << 31)

typedef struct kf_decoder kf_decoder;

/* The decoding of one input. */
typedef struct kf_decoding {
    const kf_decoder *decoder;
    kf_raw raw;
    unsigned threads;
    uint64_t max_window; /* Bytes of history that the data may make a decoder keep. */
    bool in_member;      /* Inside a gzip member, a zstd frame, or an xz or bzip2 stream. */
    bool unmarked;       /* The latest member was BGZF and held text, so no end marker has followed it. */
    void *state;         /* The decoder's own, zeroed at first. */

    /* While a decoder has set `step_ahead`, that makes the text in place of `begin` and `step`. */
    kf_ahead ahead;
    kf_status (*step_ahead)(struct kf_decoding *decoding, kf_block *block, size_t want, kf_error *err);
    uint64_t largest_frame; /* See frames.h for these two. */
    bool out_of_frames;
} kf_decoding;

struct kf_decoder {
    const char *name;
    size_t state_size;

    /* See kf_decoding_fetch. Null for a format whose files are a series of members. */
    kf_status (*fetch)(kf_decoding *decoding, kf_block *block, size_t want, kf_error *err);

    /* Fills in what fetch left out. This and `release` may be null. */
    kf_status (*load)(kf_decoding *decoding, kf_block *block, unsigned worker, kf_error *err);
    void (*release)(kf_decoding *decoding);

    /* For a series of members. `begin` starts a member and sets `in_member`, or deals with all of it.
     * `step` decodes some of the held bytes into the text, up to `want`, and clears `in_member` at the end.
     */
    kf_status (*begin)(kf_decoding *decoding, kf_block *block, kf_error *err);
    kf_status (*step)(kf_decoding *decoding, kf_buffer *text, size_t want, kf_error *err);
    unsigned padding; /* Zeros may follow a member, in multiples of this. */
    bool padding_ends_file;
};

/* Has `size` bytes held, or else fails as truncated. */
KF_MUST_USE kf_status kf_decoding_require(kf_decoding *decoding, size_t size, kf_error *err);

/* These set the message, and return its status. */
kf_status kf_decoding_truncated(const kf_decoding *decoding, kf_error *err);
kf_status kf_decoding_corrupt(const kf_decoding *decoding, const char *cause, kf_error *err);
kf_status kf_decoding_corrupt_at(const kf_decoding *decoding, uint64_t offset, const char *cause,
                                 kf_error *err);
kf_status kf_decoding_wide_window(const kf_decoding *decoding, kf_error *err);
kf_status kf_decoding_no_memory(const kf_decoding *decoding, kf_error *err);
