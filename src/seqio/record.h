/* One read or reference sequence, whatever format it came in. */
#ifndef KF_SEQIO_RECORD_H
#define KF_SEQIO_RECORD_H

#include <stddef.h>

typedef enum {
    KF_FORMAT_EMPTY,
    KF_FORMAT_FASTA,
    KF_FORMAT_FASTQ,
    KF_FORMAT_LINES,      /* A sequence a line, without titles. */
    KF_FORMAT_ALIGNMENTS, /* SAM, BAM or CRAM. */
} kf_format;

enum { KF_MAX_TITLE = 16 << 20 };

/* It points into its batch, and KF_SLACK bytes may be read past each of the three ranges. */
typedef struct {
    const char *text; /* The record as it came, with its last line end. For an alignment, its bam1_t. */
    size_t text_size;
    const char *title; /* Without '>' or '@' and the line end. */
    size_t title_size;
    const char *bases; /* Letters as they came, in one piece. */
    size_t length;
} kf_record;

#endif
