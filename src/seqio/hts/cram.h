/* CRAM 2 and 3 as blocks of BAM records. The file is cut into containers here, and htslib decodes them: on
 * any thread, each with a decoder of its own, or in turn where memory is short. */
#pragma once

#include "seqio/codec/source.h"
#include "seqio/hts/options.h"

#include <htslib/sam.h>

typedef struct kf_cram kf_cram;

/* Whether a file that starts as CRAM has a version whose containers are known here. */
bool kf_cram_version_is_known(const char *start);

/* Reads the header. `*file` is to be closed after a failure too. Messages give only the cause, unless they
 * are the source's. */
KF_MUST_USE kf_status kf_cram_open(kf_cram **file, kf_source *source, const kf_alignment_options *options,
                                   kf_error *err);

sam_hdr_t *kf_cram_header(const kf_cram *file);

/* As kf_source_fetch and kf_source_load, but the text may be of any size, and only whole records. `*records`
 * counts those before the block, and after a failure those before the one at fault. */
KF_MUST_USE kf_status kf_cram_fetch(kf_cram *file, kf_block *block, size_t want, uint64_t *records,
                                    kf_error *err);
KF_MUST_USE kf_status kf_cram_load(kf_cram *file, kf_block *block, unsigned worker, uint64_t *records,
                                   kf_error *err);

/* Accepts null. */
void kf_cram_close(kf_cram *file);
