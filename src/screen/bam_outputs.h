/* The headers of a screening's BAM outputs, which must suit the records of every input. */
#ifndef KF_SCREEN_BAM_OUTPUTS_H
#define KF_SCREEN_BAM_OUTPUTS_H

#include "screen/state.h"
#include "seqio/hts/bam_header.h"

/* All zero is new. */
typedef struct {
    kf_bam_header headers[2]; /* For the first files, and for their mates. */
} kf_bam_outputs;

/* Once input `number` is open. The first that is not empty starts the outputs, with a header that has the
 * read groups of all later inputs that are regular files. Later ones are checked against it. */
KF_MUST_USE kf_status kf_bam_outputs_admit(kf_bam_outputs *bam, const kf_screening *screening, size_t number,
                                           kf_error *err);

void kf_bam_outputs_free(kf_bam_outputs *bam);

#endif
