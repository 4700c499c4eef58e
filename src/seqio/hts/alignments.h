/* SAM, BAM and CRAM as a header and blocks of BAM records, which templates.h turns into reads. */
#pragma once

#include "seqio/codec/source.h"
#include "seqio/hts/detect.h"
#include "seqio/hts/options.h"

#include <htslib/sam.h>

typedef struct kf_alignments kf_alignments;

/* Reads the header of a source that has been started, and which must outlive `*file`. That is to be closed
 * after a failure too. */
KF_MUST_USE kf_status kf_alignments_open(kf_alignments **file, kf_source *source, kf_alignment_format format,
                                         const kf_alignment_options *options, kf_error *err);

sam_hdr_t *kf_alignments_header(const kf_alignments *file);

/* As kf_source_fetch and kf_source_load, but the size of the text is final only after the load. A block of
 * BAM input starts and ends at any byte. */
KF_MUST_USE kf_status kf_alignments_fetch(kf_alignments *file, kf_block *block, size_t want, kf_error *err);
KF_MUST_USE kf_status kf_alignments_load(kf_alignments *file, kf_block *block, unsigned worker,
                                         kf_error *err);

/* Accepts null. */
void kf_alignments_close(kf_alignments *file);
