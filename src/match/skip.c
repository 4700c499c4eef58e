/* A matching stretch holds at least r consecutive hits, so it holds a point of any grid of every r-th
 * k-mer. Only the grid is probed, and around each of its hits the stretch is grown until it matches or
 * ends. Hundreds of reads advance together, a round of look-ups at a time, so that their cache misses
 * overlap. */
#include "match/skip.h"

#include "match/scan.h"

enum {
    CURSORS = 256,
    ROUND = 4096,   /* Probes in a round, after which the other cursors wait for the next. */
    MOST_GRID = 64, /* Probes of one cursor: on the grid, */
    MOST_SIDE = 64, /* and on each side of a stretch. */
};

/* Beyond this a batch is one huge sequence, which the full scan shares among threads. */
#define SHARED_POSITIONS (16 * (uint64_t)KF_SPLIT_POSITIONS)

/* The state of one read. Positions are those of k-mers, in the batch. */
typedef struct {
    size_t read;
    kf_demand demand;
    kf_cover cover;
    uint64_t next_run;          /* Where to look for the run of k-mers after this one. */
    uint64_t floor, end;        /* What is left of the run: no unseen stretch starts below `floor`. */
    uint64_t grid;              /* The first grid point that has not been probed. */
    uint64_t found, found_from; /* A bit for each grid hit still to be grown, from that point on. */
    uint64_t low, high;         /* The hits of the stretch being grown; equal if there is none. */
    uint64_t judged;            /* Their number when its complexity was last tested. */
    unsigned left, right;       /* Probes to make on each side, or in `right` on the grid. */
    unsigned reach;             /* Grid points to probe at once. */
    bool left_open, right_open;
} cursor;

typedef struct {
    kf_eightmers eightmers;
    cursor cursors[CURSORS];
    uint64_t probes[ROUND + 2 * MOST_SIDE + 2 * KF_HASH_SLACK];
    uint8_t hits[ROUND + 2 * MOST_SIDE + 8];
} workspace;

typedef struct {
    const kf_matcher *matcher;
    const kf_packed *packed;
    kf_skip_goal goal;
    bool any_stretch; /* One matching stretch settles a read. */
    uint64_t *covered;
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
    c->grid = run.start + c->demand.hits - 1;
}

KF_INLINE bool plan_grid(const skipper *s, cursor *c)
{
    c->grid = KF_MAX(c->grid, c->floor + c->demand.hits - 1);
    while (c->grid >= c->end) {
        kf_run run;
        if (!kf_next_run(s->packed, s->matcher->kmer.k, &c->next_run, s->packed->spans[c->read].end, &run))
            return settle(s, c);
        enter_run(c, run);
    }
    uint64_t span = c->end - 1 - c->grid;
    c->low = c->high = 0;
    c->left = 0;
    c->right = span >= (c->reach - 1) * c->demand.hits ? c->reach : (unsigned)(span / c->demand.hits) + 1;
    return true;
}

KF_INLINE void plan_sides(cursor *c, uint64_t left, uint64_t right)
{
    c->left = c->left_open ? (unsigned)KF_MIN(KF_MIN(left, c->low - c->floor), MOST_SIDE) : 0;
    c->right = c->right_open ? (unsigned)KF_MIN(KF_MIN(right, c->end - c->high), MOST_SIDE) : 0;
}

/* Starts on the next grid hit that no stretch has passed, or goes on along the grid. */
KF_INLINE bool plan_next(const skipper *s, cursor *c)
{
    for (; c->found; c->found &= c->found - 1) {
        uint64_t hit = c->found_from + (uint64_t)__builtin_ctzll(c->found) * c->demand.hits;
        if (hit < c->floor)
            continue;
        /* The grid point before this one was a miss, or lies before the floor. */
        c->floor = KF_MAX(c->floor, hit + 1 - c->demand.hits);
        c->low = hit;
        c->high = hit + 1;
        c->judged = 0;
        c->left_open = c->low > c->floor;
        c->right_open = c->high < c->end;
        /* A hit on a read's very first probe is most likely true; a later one may well be false. */
        if (c->reach == 1)
            plan_sides(c, MOST_SIDE, s->any_stretch ? 0 : 16);
        else
            plan_sides(c, 1, 1);
        c->reach = KF_MAX(c->reach, 16);
        return true;
    }
    c->reach = c->reach == 1 ? 16 : MOST_GRID;
    return plan_grid(s, c);
}

KF_INLINE bool after_grid(const skipper *s, cursor *c, const uint8_t *hits)
{
    c->found = kf_gather_bits(hits, c->right);
    c->found_from = c->grid;
    c->grid += c->right * c->demand.hits;
    return plan_next(s, c);
}

KF_INLINE unsigned leading_hits(const uint8_t *hits, unsigned count)
{
    uint64_t misses = ~kf_gather_bits(hits, count);
    return misses ? (unsigned)__builtin_ctzll(misses) : 64;
}

KF_INLINE bool after_sides(const skipper *s, cursor *c, const uint8_t *hits)
{
    unsigned left = leading_hits(hits, c->left), right = leading_hits(hits + c->left, c->right);
    c->low -= left;
    c->high += right;
    c->left_open &= left == c->left && c->low > c->floor;
    c->right_open &= right == c->right && c->high < c->end;

    /* A stretch that is still growing is judged only when it has doubled, to keep the time linear. */
    uint64_t size = c->high - c->low, end = c->high + s->matcher->kmer.k - 1;
    bool open = c->left_open || c->right_open;
    if (size >= c->demand.hits && (!open || (s->any_stretch && size >= 2 * c->judged))) {
        c->judged = size;
        if (kf_is_complex(s->matcher, &s->space->eightmers, s->packed->bases, c->low, end,
                          c->demand.complexity)) {
            const kf_span *span = &s->packed->spans[c->read];
            kf_cover_add(&c->cover, c->low, end);
            if (s->any_stretch || (s->goal == KF_WANT_MATCH &&
                                   kf_covers_enough(s->matcher, c->cover.bases, span->end - span->start))) {
                s->covered[c->read] = c->cover.bases;
                return false;
            }
        }
    }
    if (open) {
        uint64_t lacking = c->demand.hits - KF_MIN(size, c->demand.hits);
        plan_sides(c, MOST_SIDE, s->any_stretch && lacking ? lacking : 2 * size);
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
    c->demand = kf_demand_for(s->matcher, span->end - span->start);
    c->cover = (kf_cover){0};
    c->found = 0;
    c->reach = 1;
    c->next_run = span->broken ? span->start : span->end;
    enter_run(c, (kf_run){span->start, span->broken ? span->start : span->end - k + 1});
    return plan_grid(s, c);
}

/* Writes whole groups of eight, which saves a mispredicted branch on the count. */
KF_INLINE uint64_t *put_probes(uint64_t *out, uint64_t first, uint64_t step, unsigned count)
{
    for (unsigned group = 0; group < count; group += 8)
        for (unsigned i = 0; i < 8; i++, first += step)
            out[group + i] = first;
    return out + count;
}

KF_INLINE uint64_t *issue(const cursor *c, uint64_t *out)
{
    if (c->low == c->high)
        return put_probes(out, c->grid, c->demand.hits, c->right);
    return put_probes(put_probes(out, c->low - 1, UINT64_MAX, c->left), c->high, 1, c->right);
}

static void run_rounds(const skipper *s)
{
    workspace *space = s->space;
    const kf_matcher *matcher = s->matcher;
    cursor *active[CURSORS];
    for (size_t i = 0; i < CURSORS; i++)
        active[i] = &space->cursors[i];

    for (size_t next_read = 0, count = 0; count > 0 || next_read < s->packed->count;) {
        uint64_t *probe = space->probes;
        size_t issued = 0;
        for (; issued < CURSORS && probe < space->probes + ROUND; issued++) {
            while (issued == count && next_read < s->packed->count)
                count += start_read(s, active[count], next_read++);
            if (issued == count)
                break;
            probe = issue(active[issued], probe);
        }
        size_t probes = (size_t)(probe - space->probes);
        matcher->kernels->hash_at(matcher->kmer, s->packed->bases, space->probes, probes);
        matcher->filter->ops->contains(matcher->filter, space->probes, probes, space->hits);

        const uint8_t *hits = space->hits;
        size_t alive = 0;
        for (size_t i = 0; i < count; i++) {
            cursor *c = active[i];
            bool goes_on = true;
            if (i < issued) {
                const uint8_t *own = hits;
                hits += c->left + c->right;
                goes_on = c->low == c->high ? after_grid(s, c, own) : after_sides(s, c, own);
            }
            active[i] = active[alive];
            active[alive] = c;
            alive += goes_on;
        }
        count = alive;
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

kf_status kf_skip_scan(const kf_matcher *matcher, const kf_packed *packed, kf_skip_goal goal,
                       kf_buffer *scratch, kf_job *job, uint64_t *covered, kf_error *err)
{
    bool any_stretch = goal == KF_WANT_MATCH && matcher->rule.min_cover == 0;
    if (job && !any_stretch && packed->positions > SHARED_POSITIONS)
        return scan_in_full(matcher, packed, job, covered, err);
    if (scratch->size == 0) {
        KF_TRY(kf_buffer_reserve(scratch, sizeof(workspace), err));
        scratch->size = sizeof(workspace);
        memset(&((workspace *)scratch->data)->eightmers, 0, sizeof(kf_eightmers));
    }
    run_rounds(&(skipper){matcher, packed, goal, any_stretch, covered, (workspace *)scratch->data});
    return KF_OK;
}
