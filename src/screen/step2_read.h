/* Sends each read or pair to a bin, and writes it to that bin's outputs. Filtering is the case of one index.
 */
#ifndef KF_SCREEN_STEP2_READ_H
#define KF_SCREEN_STEP2_READ_H

#include "screen/state.h"

/* Checks the options that concern pairs and the files of reads. */
KF_MUST_USE kf_status kf_check_read_settings(const kf_screen_options *options, kf_error *err);

/* Which reads of one file are to be pairs. */
kf_pairing kf_pairing_to_read(const kf_screen_options *options);

KF_MUST_USE kf_status kf_sort_reads(kf_screening *screening, kf_error *err);

#endif
