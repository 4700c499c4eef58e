/* The blocks of bzip2 data as frames, whichever program wrote them.
 *
 * A block starts at any bit, with a 48-bit magic number, and depends on no other. Each is made a stream of
 * its own for libbz2. Data may hold the magic number by chance, which cuts a block short: a block that fails
 * is therefore tried again with each later end. */
#pragma once

#include "seqio/codec/decoder.h"

/* Where the input stands, between blocks. */
typedef struct {
    unsigned bit; /* Of its first byte. */
    char level;   /* The digit in the stream's header. */
} kf_bzip2_place;

/* It must come first in the decoder's state. */
typedef struct {
    kf_bzip2_place place;
    uint32_t crc;      /* Of the stream's blocks so far. */
    unsigned failures; /* Of the block at which the input stands. */
    size_t text_room;  /* For a block's first try. */
    bool retrying;     /* That block has been sent again. */
    bool rewound;
} kf_bzip2_blocks;

/* For input that stands at a stream. Does nothing unless threads and memory are spare; else sets `step_ahead`
 * and `in_member`. Those are cleared after the last of the streams that follow each other. */
KF_MUST_USE kf_status kf_bzip2_blocks_begin(kf_decoding *decoding, kf_error *err);
