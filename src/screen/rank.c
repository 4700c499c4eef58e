#include "screen/rank.h"

#include "match/rivals.h"
#include "screen/reports/tables.h"

#include <stdlib.h>

/* Few of an index's false positives come in runs as long as it takes to make them rarer than this. */
#define STRAY_HITS 0.005

/* Beside a larger k, even an exact index has chance hits: its k-mers may come from different places. */
#define SMALLER_K_RATE 0.01

typedef struct {
    uint32_t target, label;
    uint64_t score;
} scored;

typedef struct {
    kf_ranker *own;
    const kf_screening *screening;
    const kf_packed *packed;
    kf_totals *totals;
    kf_buffer *assignments; /* May be null. */
    enum { BY_COVER, BY_STRETCH_HITS, BY_HITS } measure;
    uint64_t margin;
    unsigned largest_k;
    bool all_leaders;   /* They are needed, and not only whether there are several. */
    bool allows_chance; /* A lead must be one that false positives or a smaller k cannot explain. */
} ranking;

static uint64_t score_of(const ranking *r, const kf_label_match *match)
{
    if (r->measure == BY_COVER)
        return match->covered;
    return r->measure == BY_HITS ? match->hits : match->stretch_hits;
}

/* Adds the labels of one target that a fragment matches. Each mate's are in order, so they are merged. */
static kf_status score_target(const ranking *r, size_t target, size_t read, size_t reads, kf_error *err)
{
    const kf_label_matches *found = &r->own->found[target];
    size_t count, mate_count = 0;
    const kf_label_match *first = kf_matches_of(found, read, &count);
    const kf_label_match *second = reads == 2 ? kf_matches_of(found, read + 1, &mate_count) : first;
    const kf_label_match *first_end = first + count, *second_end = second + mate_count;
    unsigned needed = reads == 2 && r->screening->options->given->both ? 2 : 1;
    kf_buffer *scores = &r->own->scores;
    KF_TRY(kf_buffer_reserve(scores, (count + mate_count) * sizeof(scored), err));
    scored *out = (scored *)(scores->data + scores->size);
    while (first < first_end || second < second_end) {
        uint32_t label = KF_MIN(first < first_end ? first->label : UINT32_MAX,
                                second < second_end ? second->label : UINT32_MAX);
        unsigned matching = 0;
        *out = (scored){(uint32_t)target, label};
        for (; first < first_end && first->label == label; first++, matching++)
            out->score += score_of(r, first);
        for (; second < second_end && second->label == label; second++, matching++)
            out->score += score_of(r, second);
        out += matching >= needed;
    }
    scores->size = (size_t)((char *)out - scores->data);
    return KF_OK;
}

static size_t bin_of(const ranking *r, size_t target, uint32_t label)
{
    return r->screening->bins.firsts[target] + label;
}

/* Lists the bins that fall short of the best by less than the margin, and returns the first best. */
static kf_status list_leaders(const ranking *r, const scored **best, kf_error *err)
{
    const scored *scores = (const scored *)r->own->scores.data;
    size_t count = r->own->scores.size / sizeof *scores, leading = 0;
    KF_TRY(kf_buffer_renew(&r->own->leaders, count * sizeof(size_t), err));
    const scored *top = scores;
    for (size_t i = 0; i < count; i++)
        top = scores[i].score > top->score ? &scores[i] : top;
    for (size_t i = 0; i < count; i++) {
        size_t bin = bin_of(r, scores[i].target, scores[i].label);
        r->totals->leads[bin].matched = true;
        ((size_t *)r->own->leaders.data)[leading] = bin;
        leading += top->score - scores[i].score < r->margin;
    }
    r->own->leaders.size = leading * sizeof(size_t);
    *best = top;
    return KF_OK;
}

static void start_track(const ranking *r, kf_track *track, size_t target, size_t best_target)
{
    /* The last target's sets are still there, for the reads that match it. Without labels they may not have
     * been looked up, and the answer must not depend on that. */
    kf_panel panel = kf_panel_of(r->screening->options->targets[target].index);
    bool held = panel.labels->count > 0 && target == best_target && target + 1 == r->own->targets;
    kf_track_start(track, &r->screening->matchers[target], panel,
                   held ? (const uint32_t *)r->own->space.sets.data : NULL);
}

static bool matches_label(const kf_label_matches *found, size_t read, uint32_t label)
{
    size_t count;
    const kf_label_match *matches = kf_matches_of(found, read, &count);
    for (size_t i = 0; i < count; i++)
        if (matches[i].label == label)
            return true;
    return false;
}

static kf_best describe_best(const ranking *r, const scored *top, kf_track *track, size_t read, size_t reads)
{
    kf_best best = {r->packed, .track = track, .label = top->label};
    const kf_matcher *matcher = &r->screening->matchers[top->target];
    uint64_t kmers = 0;
    for (size_t mate = read; mate < read + reads; mate++) {
        if (reads > 1 && !matches_label(&r->own->found[top->target], mate, top->label))
            continue;
        const kf_span *span = best.reads[best.read_count++] = &r->packed->spans[mate];
        kmers += span->end - span->start + 1 - matcher->kmer.k;
    }
    double fpr = KF_MAX(kf_matcher_fpr(matcher), matcher->kmer.k < r->largest_k ? SMALLER_K_RATE : 0);
    best.decisive = kf_decisive_misses(fpr, kmers, r->own->targets);
    start_track(r, track, top->target, top->target);
    kf_best_find_anchor(&best, r->largest_k);
    return best;
}

static int ascending(const void *a, const void *b)
{
    size_t x = *(const size_t *)a, y = *(const size_t *)b;
    return (x > y) - (x < y);
}

/* Adds to the leaders the labels that are behind only by what chance could give. Clears `*proven` if the
 * best label cannot be compared with some others at all. */
static kf_status add_rivals(const ranking *r, const scored *top, size_t read, size_t reads, bool *proven,
                            kf_error *err)
{
    kf_ranker *own = r->own;
    kf_track best_track, track;
    kf_best best = describe_best(r, top, &best_track, read, reads);
    const scored *score = (const scored *)own->scores.data, *end = score + own->scores.size / sizeof *score;
    KF_TRY(kf_buffer_renew(&own->matching, (size_t)(end - score) * sizeof(kf_matching_label), err));
    kf_matching_label *matching = (kf_matching_label *)own->matching.data;
    size_t before = own->leaders.size;
    for (size_t target = 0; target < own->targets; target++) {
        size_t count = 0, leading = 0;
        for (; score < end && score->target == target; score++) {
            matching[count] = (kf_matching_label){score->label, top->score - score->score < r->margin};
            leading += matching[count++].leads;
        }
        start_track(r, &track, target, top->target);
        if (leading == kf_panel_labels(track.panel))
            continue;
        *proven &= kf_best_can_compare(&best, &track);
        KF_TRY(
            kf_find_rivals(&best, &track, matching, count, &own->space.sweep.eightmers, &own->rivals, err));
        for (size_t i = 0; i < own->rivals.size / sizeof(kf_rival); i++) {
            size_t bin = bin_of(r, target, ((const kf_rival *)own->rivals.data)[i].label);
            r->totals->leads[bin].matched = true;
            KF_TRY(kf_buffer_append(&own->leaders, &bin, sizeof bin, err));
        }
    }
    if (own->leaders.size > before)
        qsort(own->leaders.data, own->leaders.size / sizeof(size_t), sizeof(size_t), ascending);
    return KF_OK;
}

static kf_status put_assignment(const ranking *r, const kf_record *record, bool paired, size_t bin,
                                kf_error *err)
{
    const char *const *names = r->screening->bins.names;
    const size_t *leaders = (const size_t *)r->own->leaders.data;
    size_t count = r->own->leaders.size / sizeof *leaders;
    KF_TRY(kf_put_fragment_name(r->assignments, record, paired, err));
    KF_TRY(kf_put_cell(r->assignments, names[bin], '\t', err));
    for (size_t i = 0; i < count; i++)
        KF_TRY(kf_put_listed(r->assignments, names[leaders[i]], i + 1 < count ? ',' : '\n', err));
    return count ? KF_OK : kf_buffer_append(r->assignments, "\n", 1, err);
}

static kf_status rank_fragment(const ranking *r, const kf_batch *batch, size_t read, uint64_t *bin,
                               kf_error *err)
{
    size_t reads = kf_fragment_size(batch, read);
    r->own->scores.size = 0;
    for (size_t target = 0; target < r->own->targets; target++)
        KF_TRY(score_target(r, target, read, reads, err));
    const scored *best;
    KF_TRY(list_leaders(r, &best, err));
    size_t count = r->own->leaders.size / sizeof(size_t);
    bool proven = true;
    if (r->allows_chance && (count == 1 || (count > 1 && r->all_leaders)))
        KF_TRY(add_rivals(r, best, read, reads, &proven, err));
    const size_t *leaders = (const size_t *)r->own->leaders.data;
    count = r->own->leaders.size / sizeof *leaders;
    bool alone = count == 1 && proven;
    *bin = alone ? *leaders : kf_extra_bin(&r->screening->bins, count ? KF_BIN_AMBIGUOUS : KF_BIN_NONE);
    for (size_t i = 0; !alone && i < count; i++)
        r->totals->leads[leaders[i]].shared += reads;
    return r->assignments ? put_assignment(r, &batch->records[read], reads == 2, *bin, err) : KF_OK;
}

/* A run of hits has one more for each base by which k is smaller. So where k differs, every index counts the
 * words of this many bases: the largest k, and the few more that a stray false positive does not reach. */
static unsigned counted_word_length(const kf_screening *screening)
{
    unsigned most = 0;
    for (size_t i = 0; i < screening->options->target_count; i++) {
        const kf_matcher *matcher = &screening->matchers[i];
        most = KF_MAX(most, matcher->kmer.k + kf_steps_down(1, kf_matcher_fpr(matcher), STRAY_HITS) - 1);
    }
    return most;
}

static kf_status match_labels(const ranking *r, kf_job *job, kf_error *err)
{
    const kf_screening *screening = r->screening;
    unsigned word_length = counted_word_length(screening);
    for (size_t target = 0; target < r->own->targets; target++) {
        kf_label_matcher matcher = {&screening->matchers[target],
                                    kf_panel_of(screening->options->targets[target].index),
                                    r->measure == BY_HITS, word_length - screening->matchers[target].kmer.k,
                                    screening->breadths ? &screening->breadths[target] : NULL};
        KF_TRY(kf_match_labels(&matcher, r->packed, &r->own->space, job, &r->own->found[target], err));
    }
    return KF_OK;
}

/* Measuring cover takes every k-mer of a read, so it is done only where several indexes match. */
static kf_status match_indexes(const ranking *r, const kf_batch *batch, kf_job *job, kf_error *err)
{
    kf_ranker *own = r->own;
    const kf_matcher *matchers = r->screening->matchers;
    for (size_t target = 0; target < own->targets; target++)
        KF_TRY(
            kf_match_whole_index(&matchers[target], r->packed, &own->space, job, &own->found[target], err));
    KF_TRY(kf_buffer_renew(&own->contested, batch->count * sizeof(bool), err));
    bool *contested = (bool *)own->contested.data;
    for (size_t read = 0, reads; read < batch->count; read += reads) {
        reads = kf_fragment_size(batch, read);
        size_t matching = 0;
        for (size_t target = 0; target < own->targets; target++)
            matching += matches_label(&own->found[target], read, 0) ||
                        matches_label(&own->found[target], read + reads - 1, 0);
        contested[read] = contested[read + reads - 1] = matching > 1;
    }
    for (size_t target = 0; target < own->targets; target++)
        KF_TRY(kf_measure_cover(&matchers[target], r->packed, contested, &own->space, job,
                                &own->found[target], err));
    return KF_OK;
}

static bool allows_chance(const kf_screening *screening)
{
    const kf_screen_options *options = screening->options;
    bool exact = true;
    for (size_t target = 0; target < options->target_count; target++)
        exact &= kf_matcher_fpr(&screening->matchers[target]) == 0;
    return options->given->min_margin == 0 && (!exact || kf_mixes_k(options));
}

kf_status kf_rank_batch(kf_ranker *ranker, const kf_screening *screening, const kf_batch *batch,
                        const kf_packed *packed, kf_job *job, uint64_t *bins, kf_error *err)
{
    const kf_screen_options *options = screening->options;
    if (!ranker->found && !(ranker->found = calloc(options->target_count, sizeof *ranker->found)))
        return kf_fail_memory(err);
    ranker->targets = options->target_count;
    const kf_outputs *outputs = &screening->outputs;
    ranking r = {.own = ranker,
                 .screening = screening,
                 .packed = packed,
                 .totals = &screening->totals[job->worker],
                 .assignments =
                     kf_writer_buffer(outputs->writer, job->slot, kf_report_output(outputs, KF_ASSIGNMENTS)),
                 .margin = kf_margin(options),
                 .all_leaders = kf_finds_leaders(options),
                 .allows_chance = allows_chance(screening)};
    for (size_t target = 0; target < options->target_count; target++)
        r.largest_k = KF_MAX(r.largest_k, screening->matchers[target].kmer.k);
    if (kf_ranks_by_hits(options))
        r.measure = kf_mixes_k(options) ? BY_HITS : BY_STRETCH_HITS;
    KF_TRY(r.all_leaders ? match_labels(&r, job, err) : match_indexes(&r, batch, job, err));
    for (size_t read = 0; read < batch->count; read += kf_fragment_size(batch, read))
        KF_TRY(rank_fragment(&r, batch, read, &bins[read], err));
    return KF_OK;
}

void kf_ranker_free(kf_ranker *ranker)
{
    kf_label_space_free(&ranker->space);
    for (size_t target = 0; target < ranker->targets; target++)
        kf_label_matches_free(&ranker->found[target]);
    free(ranker->found);
    kf_buffer_free(&ranker->contested);
    kf_buffer_free(&ranker->scores);
    kf_buffer_free(&ranker->leaders);
    kf_buffer_free(&ranker->matching);
    kf_buffer_free(&ranker->rivals);
    *ranker = (kf_ranker){0};
}
