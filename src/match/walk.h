/* Extends a seed through errors. An index of every k-mer is a de Bruijn graph, and a walk aligns the read to
 * a path in it, greedily and a base at a time, until its score has dropped too far (the X-drop of BLAST).
 *
 * A walk is a state machine, so that hundreds can share each round of look-ups: it puts its probes, and then
 * takes their answers. The k-mers that it asks about are not the read's, so it writes them to scratch space.
 * docs/rules.md states the rule. */
#pragma once

#include "match/eightmer_set.h"
#include "match/probes.h"

/* Up to 32 bases that may come next, beside the 64 that came last. */
typedef struct {
    uint64_t words[3];
} kf_candidate;

/* The look-ups of one round. */
typedef struct {
    kf_probes probes;
    uint64_t *end; /* Of its positions. */
    size_t answered;
    size_t candidate_count;
    kf_candidate candidates[KF_ROUND_ROOM + KF_SLACK / sizeof(kf_candidate)];
} kf_walk_round;

/* What a stretch needs in a read of some length. */
typedef struct {
    unsigned seed_hits;
    unsigned complexity; /* Different 8-mers, for `evidence` and `whole_score` alike. At most KF_MAX_SCORE. */
    unsigned evidence;   /* Different 8-mers, less a penalty for each edit. */
    /* Or this score, which is most of the read. Unless `whole_kmers` is 0, the path must then have so many
     * different k-mers, and not be mostly a repeat of one or two bases. */
    uint64_t whole_score;
    unsigned whole_kmers;
    /* From this score on, less evidence will do. In a repeat, one error may lead a walk astray and cost it
     * several edits. */
    uint64_t long_score;
} kf_walk_requirement;

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): the result comes first, for the reader. */
typedef struct {
    /* The stretch so far, which ends at the best score on each side. */
    uint64_t start, end;
    int64_t score;
    bool matches;

    /* Its settings and its state. */
    kf_walk_requirement needed;
    const kf_packed *packed;
    unsigned k;
    bool broken, leftwards, stops_at_match;
    enum { KF_WALK_RUNNING, KF_WALK_BRANCHING, KF_WALK_CHOOSING } state;
    uint64_t floor, ceiling; /* It stays between these. */
    uint64_t at;             /* The boundary between the read's bases that it has passed and the others. */
    kf_u128 path;            /* Its last 64 bases, in the read's order. */
    int64_t drop;            /* Below the best score. */
    unsigned edits, edits_this_side, edits_at_best, eightmers_at_best;
    /* The path's 8-mers that repeat one or two bases, less its others. Each counts as often as it comes. */
    int64_t simple_excess, simple_excess_at_best;
    unsigned step;     /* K-mers to try at once while it runs. */
    unsigned branches; /* A bit for each base with which the path can go on. */
    uint8_t asked[9];  /* The number of probes for each candidate that it has put. */
    kf_eightmer_set eightmers;
} kf_walk;

/* The caller has set `needed`, `packed`, `k`, `broken`, `stops_at_match`, `floor` and `ceiling`. The seed's
 * first k-mer is at `seed`. This and kf_walk_take return false when the walk has ended. */
bool kf_walk_start(kf_walk *walk, uint64_t seed);

/* Adds at most KF_MOST_PROBES probes. */
void kf_walk_put(kf_walk *walk, kf_walk_round *round);

bool kf_walk_take(kf_walk *walk, kf_walk_round *round);
