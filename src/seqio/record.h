/* One read or reference sequence, whatever format it came in. */
#pragma once

#include <stddef.h>
#include <stdint.h>

typedef enum {
    KF_FORMAT_EMPTY,
    KF_FORMAT_FASTA,
    KF_FORMAT_FASTQ,
    KF_FORMAT_LINES,      /* One sequence per line, without titles. */
    KF_FORMAT_ALIGNMENTS, /* SAM, BAM or CRAM. */
} kf_format;

enum { KF_MAX_TITLE = 16 << 20 };

/* It points into its batch, and KF_SLACK bytes may be read past each of the three ranges. */
typedef struct {
    const char *text; /* The record as it came, with its last line end. For an alignment, its BAM record. */
    size_t text_size;
    const char *title; /* Without '>' or '@' and the line end. */
    size_t title_size;
    const char *bases; /* Letters as they came, in one piece. */
    size_t length;
} kf_record;

/* Which of the reads in one file are pairs. */
typedef enum {
    KF_PAIRS_NONE,
    KF_PAIRS_BY_FLAGS,    /* Neighbours that SAM, BAM or CRAM flags as mates; none in other formats. */
    KF_PAIRS_INTERLEAVED, /* All of them. */
} kf_pairing;

/* A record of SAM, BAM or CRAM, which may be a secondary or supplementary one. */
typedef struct {
    const char *record; /* As hts/bam_record.h describes it. */
    size_t read;        /* Which of its file's reads in the batch it belongs to, or KF_NO_READ. */
} kf_alignment;

/* The primary record is not next to this one. */
#define KF_NO_READ SIZE_MAX
