/* The records of one text file, parsed in parallel.
 *
 * Blocks are cut at any byte. Each is parsed on its own, from a guess at where its first record starts.
 * A serial step then parses only the few bytes across the cut, from the last true record boundary. If
 * that ends exactly at the guess, the guess was right; if not, it parses the block again. So a wrong
 * guess costs time, and never changes the records. */
#pragma once

#include "seqio/codec/source.h"
#include "seqio/fastx/parser.h"

/* One block on its way. All zero is empty. */
typedef struct {
    kf_block block;
    size_t begin;       /* Where its text starts, after any comments that open the file. */
    bool guessed;       /* `in_block` is usable if the guess holds. */
    size_t guess, rest; /* The range of the block that `in_block` covers. */
    kf_line_position guessed_place, final_place;
    kf_parsed in_block;
    kf_buffer head; /* The text from the last true boundary up to the guess. */
    size_t head_used;
    kf_parsed in_head; /* The records of `head`, which come before those of `in_block`. */
    uint64_t carried;  /* In pieces: the bases of the first sequence that are left out as already seen. */
} kf_text_chunk;

void kf_chunk_free(kf_text_chunk *chunk);

/* Once its records have been used: gives back the memory that a long one took. */
void kf_chunk_trim(kf_text_chunk *chunk);

static inline size_t kf_chunk_count(const kf_text_chunk *chunk)
{
    return kf_parsed_count(&chunk->in_head) + kf_parsed_count(&chunk->in_block);
}

static inline kf_record *kf_chunk_record(const kf_text_chunk *chunk, size_t index)
{
    size_t in_head = kf_parsed_count(&chunk->in_head);
    return index < in_head ? kf_parsed_records(&chunk->in_head) + index
                           : kf_parsed_records(&chunk->in_block) + (index - in_head);
}

/* The caller fills in the first group of fields, and zeroes the others. */
typedef struct {
    const char *name;
    const kf_text_kernels *kernels;
    kf_format format;
    const char *line_end; /* For a last line that has none. */
    uint64_t max_record;  /* Bytes of text. */
    uint64_t line;        /* The number of the first line after the comments. */
    bool pieces;          /* FASTA only: give sequences in pieces, so that none is ever held whole. */
    size_t overlap;       /* Bases that a piece repeats from the one before; at most KF_LETTERS_HEADROOM. */

    uint64_t records;  /* So far. */
    kf_buffer carry;   /* Text that is not yet in any batch. */
    size_t unfinished; /* Bytes of `carry` that are known to hold no whole record. */
    kf_line_position place;
    uint64_t title_size, length; /* Of the open sequence, so far. */
    char tail[KF_LETTERS_HEADROOM];
} kf_text_stream;

/* Parallel, once the block is loaded. */
KF_MUST_USE kf_status kf_stream_guess(const kf_text_stream *stream, kf_text_chunk *chunk, kf_error *err);

/* Serial: settles the chunk's records. */
KF_MUST_USE kf_status kf_stream_join(kf_text_stream *stream, kf_text_chunk *chunk, kf_error *err);

/* Serial, after the join: keeps the first `count` records, and puts the rest back for the next chunk.
 * In pieces, all are kept. */
KF_MUST_USE kf_status kf_stream_keep(kf_text_stream *stream, kf_text_chunk *chunk, size_t count,
                                     kf_error *err);
