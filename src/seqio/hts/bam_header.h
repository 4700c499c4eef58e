/* The header of a BAM output, which takes the records of one or more files of alignments. */
#pragma once

#include "base/buffer.h"

#include <htslib/sam.h>
#include <stdbool.h>

/* All zero is empty. */
typedef struct {
    sam_hdr_t *lines;
    bool written;
} kf_bam_header;

/* Takes in the header of a file whose records are to follow. The first is copied. A later one must have the
 * same sequences, and adds its read groups and programs; once the header has been written, a new read group
 * is an error. The message gives only the cause. */
KF_MUST_USE kf_status kf_bam_header_admit(kf_bam_header *header, sam_hdr_t *other, kf_error *err);

/* Appends it as uncompressed BAM. */
KF_MUST_USE kf_status kf_bam_header_put(kf_bam_header *header, kf_buffer *out, kf_error *err);

void kf_bam_header_free(kf_bam_header *header);
