/* Checks that reads which are paired by their places, in two files or in turn in one, are named as mates. */
#pragma once

#include "base/error.h"
#include "seqio/names.h"

/* The caller fills in the first group of fields, and zeroes the others. */
typedef struct {
    const char *files[2]; /* The same twice if the mates are interleaved. */
    bool interleaved;
    bool flagged; /* The reads are alignments, whose flags say which mate each is. */

    /* What the first two pairs have shown. */
    unsigned pairs_seen;
    bool numbered_ends; /* Mates are X_1 and X_2, or X:1 and X:2. */
    kf_shown_name first_names[2];
    uint64_t first_checksum;
} kf_mate_check;

enum { KF_PAIRS_TO_LEARN_FROM = 2 };

/* Serial, for each of the first pairs. X_1 and X_2 are mates only if the second pair is named in the same
 * way, with another X; otherwise they are neighbouring reads, or the names of two samples. */
KF_MUST_USE kf_status kf_learn_mate_names(kf_mate_check *check, const kf_record *a, const kf_record *b,
                                          kf_error *err);

/* Parallel, for `count` records with mates next to each other, which follow `earlier` pairs. `numbered_ends`
 * is the check's, as it was once it had learnt from these pairs. */
KF_MUST_USE kf_status kf_check_mate_names(const kf_mate_check *check, bool numbered_ends,
                                          const kf_record *records, size_t count, uint64_t earlier,
                                          kf_error *err);

/* Adds the remedy for alignments whose mates are not next to each other. */
void kf_advise_collating(kf_error *err);
