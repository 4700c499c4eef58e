#include "match/walk.h"

enum {
    EDIT_SCORE = -3,
    EDIT_EVIDENCE = -4,
    LONG_EVIDENCE = 15,
    MOST_DROP = 12,
    MOST_EDITS = 16, /* On each side. That bounds the work for a seed, and the 8-mers of a stretch that does
                        not match. */
    LOOK_AHEAD = 4,  /* K-mers after an edit, by which it is chosen. */
    FIRST_STEP = 16,
    WORD_BASES = 32,
    BASES = 4,
};

/* A walk that has not matched has fewer 8-mers than this, even beyond its best. */
_Static_assert(KF_MAX_SCORE + 3 * MOST_EDITS * -EDIT_EVIDENCE + KF_MAX_K < KF_EIGHTMER_SLOTS,
               "the set never fills");

/* In the order in which they win a tie. A base is inserted in the read, or deleted from it. */
typedef enum { SUBSTITUTION, INSERTION, DELETION } edit_kind;

/* Some bases in the order in which the walk meets them, the first lowest. */
typedef struct {
    uint64_t word;
    unsigned count;
} next_bases;

static uint64_t room_ahead(const kf_walk *walk)
{
    return walk->leftwards ? walk->at - walk->floor : walk->ceiling - walk->at;
}

/* The read's bases after `skipped` more, as far as they are bases. */
KF_INLINE next_bases read_ahead(const kf_walk *walk, unsigned skipped, unsigned most)
{
    uint64_t room = room_ahead(walk);
    unsigned count = (unsigned)KF_MIN(room - KF_MIN(room, skipped), most);
    for (unsigned i = 0; walk->broken && i < count; i++) {
        uint64_t position = walk->leftwards ? walk->at - 1 - skipped - i : walk->at + skipped + i;
        if (walk->packed->breaks[position / 64] >> position % 64 & 1)
            count = i;
    }
    if (count == 0)
        return (next_bases){0};
    if (!walk->leftwards)
        return (next_bases){kf_window_at(walk->packed->bases, walk->at + skipped), count};
    uint64_t window = kf_window_at(walk->packed->bases, walk->at - skipped - count);
    return (next_bases){kf_reverse_bases(window) >> 2 * (WORD_BASES - count), count};
}

/* Asks about the k-mer that each base from number `first` on would add to the path. */
KF_INLINE unsigned put_candidate(const kf_walk *walk, kf_walk_round *round, next_bases next, unsigned first)
{
    uint64_t *words = round->candidates[round->candidate_count].words, low = (uint64_t)walk->path,
             high = (uint64_t)(walk->path >> 64);
    uint64_t origin = round->candidate_count * sizeof(kf_candidate) * 4;
    unsigned count = next.count - first;
    round->candidate_count += count > 0;
    if (walk->leftwards) {
        memcpy(words, (uint64_t[]){kf_reverse_bases(next.word), low, high}, sizeof(kf_candidate));
        round->end = kf_put_probes(round->end, origin + WORD_BASES - 1 - first, -1, count);
    } else {
        memcpy(words, (uint64_t[]){low, high, next.word}, sizeof(kf_candidate));
        round->end = kf_put_probes(round->end, origin + 2 * WORD_BASES + 1 - walk->k + first, 1, count);
    }
    return count;
}

KF_INLINE void count_eightmer(kf_walk *walk, uint16_t eightmer)
{
    enum { TWO_BASES = 4, SIX_BASES = 0xfff }; /* A shift, and a mask. */
    walk->simple_excess += (eightmer & SIX_BASES) == eightmer >> TWO_BASES ? 1 : -1;
    kf_eightmer_set_add(&walk->eightmers, eightmer);
}

KF_INLINE void extend_path(kf_walk *walk, unsigned base)
{
    walk->path = walk->leftwards ? walk->path << 2 | base : walk->path >> 2 | (kf_u128)base << 126;
    if (!walk->matches)
        count_eightmer(walk, (uint16_t)(walk->leftwards ? walk->path : walk->path >> 112));
}

KF_INLINE void pass_base(kf_walk *walk)
{
    if (walk->leftwards)
        walk->at--;
    else
        walk->at++;
}

/* A path that circles in a repeat has as many different k-mers as 8-mers. If the repeat is its own reverse
 * complement, as ATAT is, the index sees only half as many. */
static unsigned different_kmers(const kf_eightmer_set *eightmers)
{
    unsigned halves = 0, slot;
    for (unsigned i = 0; i < eightmers->size; i++) {
        uint64_t eightmer = eightmers->slots[eightmers->order[i]];
        uint16_t other_strand = (uint16_t)(~kf_reverse_bases(eightmer) >> 2 * (WORD_BASES - 8));
        halves += kf_eightmer_set_find(eightmers, other_strand, &slot) ? 1 : 2;
    }
    return halves / 2;
}

/* Whether the read as a whole is one of the reference's own repeats. */
KF_INLINE bool is_whole_repeat(const kf_walk *walk)
{
    if ((uint64_t)walk->score < walk->needed.whole_score)
        return false;
    return walk->needed.whole_kmers == 0 ||
           (walk->simple_excess <= 0 && different_kmers(&walk->eightmers) >= walk->needed.whole_kmers);
}

KF_INLINE void record_best(kf_walk *walk)
{
    if (walk->matches)
        return;
    walk->edits_at_best = walk->edits;
    walk->eightmers_at_best = walk->eightmers.size;
    walk->simple_excess_at_best = walk->simple_excess;
    int evidence = (int)walk->eightmers.size + EDIT_EVIDENCE * (int)walk->edits;
    if ((uint64_t)walk->score >= walk->needed.long_score)
        evidence += LONG_EVIDENCE;
    walk->matches = (evidence >= (int)walk->needed.evidence || is_whole_repeat(walk)) &&
                    walk->eightmers.size >= walk->needed.complexity;
}

static kf_u128 bases_from(const kf_walk *walk, uint64_t start)
{
    return (kf_u128)kf_window_at(walk->packed->bases, start + WORD_BASES) << 64 |
           kf_window_at(walk->packed->bases, start);
}

static void start_direction(kf_walk *walk, bool leftwards)
{
    walk->leftwards = leftwards;
    walk->at = leftwards ? walk->start : walk->end;
    walk->drop = 0;
    walk->edits_this_side = 0;
    walk->step = FIRST_STEP;
    walk->state = KF_WALK_RUNNING;
}

/* Ends the walk on this side at its best score, and starts on the left side. False if no side remains. */
static bool turn_left(kf_walk *walk)
{
    if (walk->leftwards || walk->start == walk->floor)
        return false;
    start_direction(walk, true);
    walk->path = bases_from(walk, walk->start);
    walk->edits = walk->edits_at_best;
    walk->simple_excess = walk->simple_excess_at_best;
    kf_eightmer_set_shrink(&walk->eightmers, walk->eightmers_at_best);
    return true;
}

static bool can_continue(kf_walk *walk)
{
    if (walk->matches && walk->stops_at_match)
        return false;
    return room_ahead(walk) > 0 || turn_left(walk);
}

bool kf_walk_start(kf_walk *walk, uint64_t seed)
{
    unsigned bases = walk->k + walk->needed.seed_hits - 1, known = KF_MIN(bases, 2 * WORD_BASES);
    walk->start = seed;
    walk->end = seed + bases;
    walk->score = bases;
    walk->matches = false;
    walk->edits = 0;
    walk->simple_excess = 0;
    kf_eightmer_set_clear(&walk->eightmers);
    for (uint64_t at = seed; at + KF_EIGHTMER_OVERLAP < walk->end; at++)
        count_eightmer(walk, (uint16_t)kf_window_at(walk->packed->bases, at));
    record_best(walk);
    start_direction(walk, false);
    walk->path = bases_from(walk, walk->end - known) << 2 * (2 * WORD_BASES - known);
    return can_continue(walk);
}

/* The bases that the path would take after an edit, of which the first is the edit's own unless it is an
 * insertion. They are none if that edit is not possible. */
KF_INLINE next_bases bases_after(const kf_walk *walk, edit_kind kind, unsigned base)
{
    next_bases next = read_ahead(walk, kind != DELETION, LOOK_AHEAD);
    if (kind == INSERTION)
        return next;
    return (next_bases){next.word << 2 | base, next.count + 1};
}

/* Edits are numbered in the order in which they win a tie: substitutions, the insertion, deletions. */
enum { EDITS = 2 * BASES + 1 };

KF_INLINE edit_kind kind_of(unsigned edit)
{
    return edit < BASES ? SUBSTITUTION : edit == BASES ? INSERTION : DELETION;
}

KF_INLINE unsigned base_of(unsigned edit)
{
    return edit < BASES ? edit : (edit - 1) % BASES;
}

KF_INLINE bool is_possible(const kf_walk *walk, unsigned edit)
{
    return kind_of(edit) == INSERTION || walk->branches >> base_of(edit) & 1;
}

void kf_walk_put(kf_walk *walk, kf_walk_round *round)
{
    switch (walk->state) {
    case KF_WALK_RUNNING:
        walk->asked[0] = (uint8_t)put_candidate(walk, round, read_ahead(walk, 0, walk->step), 0);
        break;
    case KF_WALK_BRANCHING:
        for (unsigned base = 0; base < BASES; base++)
            put_candidate(walk, round, (next_bases){base, 1}, 0);
        break;
    case KF_WALK_CHOOSING:
        for (unsigned edit = 0; edit < EDITS; edit++)
            if (is_possible(walk, edit))
                walk->asked[edit] = (uint8_t)put_candidate(
                    walk, round, bases_after(walk, kind_of(edit), base_of(edit)), kind_of(edit) != INSERTION);
    }
}

static unsigned take_leading_hits(kf_walk_round *round, unsigned count)
{
    return (unsigned)__builtin_ctzll(~kf_take_hits(&round->probes, &round->answered, count));
}

static bool run(kf_walk *walk, unsigned hits)
{
    uint64_t word = read_ahead(walk, 0, hits).word;
    for (unsigned i = 0; i < hits; i++, word >>= 2) {
        extend_path(walk, word & 3);
        pass_base(walk);
        if (walk->drop > 0) {
            walk->drop--;
            continue;
        }
        walk->score++;
        if (walk->leftwards)
            walk->start = walk->at;
        else
            walk->end = walk->at;
        record_best(walk);
    }
    bool clear = hits == walk->step;
    walk->step = clear ? WORD_BASES : FIRST_STEP;
    walk->state = clear ? KF_WALK_RUNNING : KF_WALK_BRANCHING;
    /* One more edit would end the walk on this side, so none is chosen. */
    if (!clear && (walk->drop - EDIT_SCORE >= MOST_DROP || walk->edits_this_side == MOST_EDITS) &&
        !(walk->matches && walk->stops_at_match))
        return turn_left(walk);
    return can_continue(walk);
}

static bool choose(kf_walk *walk, kf_walk_round *round)
{
    unsigned best = 0;
    int most = -1;
    for (unsigned edit = 0; edit < EDITS; edit++) {
        int hits = is_possible(walk, edit) ? (int)take_leading_hits(round, walk->asked[edit]) : -1;
        best = hits > most ? edit : best;
        most = KF_MAX(most, hits);
    }
    if (kind_of(best) != INSERTION)
        extend_path(walk, base_of(best));
    if (kind_of(best) != DELETION)
        pass_base(walk);
    walk->drop -= EDIT_SCORE;
    walk->edits++;
    walk->edits_this_side++;
    walk->state = KF_WALK_RUNNING;
    return can_continue(walk);
}

bool kf_walk_take(kf_walk *walk, kf_walk_round *round)
{
    if (walk->state == KF_WALK_RUNNING)
        return run(walk, take_leading_hits(round, walk->asked[0]));
    if (walk->state == KF_WALK_CHOOSING)
        return choose(walk, round);
    walk->branches = (unsigned)kf_take_hits(&round->probes, &round->answered, BASES);
    walk->state = KF_WALK_CHOOSING;
    return walk->branches || turn_left(walk);
}
