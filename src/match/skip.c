/* A matching stretch holds at least r consecutive hits, so it holds a point of any grid of every r-th
 * k-mer. Only the grid is probed, and around each of its hits the stretch is grown until it matches or
 * ends. Hundreds of reads advance together, a round of look-ups at a time, so that their cache misses
 * overlap. */
#include "match/skip.h"

#include "match/probes.h"
#include "match/scan.h"

enum {
    CURSORS = 512,
    FIRST_REACH = 1,  /* Grid points in a read's first probe, which settles on which side to look next. */
    USUAL_REACH = 16, /* In its second: the whole grid of a short read. Also the first step along a flank. */
};

/* Beyond this a batch is one huge sequence, which the full scan shares among threads. */
#define SHARED_POSITIONS (16 * (uint64_t)KF_SPLIT_POSITIONS)

/* The state of one read. Positions are those of k-mers, in the batch. */
typedef struct {
    size_t read;
    kf_requirement needed;
    kf_cover cover;
    uint64_t next_run;          /* Where to look for the run of k-mers after this one. */
    uint64_t floor, end;        /* What is left of the run: no unseen stretch starts below `floor`. */
    uint64_t grid;              /* The first grid point that has not been probed. */
    uint64_t found, found_from; /* A bit for each grid hit still to be grown, from that point on. */
    uint64_t low, high;         /* The hits of the stretch being grown; equal if there is none. */
    uint64_t judged;            /* Their number when its complexity was last tested. */
    unsigned left, right;       /* Probes to make on each flank, or in `right` on the grid. */
    unsigned reach;             /* Grid points to probe at once. */
    bool left_open, right_open;
} cursor;

typedef struct {
    kf_eightmers eightmers;
    cursor cursors[CURSORS];
    kf_probes probes;
} workspace;

typedef struct {
    const kf_matcher *matcher;
    const kf_packed *packed;
    kf_match_goal goal;
    bool any_stretch; /* One matching stretch settles a read. */
    uint64_t *covered, *marks;
    workspace *space;
} skipper;

/* Each step below plans the cursor's next probes and returns true, or settles its read and returns false. */

KF_INLINE bool settle(const skipper *s, const cursor *c)
{
    const kf_span *span = &s->packed->spans[c->read];
    bool match = kf_covers_enough(s->matcher, c->cover.bases, span->end - span->start);
    s->covered[c->read] = match ? c->cover.bases : 0;
    return false;
}

KF_INLINE void enter_run(cursor *c, kf_run run)
{
    c->floor = run.start;
    c->end = run.end;
    c->grid = run.start + c->needed.hits - 1;
}

KF_INLINE bool plan_grid(const skipper *s, cursor *c)
{
    c->grid = KF_MAX(c->grid, c->floor + c->needed.hits - 1);
    while (c->grid >= c->end) {
        kf_run run;
        if (!kf_next_run(s->packed, s->matcher->kmer.k, &c->next_run, s->packed->spans[c->read].end, &run))
            return settle(s, c);
        enter_run(c, run);
    }
    uint64_t span = c->end - 1 - c->grid;
    c->low = c->high = 0;
    c->left = 0;
    c->right = span >= (c->reach - 1) * c->needed.hits ? c->reach : (unsigned)(span / c->needed.hits) + 1;
    return true;
}

KF_INLINE void plan_flanks(cursor *c, uint64_t left, uint64_t right)
{
    c->left = c->left_open ? (unsigned)KF_MIN(KF_MIN(left, c->low - c->floor), KF_MOST_PROBES) : 0;
    c->right = c->right_open ? (unsigned)KF_MIN(KF_MIN(right, c->end - c->high), KF_MOST_PROBES) : 0;
}

/* Starts on the next grid hit that no stretch has passed, or goes on along the grid. */
KF_INLINE bool plan_next(const skipper *s, cursor *c)
{
    for (; c->found; c->found &= c->found - 1) {
        uint64_t hit = c->found_from + (uint64_t)__builtin_ctzll(c->found) * c->needed.hits;
        if (hit < c->floor)
            continue;
        /* The grid point before this one was a miss, or lies before the floor. */
        c->floor = KF_MAX(c->floor, hit + 1 - c->needed.hits);
        c->low = hit;
        c->high = hit + 1;
        c->judged = 0;
        c->left_open = c->low > c->floor;
        c->right_open = c->high < c->end;
        /* A hit on a read's very first probe is most likely true; a later one may well be false. */
        if (c->reach == FIRST_REACH)
            plan_flanks(c, KF_MOST_PROBES, s->any_stretch ? 0 : USUAL_REACH);
        else
            plan_flanks(c, 1, 1);
        c->reach = KF_MAX(c->reach, USUAL_REACH);
        return true;
    }
    c->reach = c->reach == FIRST_REACH ? USUAL_REACH : KF_MOST_PROBES;
    return plan_grid(s, c);
}

KF_INLINE bool after_grid(const skipper *s, cursor *c, uint64_t hits)
{
    c->found = hits;
    c->found_from = c->grid;
    c->grid += c->right * c->needed.hits;
    return plan_next(s, c);
}

KF_INLINE unsigned leading_hits(uint64_t hits)
{
    return ~hits ? (unsigned)__builtin_ctzll(~hits) : KF_MOST_PROBES;
}

KF_INLINE bool after_flanks(const skipper *s, cursor *c, uint64_t left_hits, uint64_t right_hits)
{
    unsigned left = leading_hits(left_hits), right = leading_hits(right_hits);
    c->low -= left;
    c->high += right;
    c->left_open &= left == c->left && c->low > c->floor;
    c->right_open &= right == c->right && c->high < c->end;

    /* A stretch that is still growing is judged only when it has doubled, to keep the time linear. */
    uint64_t size = c->high - c->low, end = c->high + s->matcher->kmer.k - 1;
    bool open = c->left_open || c->right_open;
    if (size >= c->needed.hits && (!open || (s->any_stretch && size >= 2 * c->judged))) {
        c->judged = size;
        if (kf_is_complex(s->matcher, &s->space->eightmers, s->packed->bases, c->low, end,
                          c->needed.complexity)) {
            const kf_span *span = &s->packed->spans[c->read];
            kf_cover_add(&c->cover, c->low, end);
            if (s->marks)
                kf_set_bits(s->marks, c->low, end);
            if (s->any_stretch || (s->goal == KF_WANT_MATCH &&
                                   kf_covers_enough(s->matcher, c->cover.bases, span->end - span->start))) {
                s->covered[c->read] = c->cover.bases;
                return false;
            }
        }
    }
    if (open) {
        uint64_t lacking = c->needed.hits - KF_MIN(size, c->needed.hits);
        plan_flanks(c, KF_MOST_PROBES, s->any_stretch && lacking ? lacking : 2 * size);
        return true;
    }
    c->floor = c->high + 1;
    return plan_next(s, c);
}

KF_INLINE bool start_read(const skipper *s, cursor *c, size_t read)
{
    const kf_span *span = &s->packed->spans[read];
    unsigned k = s->matcher->kmer.k;
    s->covered[read] = 0;
    if (span->end - span->start < k)
        return false;
    c->read = read;
    c->needed = kf_requirement_for(s->matcher, span->end - span->start);
    c->cover = (kf_cover){0};
    c->found = 0;
    c->reach = FIRST_REACH;
    c->next_run = span->broken ? span->start : span->end;
    enter_run(c, (kf_run){span->start, span->broken ? span->start : span->end - k + 1});
    return plan_grid(s, c);
}

KF_INLINE uint64_t *issue(const cursor *c, uint64_t *out)
{
    if (c->low == c->high)
        return kf_put_probes(out, c->grid, (int64_t)c->needed.hits, c->right);
    return kf_put_probes(kf_put_probes(out, c->low - 1, -1, c->left), c->high, 1, c->right);
}

/* The cursors, of which the first `count` are at work. */
typedef struct {
    cursor *cursors[CURSORS];
    size_t count;
} cursor_list;

static void run_round(const skipper *s, cursor_list *active)
{
    kf_probes *probes = &s->space->probes;
    uint64_t *end = probes->positions;
    size_t issued = 0, alive = 0, answered = 0;
    while (issued < active->count && end < probes->positions + KF_ROUND)
        end = issue(active->cursors[issued++], end);
    kf_probe(s->matcher, s->packed->bases, probes, end);
    for (size_t i = 0; i < active->count; i++) {
        cursor *c = active->cursors[i];
        bool goes_on = true;
        if (i < issued) {
            uint64_t left = kf_take_hits(probes, &answered, c->left),
                     right = kf_take_hits(probes, &answered, c->right);
            goes_on = c->low == c->high ? after_grid(s, c, right) : after_flanks(s, c, left, right);
        }
        active->cursors[i] = active->cursors[alive];
        active->cursors[alive] = c;
        alive += goes_on;
    }
    active->count = alive;
}

/* The fast path. If any stretch will do, a cursor's first two rounds settle most reads: either the first grid
 * point and the k-mers before it all hit, or the whole grid misses. So those rounds are made for many reads
 * in plain loops. Only a read that they leave open gets a cursor, which is told their answers. */
enum { FAST_PATH_READS = KF_ROUND / USUAL_REACH };

typedef struct {
    size_t reads[FAST_PATH_READS + 1];
    size_t count;
} read_list;

/* The k-mers of a read from its second grid point on. */
KF_INLINE uint64_t beyond_first_point(const skipper *s, size_t read, kf_requirement needed)
{
    const kf_span *span = &s->packed->spans[read];
    return span->end - span->start - s->matcher->kmer.k + 2 - 2 * needed.hits;
}

KF_INLINE unsigned second_reach(const skipper *s, size_t read, uint32_t reciprocal_of_hits,
                                kf_requirement needed)
{
    uint64_t kmers = KF_MIN(beyond_first_point(s, read, needed), USUAL_REACH * needed.hits);
    return (unsigned)((kmers - 1) * reciprocal_of_hits >> 16) + 1;
}

static void run_fast_path(const skipper *s, const read_list *reads, cursor_list *active)
{
    const kf_span *spans = s->packed->spans;
    const kf_requirement needed = kf_requirement_for(s->matcher, UINT64_MAX);
    const unsigned before = (unsigned)needed.hits - 1;
    const uint32_t reciprocal =
        (uint32_t)kf_div_up(1 << 16, needed.hits); /* Multiplying by it divides exactly, at these sizes. */
    kf_probes *probes = &s->space->probes;
    for (size_t i = 0; i < reads->count; i++)
        probes->positions[i] = spans[reads->reads[i]].start + before;
    kf_probe(s->matcher, s->packed->bases, probes, probes->positions + reads->count);

    read_list hit, missed;
    hit.count = missed.count = 0;
    for (size_t i = 0; i < reads->count; i++) {
        bool found = probes->hits[i / 8] >> i % 8 & 1;
        /* It is written to both lists and counted in one, which saves a branch. */
        hit.reads[hit.count] = missed.reads[missed.count] = reads->reads[i];
        hit.count += found;
        missed.count += !found;
    }
    uint64_t *end = probes->positions;
    for (const size_t *read = hit.reads; read < hit.reads + hit.count; read++)
        end = kf_put_probes(end, spans[*read].start + before - 1, -1, before);
    for (const size_t *read = missed.reads; read < missed.reads + missed.count; read++)
        end = kf_put_probes(end, spans[*read].start + before + needed.hits, (int64_t)needed.hits,
                            second_reach(s, *read, reciprocal, needed));
    kf_probe(s->matcher, s->packed->bases, probes, end);

    size_t answered = 0;
    for (const size_t *read = hit.reads; read < hit.reads + hit.count; read++) {
        uint64_t hits = kf_take_hits(probes, &answered, before), start = spans[*read].start;
        cursor *c = active->cursors[active->count];
        s->covered[*read] = s->matcher->rule.min_match;
        if (hits != kf_low_mask(before) ||
            !kf_is_complex(s->matcher, &s->space->eightmers, s->packed->bases, start,
                           start + s->matcher->rule.min_match, needed.complexity))
            active->count += start_read(s, c, *read) && after_grid(s, c, 1) && after_flanks(s, c, hits, 0);
    }
    for (const size_t *read = missed.reads; read < missed.reads + missed.count; read++) {
        uint64_t hits = kf_take_hits(probes, &answered, second_reach(s, *read, reciprocal, needed));
        cursor *c = active->cursors[active->count];
        s->covered[*read] = 0;
        if (hits || beyond_first_point(s, *read, needed) > USUAL_REACH * needed.hits)
            active->count += start_read(s, c, *read) && after_grid(s, c, 0) && after_grid(s, c, hits);
    }
}

/* Returns the number of the first read that it has not started. */
static size_t start_reads(const skipper *s, size_t first, cursor_list *active)
{
    uint64_t hits = kf_requirement_for(s->matcher, UINT64_MAX).hits;
    /* The fast path needs two grid points, and room for its probes. */
    uint64_t least = s->any_stretch && hits <= USUAL_REACH ? s->matcher->rule.min_match + hits : UINT64_MAX;
    size_t end = KF_MIN(first + FAST_PATH_READS, s->packed->count);
    read_list plain;
    plain.count = 0;
    for (size_t read = first; read < end; read++) {
        const kf_span *span = &s->packed->spans[read];
        if (!span->broken && span->end - span->start >= least)
            plain.reads[plain.count++] = read;
        else
            active->count += start_read(s, active->cursors[active->count], read);
    }
    if (plain.count > 0)
        run_fast_path(s, &plain, active);
    return end;
}

static void run_rounds(const skipper *s)
{
    cursor_list active;
    active.count = 0;
    for (size_t i = 0; i < CURSORS; i++)
        active.cursors[i] = &s->space->cursors[i];
    for (size_t next = 0; active.count > 0 || next < s->packed->count;) {
        while (active.count + FAST_PATH_READS <= CURSORS && next < s->packed->count)
            next = start_reads(s, next, &active);
        run_round(s, &active);
    }
}

static kf_status scan_in_full(const kf_matcher *matcher, const kf_packed *packed, kf_job *job,
                              uint64_t *covered, kf_error *err)
{
    kf_scan scan = {0};
    kf_status status = kf_scan_run(&scan, matcher, packed, job, err);
    for (size_t i = 0; status == KF_OK && i < packed->count; i++) {
        kf_verdict verdict = kf_scan_verdict(&scan, i);
        covered[i] = verdict.match ? verdict.covered : 0;
    }
    kf_scan_free(&scan);
    return status;
}

kf_status kf_skip_scan(const kf_matcher *matcher, const kf_packed *packed, kf_match_goal goal,
                       kf_buffer *scratch, kf_job *job, uint64_t *covered, uint64_t *marks, kf_error *err)
{
    bool any_stretch = goal == KF_WANT_MATCH && matcher->rule.min_cover == 0;
    if (job && !any_stretch && packed->positions > SHARED_POSITIONS)
        return scan_in_full(matcher, packed, job, covered, err);
    if (scratch->size == 0) {
        KF_TRY(kf_buffer_reserve(scratch, sizeof(workspace), err));
        scratch->size = sizeof(workspace);
        memset(&((workspace *)scratch->data)->eightmers, 0, sizeof(kf_eightmers));
    }
    run_rounds(&(skipper){matcher, packed, goal, any_stretch, covered, marks, (workspace *)scratch->data});
    return KF_OK;
}
