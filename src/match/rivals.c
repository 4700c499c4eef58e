#include "match/rivals.h"

#include <stdlib.h>

/* At most this share of the reads of shared sequence may seem to be one index's own. */
#define CHANCE_LEAD 0.003

enum { FIRST_CHUNK = 8 };

void kf_track_start(kf_track *track, const kf_matcher *matcher, kf_panel panel, const uint32_t *batch_sets)
{
    track->matcher = matcher;
    track->panel = panel;
    track->words = kf_panel_sets(panel);
    track->sets = batch_sets;
    track->known = (kf_run){0, batch_sets ? UINT64_MAX : 0};
}

static void look_up_chunk(kf_track *track, const kf_packed *packed, const kf_span *read, uint64_t at)
{
    const kf_matcher *matcher = track->matcher;
    uint64_t size = KF_MAX(2 * (track->known.end - track->known.start), FIRST_CHUNK);
    uint64_t end = KF_MIN(at + KF_MIN(size, KF_TRACK_CHUNK) + matcher->kmer.k - 1, read->end);
    track->sets = track->chunk;
    track->known = (kf_run){at, end + 1 - matcher->kmer.k};
    memset(track->chunk, KF_EMPTY_SET, (track->known.end - at) * sizeof *track->chunk);
    for (kf_run run; kf_next_run(packed, matcher->kmer.k, &at, end, &run);) {
        uint64_t hashes[KF_TRACK_CHUNK + KF_HASH_SLACK];
        matcher->kernels->hash_run(matcher->kmer, packed->bases, run.start, run.end - run.start, hashes);
        kf_look_up_sets(track->panel, hashes, run.end - run.start,
                        track->chunk + (run.start - track->known.start));
    }
}

/* Consecutive k-mers that have one set of labels. */
typedef struct {
    uint64_t end;
    const uint64_t *set;
} segment;

/* It ends at `end` at the latest, and may end early where a chunk does. */
KF_INLINE segment segment_at(kf_track *track, const kf_packed *packed, const kf_span *read, uint64_t at,
                             uint64_t end)
{
    if (at < track->known.start || at >= track->known.end)
        look_up_chunk(track, packed, read, at);
    uint64_t first = track->known.start, stop = KF_MIN(end, track->known.end);
    return (segment){first + kf_end_of_set(track->sets, at - first, stop - first),
                     track->words + track->sets[at - first]};
}

static uint64_t end_of_kmers(const kf_best *best, const kf_span *read)
{
    return read->end + 1 - best->track->matcher->kmer.k;
}

unsigned kf_decisive_misses(double fpr, uint64_t kmers, size_t indexes)
{
    return kf_steps_down((double)kmers * (double)indexes, fpr, CHANCE_LEAD);
}

/* The anchor is the first run that holds twice `decisive` k-mers of every index, or else the longest. */
void kf_best_find_anchor(kf_best *best, unsigned largest_k)
{
    const uint64_t enough = 2 * (uint64_t)best->decisive + largest_k - best->track->matcher->kmer.k;
    best->anchor = (kf_run){0};
    for (size_t i = 0; i < best->read_count; i++) {
        const kf_span *read = best->reads[i];
        for (kf_run run = {read->start, read->start}; run.end < end_of_kmers(best, read);) {
            segment next = segment_at(best->track, best->packed, read, run.end,
                                      KF_MIN(run.start + enough, end_of_kmers(best, read)));
            run.end = next.end;
            if (!kf_set_has(next.set, best->label))
                run.start = run.end;
            if (run.end - run.start <= best->anchor.end - best->anchor.start)
                continue;
            best->anchor = run;
            best->anchor_read = read;
            if (run.end - run.start == enough)
                return;
        }
    }
}

/* By which the other's k-mers are longer than the best label's. */
static unsigned overhang_of(const kf_best *best, const kf_track *other)
{
    unsigned k = other->matcher->kmer.k;
    return k - KF_MIN(k, best->track->matcher->kmer.k);
}

bool kf_best_can_compare(const kf_best *best, const kf_track *other)
{
    /* Fewer than `decisive` will do, because false positives alone do not make a read match. */
    unsigned least = KF_MAX(2 * best->decisive / 3, 1);
    return best->anchor.end - best->anchor.start >= overhang_of(best, other) + least;
}

typedef struct {
    const kf_best *best;
    kf_track *track;
    kf_eightmers *scratch;
    kf_buffer *rivals;
    unsigned overhang;
} contest;

static size_t rival_count(const contest *c)
{
    return c->rivals->size / sizeof(kf_rival);
}

static kf_status add_rival(const contest *c, uint32_t label, kf_error *err)
{
    KF_TRY(kf_buffer_reserve(c->rivals, sizeof(kf_rival), err));
    ((kf_rival *)c->rivals->data)[rival_count(c)] = (kf_rival){label};
    c->rivals->size += sizeof(kf_rival);
    return KF_OK;
}

static int by_label(const void *a, const void *b)
{
    uint32_t x = ((const kf_rival *)a)->label, y = ((const kf_rival *)b)->label;
    return (x > y) - (x < y);
}

/* Sorts the rivals, and keeps each once. They mostly come so. */
static void order_rivals(const contest *c)
{
    kf_rival *rivals = (kf_rival *)c->rivals->data;
    size_t count = rival_count(c), kept = 0;
    for (size_t i = 1; i < count; i++)
        if (rivals[i - 1].label > rivals[i].label)
            qsort(rivals, count, sizeof *rivals, by_label);
    for (size_t i = 0; i < count; i++)
        if (kept == 0 || rivals[kept - 1].label != rivals[i].label)
            rivals[kept++] = rivals[i];
    c->rivals->size = kept * sizeof *rivals;
}

static void forget_misses(const contest *c)
{
    for (size_t i = 0; i < rival_count(c); i++)
        ((kf_rival *)c->rivals->data)[i].misses = 0;
}

/* In a simple repeat the same few k-mers come again and again, and one false positive makes many hits. */
static bool is_simple_repeat(const contest *c, kf_run kmers)
{
    const kf_matcher *matcher = c->track->matcher;
    unsigned k = matcher->kmer.k, eightmers = k - KF_MIN(k, KF_EIGHTMER_OVERLAP);
    return !kf_is_complex(matcher, c->scratch, c->best->packed->bases, kmers.start, kmers.end + k - 1,
                          KF_MIN(2 * c->best->decisive, eightmers / 2));
}

/* Counts these k-mers against the rivals that are not in the set, and drops those that reach `limit`. */
static void count_segment(const contest *c, kf_run kmers, const uint64_t *set, unsigned limit, bool any_kmer)
{
    kf_rival *rivals = (kf_rival *)c->rivals->data;
    size_t count = rival_count(c), kept = 0;
    for (size_t i = 0; i < count; i++) {
        kf_rival rival = rivals[i];
        set = kf_set_seek(set, rival.label);
        if (!kf_set_has(set, rival.label)) {
            if (!any_kmer && is_simple_repeat(c, kmers))
                return;
            any_kmer = true;
            rival.misses += (uint32_t)KF_MIN(kmers.end - kmers.start, limit);
        }
        rivals[kept] = rival;
        kept += rival.misses < limit;
    }
    c->rivals->size = kept * sizeof *rivals;
}

static void count_misses(const contest *c, const kf_span *read, kf_run kmers, unsigned limit, bool any_kmer)
{
    while (kmers.start < kmers.end && rival_count(c) > 0) {
        segment next = segment_at(c->track, c->best->packed, read, kmers.start, kmers.end);
        count_segment(c, (kf_run){kmers.start, next.end}, next.set, limit, any_kmer);
        kmers.start = next.end;
    }
}

/* A false positive may lift one label's stretch over the rule's threshold, and not another's. So a label that
 * does not match is a rival too, if it has more than half of the anchor. */
static kf_status add_near_matches(const contest *c, const kf_matching_label *matching, size_t count,
                                  kf_error *err)
{
    const kf_span *read = c->best->anchor_read;
    kf_run anchor = c->best->anchor;
    anchor.end -= c->overhang;
    unsigned half = (unsigned)kf_div_up(anchor.end - anchor.start, 2);
    for (uint64_t at = anchor.start; at < anchor.start + half;) {
        segment next = segment_at(c->track, c->best->packed, read, at, anchor.start + half);
        kf_set_cursor cursor = kf_set_start(next.set);
        size_t passed = 0;
        for (uint32_t label; kf_set_next(&cursor, &label);) {
            while (passed < count && matching[passed].label < label)
                passed++;
            if (passed == count || matching[passed].label != label)
                KF_TRY(add_rival(c, label, err));
        }
        at = next.end;
    }
    order_rivals(c);
    count_misses(c, read, anchor, half, true);
    return KF_OK;
}

static void drop_beaten(const contest *c, const kf_span *read)
{
    const kf_best *best = c->best;
    /* In repeats, shorter k-mers from different places join up into a run. The rival lacks the k-mers that
     * span such a joint, and an error that happens to match another copy makes two joints. */
    unsigned decisive = best->decisive + 2 * c->overhang;
    uint64_t counted = read->start; /* The first of the rivals' k-mers in this run that is still to count. */
    forget_misses(c);
    for (uint64_t at = read->start; at < end_of_kmers(best, read) && rival_count(c) > 0;) {
        segment next = segment_at(best->track, best->packed, read, at, end_of_kmers(best, read));
        at = next.end;
        if (!kf_set_has(next.set, best->label)) {
            counted = at;
            forget_misses(c);
        } else if (at > counted + c->overhang) {
            count_misses(c, read, (kf_run){counted, at - c->overhang}, decisive, false);
            counted = at - c->overhang;
        }
    }
}

kf_status kf_find_rivals(const kf_best *best, kf_track *track, const kf_matching_label *matching,
                         size_t count, kf_eightmers *scratch, kf_buffer *rivals, kf_error *err)
{
    contest c = {best, track, scratch, rivals, overhang_of(best, track)};
    rivals->size = 0;
    if (kf_best_can_compare(best, track))
        KF_TRY(add_near_matches(&c, matching, count, err));
    for (size_t i = 0; i < count; i++)
        if (!matching[i].leads)
            KF_TRY(add_rival(&c, matching[i].label, err));
    order_rivals(&c);
    for (size_t i = 0; i < best->read_count; i++)
        drop_beaten(&c, best->reads[i]);
    return KF_OK;
}
