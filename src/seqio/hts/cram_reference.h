/* Which reference a CRAM file is decoded against: the one that the user named, an embedded one or none. */
#pragma once

#include "base/error.h"

#include <htslib/sam.h>

typedef struct kf_cram_reference kf_cram_reference;

/* Leaves the decoder no way to look for a reference by itself, on a network or off it. */
KF_MUST_USE kf_status kf_cram_forbid_search(htsFile *file, kf_error *err);

/* Gives the decoder a FASTA file, beside which nothing is written. `header` is the file's own, and must
 * outlive `*reference`, which is to be freed after a failure too. */
KF_MUST_USE kf_status kf_cram_reference_open(kf_cram_reference **reference, htsFile *file, sam_hdr_t *header,
                                             const char *path, kf_error *err);

/* Compares a sequence with the header's length and checksum, the first time that it is asked about. htslib
 * does not, for a slice that spans several sequences, and would give wrong bases without a word. Threads may
 * ask at once. */
KF_MUST_USE kf_status kf_cram_reference_verify(kf_cram_reference *reference, int sequence, kf_error *err);

/* Of a sequence of the header; 0 if the FASTA file lacks it. */
uint64_t kf_cram_reference_length(const kf_cram_reference *reference, int sequence);

/* Accepts null. */
void kf_cram_reference_free(kf_cram_reference *reference);
