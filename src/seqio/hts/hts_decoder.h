/* htslib as a decoder of headers, and of SAM and CRAM records. Nothing is ever fetched from a network. */
#pragma once

#include "base/buffer.h"
#include "seqio/hts/cram_reference.h"
#include "seqio/hts/hts_stream.h"

#include <stdbool.h>

/* All zero is closed. Messages give only the cause, unless they are the supplier's. */
typedef struct {
    hFILE *stream; /* Belongs to `file` once that is open. */
    htsFile *file;
    enum htsExactFormat format;
    sam_hdr_t *header;
    bam1_t *record;
    kf_cram_reference *reference; /* Borrowed; null if none was given. */
} kf_hts_decoder;

/* Reads the header from `stream`, which it takes over. It must be closed after a failure too. Unless
 * `restore_tags`, CRAM records do not get back the MD and NM tags that follow from the reference. */
KF_MUST_USE kf_status kf_hts_decoder_open(kf_hts_decoder *decoder, hFILE *stream, bool restore_tags,
                                          kf_error *err);

/* The same for a header that lies in memory. Records are then given with kf_hts_stream_give. */
KF_MUST_USE kf_status kf_hts_decoder_open_header(kf_hts_decoder *decoder, const char *header, size_t size,
                                                 bool restore_tags, kf_error *err);

/* Appends the next record as BAM, or sets `*ended`. If `ended` is null, there must be a record. */
KF_MUST_USE kf_status kf_hts_decoder_next(kf_hts_decoder *decoder, kf_buffer *out, bool *ended,
                                          kf_error *err);

void kf_hts_decoder_close(kf_hts_decoder *decoder);
