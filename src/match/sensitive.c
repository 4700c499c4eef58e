#include "match/sensitive.h"

#include "match/walk.h"

/* What the defaults allow for each of two kinds of chance: false positives, and a true similarity to a
 * reference of this many k-mers, on both strands. Edits multiply those a few times, which leaves them below
 * 1e-5. */
#define CHANCE 1e-6
#define LARGE_REFERENCE 0x1p33

/* The chance allowed that all the k-mers of a simple repeat are false positives. Three at 1% are within it.
 */
#define REPEAT_CHANCE 2e-6

/* The highest rate, per k-mer, of seeds that consist only of false positives. */
#define FALSE_SEEDS 0.02

enum {
    SHORT_READ = 80, /* A read below this has little room for a seed, and few k-mers to try. */
    SEED_HITS = 2,
    SMALL_K_SEED_HITS = 3, /* Below the default k, more seeds come from simple repeats and lead nowhere. */
    LEAST_WHOLE_READ = 50,
    LEAST_LONG_SCORE = 100,
    /* Repeats are shared between unrelated genomes more often than chance has it, so the score must be
       higher. */
    REPEAT_MARGIN = 11,
    SHORT_READ_SCORE = 12,
    /* A walk may go so far back into the stretch before, which keeps the time linear. */
    MOST_OVERLAP = 64,
    CURSORS = 256,
    READS_PER_ROUND = KF_ROUND / KF_MOST_PROBES,
};

static unsigned bases_beyond_chance(uint64_t length)
{
    return kf_steps_down((double)length * LARGE_REFERENCE, 0.25, CHANCE);
}

unsigned kf_least_safe_score(const kf_matcher *matcher, uint64_t length)
{
    unsigned bases = matcher->kmer.k - 1 + kf_steps_down((double)length, kf_matcher_fpr(matcher), CHANCE);
    return KF_MAX(bases, bases_beyond_chance(length)) - KF_EIGHTMER_OVERLAP;
}

unsigned kf_seed_hits(const kf_matcher *matcher, uint64_t length)
{
    unsigned usual = matcher->kmer.k < KF_DEFAULT_K ? SMALL_K_SEED_HITS : SEED_HITS;
    unsigned hits =
        KF_MAX(length < SHORT_READ ? 1 : usual, kf_steps_down(1, kf_matcher_fpr(matcher), FALSE_SEEDS));
    unsigned least_bases = KF_EIGHTMER_OVERLAP + 1, k = matcher->kmer.k; /* A seed holds an 8-mer at least. */
    return k + hits - 1 >= least_bases ? hits : least_bases + 1 - k;
}

static kf_walk_requirement requirement_for(const kf_matcher *matcher, uint64_t length)
{
    unsigned safe = kf_least_safe_score(matcher, length);
    uint64_t usual = KF_MIN(SHORT_READ_SCORE + length / 3,
                            bases_beyond_chance(length) - KF_EIGHTMER_OVERLAP + REPEAT_MARGIN);
    uint64_t nine_tenths = kf_div_up(9 * length, 10);
    bool proves = length >= LEAST_WHOLE_READ && nine_tenths >= safe + KF_EIGHTMER_OVERLAP;
    int complexity = matcher->rule.min_complexity;
    return (kf_walk_requirement){
        .seed_hits = kf_seed_hits(matcher, length),
        .complexity = (unsigned)KF_MIN(KF_MAX(complexity, 0), KF_MAX_SCORE),
        .evidence = matcher->rule.min_score ? matcher->rule.min_score : (unsigned)KF_MAX(safe, usual),
        .whole_score = proves ? nine_tenths : UINT64_MAX,
        .whole_kmers = complexity == KMERFILT_ANY_COMPLEXITY
                           ? 0
                           : kf_steps_down(1, kf_matcher_fpr(matcher), REPEAT_CHANCE),
        .long_score = KF_MAX(kf_div_up(7 * length, 10), LEAST_LONG_SCORE)};
}

/* The state of one read. A seed of n hits holds a point of any grid of every n-th k-mer, so only the grid is
 * probed, and then the neighbours of each of its hits. Positions are those of k-mers, in the batch. */
typedef struct {
    size_t read;
    enum { ON_GRID, AT_HIT, WALKING } state;
    uint64_t next_run;
    uint64_t from, end;         /* What is left of the run of k-mers: no seed starts below `from`. */
    uint64_t grid;              /* The first grid point that has not been probed. */
    uint64_t found, found_from; /* A bit for each grid hit still to be tried, from that point on. */
    uint64_t first;             /* Of the probes that it has planned, */
    unsigned count;             /* and their number. */
    kf_walk walk;
} cursor;

typedef struct {
    kf_probes probes;
    kf_walk_round round;
    kf_eightmers eightmers;
    cursor cursors[CURSORS];
} workspace;

typedef struct {
    const kf_matcher *matcher;
    const kf_packed *packed;
    uint64_t *covered, *marks;
    bool *may_be_exact;
    workspace *space;
    uint64_t length;            /* Of the latest read, */
    kf_walk_requirement needed; /* and what follows from that. */
} search;

/* Each step below plans the next probes and returns true, or returns false when the read is done with. */

static bool plan_grid(const search *s, cursor *r)
{
    unsigned hits = r->walk.needed.seed_hits;
    r->grid = KF_MAX(r->grid, r->from + hits - 1);
    while (r->grid >= r->end) {
        kf_run run;
        if (!kf_next_run(s->packed, s->matcher->kmer.k, &r->next_run, r->walk.ceiling, &run))
            return false;
        r->from = KF_MAX(r->from, run.start);
        r->end = run.end;
        r->grid = r->from + hits - 1;
    }
    r->state = ON_GRID;
    r->first = r->grid;
    r->count = (uint32_t)KF_MIN(r->end - 1 - r->grid, (KF_MOST_PROBES - 1) * hits) / hits + 1;
    return true;
}

static bool plan_next(const search *s, cursor *r)
{
    unsigned hits = r->walk.needed.seed_hits;
    for (; r->found; r->found &= r->found - 1) {
        uint64_t hit = r->found_from + (uint64_t)__builtin_ctzll(r->found) * hits;
        if (hit < r->from)
            continue;
        r->found &= r->found - 1;
        r->state = AT_HIT;
        r->first = KF_MAX(r->from, hit + 1 - hits);
        r->count = (unsigned)(KF_MIN(hit + hits, r->end) - r->first);
        return true;
    }
    return plan_grid(s, r);
}

/* A walk counts few of its 8-mers. If more are asked for, it goes to its end, and the read's are counted. */
static bool needs_many_eightmers(const search *s)
{
    return s->matcher->rule.min_complexity > KF_MAX_SCORE;
}

static bool after_walk(const search *s, cursor *r)
{
    kf_walk *walk = &r->walk;
    if (walk->matches && needs_many_eightmers(s))
        walk->matches = kf_is_complex(s->matcher, &s->space->eightmers, s->packed->bases, walk->start,
                                      walk->end, (unsigned)s->matcher->rule.min_complexity);
    if (walk->matches && !s->marks) {
        s->covered[r->read] = walk->end - walk->start;
        return false;
    }
    if (walk->matches)
        kf_set_bits(s->marks, walk->start, walk->end);
    walk->floor = KF_MAX(walk->floor + MOST_OVERLAP, walk->end) - MOST_OVERLAP;
    r->from = walk->end + 1 - walk->k;
    return plan_next(s, r);
}

static bool after_probes(const search *s, cursor *r, uint64_t answers)
{
    unsigned hits = r->walk.needed.seed_hits;
    if (r->state == ON_GRID) {
        r->found = answers;
        r->found_from = r->grid;
        r->grid += (uint64_t)r->count * hits;
        return plan_next(s, r);
    }
    for (unsigned i = 1; i < hits; i++)
        answers &= answers >> 1;
    if (!answers)
        return plan_next(s, r);
    r->state = WALKING;
    s->may_be_exact[r->read] = true;
    return kf_walk_start(&r->walk, r->first + (uint64_t)__builtin_ctzll(answers)) || after_walk(s, r);
}

static kf_walk_requirement cached_requirement(search *s, const kf_span *span)
{
    if (span->end - span->start != s->length) {
        s->length = span->end - span->start;
        s->needed = requirement_for(s->matcher, s->length);
    }
    return s->needed;
}

/* Most reads of the reference start with an exact stretch that matches. Two rounds of look-ups find that, for
 * much less than a walk. */
static void match_read_starts(const search *s, size_t first, size_t count)
{
    const kf_span *spans = s->packed->spans + first;
    kf_probes *probes = &s->space->probes;
    unsigned k = s->matcher->kmer.k, kmers[READS_PER_ROUND], complexity[READS_PER_ROUND];
    size_t answered = 0;
    uint64_t *end = probes->positions;
    for (size_t i = 0; i < count; i++) {
        uint64_t length = spans[i].end - spans[i].start;
        kf_requirement needed = kf_requirement_for(s->matcher, KF_MAX(length, k));
        bool fits = !spans[i].broken && needed.hits + k - 1 <= length && needed.hits <= KF_MOST_PROBES;
        kmers[i] = fits ? (unsigned)needed.hits : 0;
        complexity[i] = needed.complexity;
        *end = spans[i].start + kmers[i] - 1;
        end += fits;
    }
    kf_probe(s->matcher, s->packed->bases, probes, end);
    end = probes->positions;
    for (size_t i = 0; i < count; i++) {
        kmers[i] *= (unsigned)kf_take_hits(probes, &answered, kmers[i] > 0);
        end = kf_put_probes(end, spans[i].start, 1, kmers[i] - (kmers[i] > 0));
    }
    kf_probe(s->matcher, s->packed->bases, probes, end);
    answered = 0;
    for (size_t i = 0; i < count; i++)
        if (kmers[i] > 0 && kf_take_hits(probes, &answered, kmers[i] - 1) == kf_low_mask(kmers[i] - 1) &&
            kf_is_complex(s->matcher, &s->space->eightmers, s->packed->bases, spans[i].start,
                          spans[i].start + kmers[i] + k - 1, complexity[i]))
            s->covered[first + i] = kmers[i] + k - 1;
}

static bool start_read(search *s, cursor *r, size_t read)
{
    const kf_span *span = &s->packed->spans[read];
    if (s->covered[read] > 0 || span->end - span->start < s->matcher->kmer.k)
        return false;
    kf_walk *walk = &r->walk;
    walk->needed = cached_requirement(s, span);
    s->may_be_exact[read] = kf_requirement_for(s->matcher, s->length).hits < walk->needed.seed_hits;
    walk->packed = s->packed;
    walk->k = s->matcher->kmer.k;
    walk->broken = span->broken;
    walk->stops_at_match = !s->marks && !needs_many_eightmers(s);
    walk->floor = r->from = r->end = r->grid = r->next_run = span->start;
    walk->ceiling = span->end;
    r->read = read;
    r->found = 0;
    return plan_grid(s, r);
}

/* Returns the number of cursors, from the first, that are still at work. */
static size_t run_round(const search *s, cursor **active, size_t count)
{
    kf_probes *probes = &s->space->probes;
    kf_walk_round *round = &s->space->round;
    uint64_t *end = probes->positions;
    size_t issued = 0, answered = 0, alive = 0;
    round->end = round->probes.positions;
    round->answered = round->candidate_count = 0;
    while (issued < count && end < probes->positions + KF_ROUND &&
           round->end < round->probes.positions + KF_ROUND) {
        cursor *r = active[issued++];
        if (r->state == WALKING)
            kf_walk_put(&r->walk, round);
        else
            end = kf_put_probes(end, r->first, r->state == ON_GRID ? r->walk.needed.seed_hits : 1, r->count);
    }
    kf_probe(s->matcher, s->packed->bases, probes, end);
    kf_probe(s->matcher, (const uint8_t *)round->candidates, &round->probes, round->end);
    for (size_t i = 0; i < count; i++) {
        cursor *r = active[i];
        bool goes_on = i >= issued ||
                       (r->state == WALKING ? kf_walk_take(&r->walk, round) || after_walk(s, r)
                                            : after_probes(s, r, kf_take_hits(probes, &answered, r->count)));
        active[i] = active[alive];
        active[alive] = r;
        alive += goes_on;
    }
    return alive;
}

kf_status kf_walk_reads(const kf_matcher *matcher, const kf_packed *packed, kf_buffer *scratch,
                        uint64_t *covered, uint64_t *marks, bool *may_be_exact, kf_error *err)
{
    KF_TRY(kf_buffer_renew(scratch, sizeof(workspace), err));
    search s = {matcher, packed, covered, marks, may_be_exact, (workspace *)scratch->data};
    memset(covered, 0, packed->count * sizeof *covered);
    memset(may_be_exact, 0, packed->count * sizeof *may_be_exact);
    memset(&s.space->eightmers, 0, sizeof s.space->eightmers);
    for (size_t first = 0; !marks && first < packed->count; first += READS_PER_ROUND)
        match_read_starts(&s, first, KF_MIN(packed->count - first, READS_PER_ROUND));
    cursor *active[CURSORS];
    for (size_t i = 0; i < CURSORS; i++)
        active[i] = &s.space->cursors[i];
    for (size_t next = 0, count = 0; count > 0 || next < packed->count;) {
        while (count < CURSORS && next < packed->count)
            count += start_read(&s, active[count], next++);
        count = run_round(&s, active, count);
    }
    return KF_OK;
}
