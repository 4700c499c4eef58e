/* One open file of reads, in any format, as chunks of records: the steps that reader.c makes stages of. */
#pragma once

#include "base/bits.h"
#include "base/context.h"
#include "seqio/fastx/sniff.h"
#include "seqio/fastx/stream.h"
#include "seqio/hts/alignments.h"
#include "seqio/hts/templates.h"

typedef struct {
    kf_pairing pairing;   /* Within one file. */
    bool ignore_names;    /* Of mates. */
    bool restore_tags;    /* See kf_alignment_options. */
    bool pieces;          /* Give FASTA in pieces, with neither text nor titles. */
    unsigned overlap;     /* Below 64. */
    uint64_t max_record;  /* Bytes of text. */
    uint64_t ahead_bytes; /* Memory for decompressing ahead on idle threads; may be 0. */
    uint64_t total_bytes; /* Of all the files to be read, for the progress report; 0 if not known. */
} kf_reader_options;

/* The `ahead_bytes` to take from this much memory. More than MOST_MIB would not make reading faster. */
static inline uint64_t kf_ahead_share(uint64_t memory)
{
    enum { SHARE = 8, MOST_MIB = 512 };
    return KF_MIN(memory / SHARE, MOST_MIB * KF_MIB);
}

/* All zero is closed. */
typedef struct {
    const kf_context *context;
    kf_source *source;
    const char *name;
    kf_sniffed sniffed;
    kf_alignments *alignments; /* Null for text. */
    kf_text_stream text;
    kf_bam_stream bam;
    uint64_t reads;           /* Those that have been kept. */
    uint64_t fetched, joined; /* Bytes. */
    char last_byte;           /* Of those joined. */
    bool ended;               /* The last block has been joined. */
} kf_input_file;

/* One block of a file, and its records. All zero is empty. */
typedef struct {
    kf_text_chunk text; /* Holds the block, in any format. */
    kf_bam_chunk bam;
} kf_chunk;

/* Does not wait for a FIFO's writer. `input` must be closed after a failure too. */
KF_MUST_USE kf_status kf_input_open(kf_input_file *input, const kf_context *context, const char *path,
                                    kf_error *err);

/* Learns the format. `files` are read in step, and share the memory. */
KF_MUST_USE kf_status kf_input_start(kf_input_file *input, const kf_reader_options *options, unsigned files,
                                     kf_error *err);

void kf_input_close(kf_input_file *input);

/* The steps for each chunk, in order: serial, parallel, serial, serial and parallel. The join settles the
 * chunk's reads. Of those, the first `reads` are kept, and the rest are put back for the next chunk. */
KF_MUST_USE kf_status kf_input_fetch(kf_input_file *input, kf_chunk *chunk, size_t want, bool first,
                                     kf_error *err);
KF_MUST_USE kf_status kf_input_load(const kf_input_file *input, kf_chunk *chunk, unsigned worker,
                                    kf_error *err);
KF_MUST_USE kf_status kf_input_join(kf_input_file *input, kf_chunk *chunk, kf_error *err);
KF_MUST_USE kf_status kf_input_keep(kf_input_file *input, kf_chunk *chunk, size_t reads, kf_error *err);

/* Writes the first `reads` to every `stride`-th record. */
KF_MUST_USE kf_status kf_input_records(const kf_input_file *input, kf_chunk *chunk, size_t reads,
                                       kf_record *records, size_t stride, kf_error *err);

/* After the join: the number of reads, and one of them, which need have no more than its title. */
size_t kf_input_reads(const kf_input_file *input, const kf_chunk *chunk);
kf_record kf_input_named(const kf_input_file *input, const kf_chunk *chunk, size_t read);

/* The bytes that are in chunks, and not put back. */
uint64_t kf_input_used(const kf_input_file *input);

/* Once its records have been used: gives back the memory that a long one took. */
void kf_input_trim(const kf_input_file *input, kf_chunk *chunk);

/* To a message about this file's text, adds any reason to suspect its compressed data instead. */
void kf_input_suggest_damage(const kf_input_file *input, kf_error *err);
