/* A chunk is some megabytes of a gzip file's text, decoded to symbols from any block, and later resolved. */
#pragma once

#include "seqio/codec/ahead.h"
#include "seqio/codec/gzip/symbols.h"

/* A piece is followed by a copy of this many bytes of the next, or by zeros at the end of the input. So
 * whatever starts in a piece ends in its memory: the longest header of a block has under 600 bytes. */
enum { KF_OVERLAP_BYTES = 1024 };

/* Consecutive bytes of the file. */
typedef struct {
    const uint8_t *data;
    uint64_t offset;
    size_t size;
    bool last;
} kf_piece;

static inline uint64_t kf_piece_end_bit(const kf_piece *piece)
{
    return (piece->offset + piece->size) * 8;
}

typedef enum {
    KF_AT_BLOCK,
    KF_IN_STORED_BLOCK,
    KF_IN_CODED_BLOCK,
    KF_AT_TRAILER,
    /* Decoding goes no further than these. */
    KF_AT_OTHER_DATA, /* After a member, where no plain member follows. */
    KF_AT_INVALID_DATA,
    KF_AT_EARLY_END,
    KF_AT_LACK_OF_MEMORY,
} kf_inflate_place;

/* All that is needed to go on decoding. */
typedef struct {
    uint64_t bit; /* In the file. */
    kf_inflate_place place;
    bool last_block;
    size_t stored_left;
    kf_block_codes codes;
} kf_inflater;

static inline bool kf_inflater_can_go_on(const kf_inflater *inflater)
{
    return inflater->place < KF_AT_OTHER_DATA;
}

/* The text of a chunk that belongs to one member. */
typedef struct {
    size_t end;   /* In the chunk. */
    uint32_t crc; /* Of this text alone, once it is resolved. */
    bool ends_member;
    uint32_t stated_crc, stated_size; /* By the trailer, */
    uint64_t trailer_end;             /* which ends here in the file. */
} kf_member_text;

typedef struct {
    kf_segment
        segment; /* Its `memory` holds the symbols and then the text, and its `side_data` kf_member_text. */
    const kf_symbol_kernels *kernels;
    kf_piece pieces[2];  /* The one in which it starts, and the next unless that one is last. */
    size_t most_symbols; /* Which bounds its memory, however far the data expands. */
    uint64_t first_bit;
    size_t count;         /* Of symbols. */
    kf_inflater inflater; /* At its end. */
    uint8_t byte_for[KF_SYMBOL_VALUES];
} kf_gzip_chunk;

#define KF_NO_BLOCK UINT64_MAX

static inline size_t kf_gzip_chunk_bytes(size_t most_symbols)
{
    return (KF_WINDOW + most_symbols + KF_SYMBOL_SLACK) * sizeof(kf_symbol);
}

/* Decodes from where its inflater stands, up to the first findable block from `stop_bit` on. It stops sooner
 * if it is full, or its pieces end. */
void kf_gzip_chunk_decode(kf_gzip_chunk *chunk, uint64_t stop_bit);

/* A task: finds a block in the first piece, and decodes from there to one in the second. `first_bit` is
 * then that guess, or KF_NO_BLOCK. */
void kf_gzip_chunk_guess(kf_queued_task *task);

/* Gives the chunk the window before it, of which the last `known` bytes are its member's, and replaces both
 * by those after it. */
void kf_gzip_chunk_join(kf_gzip_chunk *chunk, uint8_t window[KF_WINDOW], size_t *known);

/* A task, after that: makes the text, and the CRC of each member's share. */
void kf_gzip_chunk_resolve(kf_queued_task *task);
