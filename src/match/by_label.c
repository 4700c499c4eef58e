#include "match/by_label.h"

#include "base/sort.h"
#include "match/sensitive.h"

#include <stdlib.h>

enum { SLICE = 1 << 18, PLACES_BITS = 8, FEW_UNMATCHED = 12 /* One read in so many. */ };

/* Sets of up to so many bytes stay in the cache. */
#define CACHED_BYTES KF_MIB

/* A match's place in the list, below its label, makes a key to sort by. */
enum { PLACE_BITS = 40 };

typedef struct {
    const kf_label_matcher *matcher;
    kf_packed chosen; /* The batch, with only the reads that some label may match. */
    uint32_t *sets;
    void *first_space;
} scanner;

/* A k-mer's position is counted from the start of its slice. */
typedef struct {
    uint64_t hashes[SLICE + KF_HASH_SLACK], grouped[SLICE];
    uint32_t positions[SLICE], grouped_positions[SLICE], sets[SLICE];
} slice_space;

static bool outgrows_cache(const kf_label_matcher *matcher)
{
    return matcher->panel.labels->section.head.bytes[KF_LABEL_SETS] > CACHED_BYTES;
}

/* Look-ups that are near each other in the index share the work of finding its pages, and of the maps. */
static void group_by_place(slice_space *own, size_t count)
{
    uint32_t next[(1 << PLACES_BITS) + 1] = {0};
    for (size_t i = 0; i < count; i++)
        next[kf_top_bits(own->hashes[i], PLACES_BITS) + 1]++;
    for (size_t place = 1; place < 1 << PLACES_BITS; place++)
        next[place] += next[place - 1];
    for (size_t i = 0; i < count; i++) {
        uint32_t to = next[kf_top_bits(own->hashes[i], PLACES_BITS)]++;
        own->grouped[to] = own->hashes[i];
        own->grouped_positions[to] = own->positions[i];
    }
}

static void scan_slice(const scanner *s, uint64_t start, slice_space *own)
{
    const kf_matcher *matcher = s->matcher->matcher;
    size_t count = 0;
    for (const kf_span *span = s->chosen.spans; span < s->chosen.spans + s->chosen.count; span++) {
        uint64_t at = KF_MAX(span->start, start), end = KF_MIN(span->end, start + SLICE);
        if (at >= end)
            continue;
        memset(s->sets + at, KF_EMPTY_SET, (end - at) * sizeof *s->sets);
        for (kf_run run; kf_next_run(&s->chosen, matcher->kmer.k, &at,
                                     KF_MIN(end + matcher->kmer.k - 1, span->end), &run);) {
            matcher->kernels->hash_run(matcher->kmer, s->chosen.bases, run.start, run.end - run.start,
                                       own->hashes + count);
            for (; run.start < run.end; run.start++)
                own->positions[count++] = (uint32_t)(run.start - start);
        }
    }
    bool grouping = outgrows_cache(s->matcher);
    if (grouping)
        group_by_place(own, count);
    const uint32_t *positions = grouping ? own->grouped_positions : own->positions;
    kf_look_up_sets(s->matcher->panel, grouping ? own->grouped : own->hashes, count, own->sets);
    for (size_t i = 0; i < count; i++)
        s->sets[start + positions[i]] = own->sets[i];
}

/* One of several tasks for a long batch. */
static kf_status scan_slices(void *context, size_t item, unsigned worker, kf_error *err)
{
    (void)worker;
    const scanner *s = context;
    slice_space *own = item == 0 ? s->first_space : malloc(sizeof *own);
    if (!own)
        return kf_fail_memory(err);
    for (uint64_t start = item * KF_SPLIT_POSITIONS;
         start < KF_MIN((item + 1) * KF_SPLIT_POSITIONS, s->chosen.positions); start += SLICE)
        scan_slice(s, start, own);
    if (item > 0)
        free(own);
    return KF_OK;
}

/* A label's exact stretch lies within one of the whole index, which the skipping scan finds for far less.
 * That pays unless nearly all reads match. Leaves `covered` above 0 for the reads that are chosen. */
static kf_status choose_reads(scanner *s, const kf_packed *packed, kf_label_space *space, kf_error *err)
{
    kf_matcher any = *s->matcher->matcher;
    bool skipping = !any.rule.sensitive && !s->matcher->all_hits && !space->mostly_matching;
    any.rule.min_cover = 0;
    KF_TRY(kf_buffer_renew(&space->covered, packed->count * sizeof(uint64_t), err));
    KF_TRY(kf_buffer_renew(&space->spans, packed->count * sizeof(kf_span), err));
    uint64_t *covered = (uint64_t *)space->covered.data;
    kf_span *spans = (kf_span *)space->spans.data;
    if (skipping)
        KF_TRY(kf_match(&any, packed, KF_WANT_MATCH, &space->space, NULL, covered, err));
    s->chosen = (kf_packed){packed->bases, packed->breaks, spans, 0, packed->positions};
    for (size_t i = 0; i < packed->count; i++) {
        if (!skipping)
            covered[i] = 1;
        spans[s->chosen.count] = packed->spans[i];
        s->chosen.count += covered[i] > 0;
    }
    return KF_OK;
}

static void prefetch_sets(const kf_swept_batch *batch, const kf_span *span)
{
    enum { MOST_AHEAD = 256, USUAL_WORDS = 4 };
    const uint32_t *sets = batch->sets + span->start;
    uint32_t changed[MOST_AHEAD];
    size_t count = 0;
    for (size_t i = 0; i < KF_MIN(span->end - span->start, MOST_AHEAD); i++) {
        changed[count] = sets[i];
        count += i == 0 || sets[i] != sets[i - 1];
    }
    for (size_t i = 0; i < count; i++) {
        /* NOLINTNEXTLINE(clang-analyzer-core.UndefinedBinaryOperatorResult): written, then counted. */
        kf_prefetch(batch->words + changed[i]);
        kf_prefetch(batch->words + changed[i] + USUAL_WORDS);
    }
}

/* For the sensitive rule, this finds the labels that have a seed or an exact stretch. */
static kf_status sweep_reads(const kf_label_matcher *matcher, const kf_packed *packed, kf_label_space *space,
                             kf_label_matches *found, kf_error *err)
{
    kf_matcher rule = *matcher->matcher;
    bool sensitive = rule.rule.sensitive;
    if (sensitive)
        rule.rule.min_cover = 0;
    kf_swept_batch batch = {&rule,
                            packed,
                            kf_panel_sets(matcher->panel),
                            (const uint32_t *)space->sets.data,
                            matcher->all_hits,
                            matcher->uncounted_hits,
                            matcher->breadth && !sensitive ? &space->sampler : NULL};
    KF_TRY(kf_sweep_prepare(&space->sweep, kf_panel_labels(matcher->panel), err));
    size_t unmatched = 0;
    for (size_t i = 0; i < packed->count; i++) {
        if (outgrows_cache(matcher) && i + 1 < packed->count &&
            ((const uint64_t *)space->covered.data)[i + 1])
            prefetch_sets(&batch, &packed->spans[i + 1]);
        size_t before = found->matches.size;
        uint64_t length = packed->spans[i].end - packed->spans[i].start;
        if (((const uint64_t *)space->covered.data)[i] && length >= rule.kmer.k) {
            kf_requirement needed = kf_requirement_for(&rule, length);
            if (sensitive)
                needed = (kf_requirement){KF_MIN(needed.hits, kf_seed_hits(&rule, length))};
            KF_TRY(kf_sweep_read(&space->sweep, &batch, &packed->spans[i], needed, &found->matches, err));
        }
        ((size_t *)found->ends.data)[i] = found->matches.size / sizeof(kf_label_match);
        unmatched += found->matches.size == before;
    }
    space->mostly_matching = unmatched < packed->count / FEW_UNMATCHED;
    return KF_OK;
}

/* Counts the label's k-mers that lie wholly in the covered bases, and tells the sampler of them. */
static kf_status count_covered_hits(const kf_label_matcher *matcher, kf_label_space *space,
                                    const kf_span *span, kf_label_match *match, kf_error *err)
{
    const uint64_t *marks = (const uint64_t *)space->space.marks.data, *words = kf_panel_sets(matcher->panel);
    const uint32_t *sets = (const uint32_t *)space->sets.data;
    unsigned k = matcher->matcher->kmer.k;
    if (matcher->breadth)
        kf_sampler_enter(&space->sampler, matcher->matcher, span);
    match->stretch_hits = 0;
    for (uint64_t at = kf_find_bit(marks, span->start, span->end, true), end; at < span->end;
         at = kf_find_bit(marks, end, span->end, true)) {
        end = kf_find_bit(marks, at, span->end, false);
        while (at + k <= end) {
            kf_run run = {at, at};
            while (run.end + k <= end && kf_set_has(words + sets[run.end], match->label))
                run.end = kf_end_of_set(sets, run.end, end + 1 - k);
            match->stretch_hits += run.end - run.start;
            if (matcher->breadth && run.end > run.start)
                KF_TRY(kf_sampler_add(&space->sampler, match->label, run, err));
            at = run.end > at ? run.end : kf_end_of_set(sets, at, end + 1 - k);
        }
    }
    return KF_OK;
}

/* Walks from one label's seeds, in all the reads that have any. `order` has their places in `found`. */
static kf_status walk_label(const kf_label_matcher *matcher, const kf_packed *packed, kf_label_space *space,
                            const uint64_t *order, size_t count, kf_label_matches *found, kf_error *err)
{
    kf_label_match *matches = (kf_label_match *)found->matches.data;
    kf_span *spans = (kf_span *)space->spans.data;
    uint64_t *covered = (uint64_t *)space->covered.data;
    for (size_t i = 0, read = 0; i < count; i++) {
        while (((const size_t *)found->ends.data)[read] <= (order[i] & kf_low_mask(PLACE_BITS)))
            read++;
        spans[i] = packed->spans[read];
    }
    kf_label_view view = kf_view_of(matcher->panel, NULL, (uint32_t)(order[0] >> PLACE_BITS));
    kf_matcher alone = *matcher->matcher;
    if (matcher->panel.labels->count > 0)
        alone.filter = &view.filter;
    KF_TRY(kf_match(&alone, &(kf_packed){packed->bases, packed->breaks, spans, count, packed->positions},
                    KF_WANT_COVER, &space->space, NULL, covered, err));
    for (size_t i = 0; i < count; i++) {
        kf_label_match *match = &matches[order[i] & kf_low_mask(PLACE_BITS)];
        match->covered = covered[i];
        KF_TRY(count_covered_hits(matcher, space, &spans[i], match, err));
    }
    return KF_OK;
}

static void drop_unmatched(kf_label_matches *found, size_t reads)
{
    kf_label_match *matches = (kf_label_match *)found->matches.data;
    size_t *ends = (size_t *)found->ends.data, kept = 0;
    for (size_t read = 0, i = 0; read < reads; ends[read++] = kept)
        for (; i < ends[read]; i++)
            if (matches[i].covered > 0)
                matches[kept++] = matches[i];
    found->matches.size = kept * sizeof *matches;
}

static kf_status walk_labels(const kf_label_matcher *matcher, const kf_packed *packed, kf_label_space *space,
                             kf_label_matches *found, kf_error *err)
{
    size_t count = found->matches.size / sizeof(kf_label_match);
    KF_TRY(kf_buffer_renew(&space->order, 2 * count * sizeof(uint64_t), err));
    uint64_t *order = (uint64_t *)space->order.data;
    for (size_t i = 0; i < count; i++)
        order[i] = (uint64_t)((const kf_label_match *)found->matches.data)[i].label << PLACE_BITS | i;
    kf_sort(order, order + count, count);
    for (size_t start = 0, end = 0; start < count; start = end) {
        while (end < count && order[end] >> PLACE_BITS == order[start] >> PLACE_BITS)
            end++;
        KF_TRY(walk_label(matcher, packed, space, order + start, end - start, found, err));
    }
    drop_unmatched(found, packed->count);
    return KF_OK;
}

kf_status kf_match_labels(const kf_label_matcher *matcher, const kf_packed *packed, kf_label_space *space,
                          kf_job *job, kf_label_matches *found, kf_error *err)
{
    KF_TRY(kf_buffer_renew(&found->matches, 0, err));
    KF_TRY(kf_buffer_renew(&found->ends, packed->count * sizeof(size_t), err));
    KF_TRY(kf_buffer_renew(&space->sets, packed->positions * sizeof(uint32_t), err));
    KF_TRY(kf_buffer_renew(&space->slice, sizeof(slice_space), err));
    scanner s = {matcher, .sets = (uint32_t *)space->sets.data, space->slice.data};
    KF_TRY(choose_reads(&s, packed, space, err));
    KF_TRY(kf_job_split(job, kf_div_up(packed->positions, KF_SPLIT_POSITIONS), scan_slices, &s, err));
    if (matcher->breadth)
        KF_TRY(kf_sampler_start(&space->sampler, matcher->breadth, matcher->matcher, &s.chosen, s.sets, err));
    KF_TRY(sweep_reads(matcher, packed, space, found, err));
    return matcher->matcher->rule.sensitive ? walk_labels(matcher, packed, space, found, err) : KF_OK;
}

kf_status kf_match_whole_index(const kf_matcher *matcher, const kf_packed *packed, kf_label_space *space,
                               kf_job *job, kf_label_matches *found, kf_error *err)
{
    KF_TRY(kf_buffer_renew(&found->matches, packed->count * sizeof(kf_label_match), err));
    KF_TRY(kf_buffer_renew(&found->ends, packed->count * sizeof(size_t), err));
    KF_TRY(kf_buffer_renew(&space->covered, packed->count * sizeof(uint64_t), err));
    uint64_t *covered = (uint64_t *)space->covered.data;
    KF_TRY(kf_match(matcher, packed, KF_WANT_MATCH, &space->space, job, covered, err));
    size_t count = 0;
    for (size_t read = 0; read < packed->count; read++) {
        ((kf_label_match *)found->matches.data)[count] = (kf_label_match){.covered = covered[read]};
        count += covered[read] > 0;
        ((size_t *)found->ends.data)[read] = count;
    }
    found->matches.size = count * sizeof(kf_label_match);
    return KF_OK;
}

kf_status kf_measure_cover(const kf_matcher *matcher, const kf_packed *packed, const bool *wanted,
                           kf_label_space *space, kf_job *job, kf_label_matches *found, kf_error *err)
{
    KF_TRY(kf_buffer_renew(&space->spans, packed->count * sizeof(kf_span), err));
    kf_packed some = kf_choose_sequences(packed, wanted, (kf_span *)space->spans.data);
    uint64_t *covered = (uint64_t *)space->covered.data;
    if (some.count > 0)
        KF_TRY(kf_match(matcher, &some, KF_WANT_COVER, &space->space, job, covered, err));
    const size_t *ends = (const size_t *)found->ends.data;
    for (size_t read = 0, start = 0; read < packed->count; start = ends[read++]) {
        if (wanted[read] && ends[read] > start)
            ((kf_label_match *)found->matches.data)[start].covered = *covered;
        covered += wanted[read];
    }
    return KF_OK;
}

uint64_t kf_hits_of_any_label(const kf_label_space *space, const kf_span *span)
{
    uint64_t hits = 0;
    for (uint64_t at = span->start; at < span->end; at++)
        hits += ((const uint32_t *)space->sets.data)[at] != KF_EMPTY_SET;
    return hits;
}

void kf_label_matches_free(kf_label_matches *all)
{
    kf_buffer_free(&all->matches);
    kf_buffer_free(&all->ends);
}

void kf_label_space_free(kf_label_space *space)
{
    kf_match_space_free(&space->space);
    kf_buffer_free(&space->covered);
    kf_buffer_free(&space->spans);
    kf_buffer_free(&space->sets);
    kf_buffer_free(&space->order);
    kf_buffer_free(&space->slice);
    kf_sweep_free(&space->sweep);
    kf_sampler_free(&space->sampler);
}
