/* Blocks of BAM records as reads, in whole templates.
 *
 * A template is what SAM calls the records of one fragment: here a read or a pair, with the secondary and
 * supplementary records of the same name that lie next to it. A batch never ends inside one. */
#pragma once

#include "seqio/codec/block.h"
#include "seqio/record.h"

/* The template that is being put together, from a chunk's last alignments. */
typedef struct {
    size_t first; /* Of its alignments. */
    uint64_t bytes;
    const char *reads[2];
    unsigned read_count;
} kf_bam_template;

/* How far the grouping had come at the end of a chunk's head. All zero is its start. */
typedef struct {
    size_t bytes;
    size_t
        capacity; /* Of the head. One that has grown since may have moved away from the pointers into it. */
    size_t alignments, reads;
    kf_bam_template open;
} kf_bam_progress;

/* One block on its way. All zero is empty. */
typedef struct {
    kf_buffer head;     /* What earlier blocks left, with the rest of the record that the cut went through. */
    size_t block_start; /* The bytes of the block that went into `head`. */
    size_t unfinished;  /* Where in the block the record starts that it ends inside; else its size. */
    uint64_t first;     /* Records of the file before these. */
    kf_buffer alignments; /* kf_alignment, for each record of a whole template. */
    kf_buffer starts;     /* size_t, for each read: the first alignment of its template. */
    kf_buffer mated;      /* bool, for each read: it and the next are a pair. */
    kf_bam_progress progress;
    const char *open; /* The first record of the template that may go on in the next block, or null. */
    kf_buffer reads;  /* kf_record, once they have been decoded. */
    kf_buffer letters;
} kf_bam_chunk;

/* The caller fills in the first group of fields, and zeroes the others. */
typedef struct {
    const char *name;
    kf_pairing pairing;
    uint64_t max_record; /* Bytes of a template. */
    bool unchecked;      /* The records come from BAM, and htslib has not seen them. */
    int32_t sequences;   /* In the header. */

    uint64_t records; /* So far, secondary and supplementary ones too. */
    kf_buffer carry;  /* Bytes that are not yet in any batch. */

    /* When a whole head is carried, so is the work on it. A template of many blocks would otherwise be
     * grouped again for each. */
    kf_bam_progress progress;
    kf_buffer alignments, starts, mated;
} kf_bam_stream;

/* Serial: finds the whole templates in what was carried and the block. */
KF_MUST_USE kf_status kf_bam_join(kf_bam_stream *stream, kf_bam_chunk *chunk, const kf_block *block,
                                  kf_error *err);

static inline size_t kf_bam_chunk_reads(const kf_bam_chunk *chunk)
{
    return chunk->mated.size / sizeof(bool);
}

/* Serial, after the join: keeps the first `reads`, which end a template, and carries the rest. */
KF_MUST_USE kf_status kf_bam_keep(kf_bam_stream *stream, kf_bam_chunk *chunk, const kf_block *block,
                                  size_t reads, kf_error *err);

/* Parallel, after that: checks the records, and fills in `reads`. */
KF_MUST_USE kf_status kf_bam_decode(const kf_bam_stream *stream, kf_bam_chunk *chunk, kf_error *err);

/* Once its reads have been used: gives back the memory that a long one took. */
void kf_bam_chunk_trim(kf_bam_chunk *chunk);

void kf_bam_chunk_free(kf_bam_chunk *chunk);
void kf_bam_stream_free(kf_bam_stream *stream);
