/* Finds the labels that false positives alone may have put behind a read's best one.
 *
 * Where two references share a read's sequence, each hit that only one of them has is a false positive, and
 * those come one or two at a time. A true difference takes up to k hits in a row from the other. So the best
 * label beats a rival only if one run of its hits holds several k-mers that the rival lacks.
 * docs/rules.md states the rule. */
#pragma once

#include "labels/lookup.h"
#include "match/rule.h"

enum { KF_TRACK_CHUNK = 256 };

/* The sets of labels that one index gives the k-mers of a batch. Most leads are settled by a few k-mers, so
 * they are looked up in growing chunks, as they are needed. */
typedef struct {
    const kf_matcher *matcher;
    kf_panel panel;
    const uint64_t *words; /* In which the sets lie. */
    const uint32_t *sets;  /* Of the positions `known`. */
    kf_run known;
    uint32_t chunk[KF_TRACK_CHUNK + 1]; /* kf_end_of_set reads one past the end. */
} kf_track;

/* `batch_sets` may be null. Otherwise it has the set of each position of the reads that will be asked about.
 */
void kf_track_start(kf_track *track, const kf_matcher *matcher, kf_panel panel, const uint32_t *batch_sets);

/* The best label of a read or pair. The caller sets all but `anchor`. */
typedef struct {
    const kf_packed *packed;
    const kf_span *reads[2]; /* Those that match it. */
    size_t read_count;
    kf_track *track;
    uint32_t label;
    unsigned decisive; /* The k-mers that a rival must lack in one run. */

    kf_run anchor; /* Hits of which a label that does not match needs most, to be a rival at all. */
    const kf_span *anchor_read;
} kf_best;

/* So many false positives in one run are rare enough in reads of these k-mers, in any of these indexes. */
unsigned kf_decisive_misses(double fpr, uint64_t kmers, size_t indexes);

/* `largest_k` is that of all the indexes. */
void kf_best_find_anchor(kf_best *best, unsigned largest_k);

/* False if its hits come in runs too short to be told from false positives, or to hold the other's k-mers. */
bool kf_best_can_compare(const kf_best *best, const kf_track *other);

typedef struct {
    uint32_t label;
    bool leads; /* Whatever the chance. */
} kf_matching_label;

typedef struct {
    uint32_t label;
    uint32_t misses; /* In the present run of the best label's hits. */
} kf_rival;

/* `matching` has, in order, the labels of the track's index that match. Fills `rivals` with a kf_rival for
 * each of its labels that does not lead, but that `best` does not beat, in order. */
KF_MUST_USE kf_status kf_find_rivals(const kf_best *best, kf_track *track, const kf_matching_label *matching,
                                     size_t count, kf_eightmers *scratch, kf_buffer *rivals, kf_error *err);
