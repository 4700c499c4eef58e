#include "match/label_sweep.h"

#include "base/sort.h"
#include "labels/set.h"

#include <stdlib.h>

/* Between reads, all but `opened` is zero. */
typedef struct kf_label_progress {
    uint64_t opened; /* The first k-mer of its present run of hits. */
    uint64_t hits, stretch_hits;
    kf_cover cover;
} progress;

typedef struct {
    kf_sweep *sweep;
    const kf_swept_batch *batch;
    kf_requirement needed;
    kf_run complex, simple; /* The latest runs of k-mers that were found to be so. */
} sweeper;

uint64_t kf_sweep_bytes(uint32_t labels)
{
    return labels * (sizeof(progress) + 1);
}

void kf_sweep_free(kf_sweep *sweep)
{
    free(sweep->progress);
    free(sweep->touched);
    free(sweep->blocks);
    *sweep = (kf_sweep){0};
}

kf_status kf_sweep_prepare(kf_sweep *sweep, uint32_t labels, kf_error *err)
{
    if (labels <= sweep->room)
        return KF_OK;
    kf_sweep_free(sweep);
    size_t blocks = kf_div_up(labels, KF_BLOCK_LABELS);
    sweep->progress = calloc(labels, sizeof *sweep->progress);
    sweep->touched = calloc(blocks, sizeof *sweep->touched);
    sweep->blocks = calloc(blocks, sizeof *sweep->blocks);
    if (!sweep->progress || !sweep->touched || !sweep->blocks)
        return kf_fail_memory(err);
    sweep->room = labels;
    return KF_OK;
}

/* Labels mostly share their stretches, so the latest answers are reused: a stretch that contains a complex
 * one is complex, and one within a simple one is simple. */
KF_INLINE bool is_complex(sweeper *s, kf_run run)
{
    if (run.start <= s->complex.start && run.end >= s->complex.end)
        return true;
    if (run.start >= s->simple.start && run.end <= s->simple.end)
        return false;
    const kf_matcher *matcher = s->batch->matcher;
    /* The last few k-mers are tried first. They mostly suffice, and the answer then holds for the other
     * labels whose runs end here. */
    const kf_run tries[] = {{run.end - s->needed.hits, run.end}, run};
    for (size_t i = 0; i < KF_COUNT_OF(tries); i++) {
        if (kf_is_complex(matcher, &s->sweep->eightmers, s->batch->packed->bases, tries[i].start,
                          run.end + matcher->kmer.k - 1, s->needed.complexity)) {
            s->complex = tries[i];
            return true;
        }
    }
    s->simple = run;
    return false;
}

KF_INLINE kf_status close_runs(sweeper *s, uint32_t block, uint64_t members, uint64_t at, kf_error *err)
{
    kf_sweep *sweep = s->sweep;
    const kf_swept_batch *batch = s->batch;
    if (members && !sweep->touched[block])
        sweep->blocks[sweep->block_count++] = block;
    sweep->touched[block] |= members;
    for (const uint64_t end = at + batch->matcher->kmer.k - 1; members;) {
        uint32_t label = kf_take_label(&members, block);
        progress *own = &sweep->progress[label];
        kf_run run = {own->opened, at};
        own->hits += run.end - run.start - KF_MIN(run.end - run.start, batch->uncounted_hits);
        if (run.end - run.start < s->needed.hits || !is_complex(s, run))
            continue;
        own->stretch_hits += run.end - run.start;
        kf_cover_add(&own->cover, run.start, end);
        if (batch->sampler)
            KF_TRY(kf_sampler_add(batch->sampler, label, run, err));
    }
    return KF_OK;
}

/* Goes through the words of both sets in step. */
KF_INLINE kf_status change_set(sweeper *s, uint32_t from, uint32_t to, uint64_t at, kf_error *err)
{
    const uint64_t *old = s->batch->words + from, *next = s->batch->words + to;
    const uint32_t no_block = UINT32_MAX;
    uint32_t old_block = kf_word_block(*old), next_block = kf_word_block(*next);
    for (uint32_t block; (block = KF_MIN(old_block, next_block)) != no_block;) {
        uint64_t had = 0, has = 0;
        if (old_block == block) {
            had = kf_word_members(*old);
            old_block = *old & KF_LAST_WORD ? no_block : kf_word_block(*++old);
        }
        if (next_block == block) {
            has = kf_word_members(*next);
            next_block = *next & KF_LAST_WORD ? no_block : kf_word_block(*++next);
        }
        KF_TRY(close_runs(s, block, had & ~has, at, err));
        for (uint64_t coming = has & ~had; coming;)
            s->sweep->progress[kf_take_label(&coming, block)].opened = at;
    }
    return KF_OK;
}

static kf_status list_matches(const sweeper *s, uint64_t length, kf_buffer *matches, kf_error *err)
{
    kf_sweep *sweep = s->sweep;
    const kf_matcher *matcher = s->batch->matcher;
    bool any_cover = matcher->rule.min_cover == 0;
    for (uint32_t i = 1; i < sweep->block_count; i++)
        if (sweep->blocks[i - 1] > sweep->blocks[i])
            qsort(sweep->blocks, sweep->block_count, sizeof *sweep->blocks, kf_compare_u32);
    for (uint32_t i = 0; i < sweep->block_count; i++) {
        uint32_t block = sweep->blocks[i];
        KF_TRY(kf_buffer_reserve(matches, KF_BLOCK_LABELS * sizeof(kf_label_match), err));
        kf_label_match *out = (kf_label_match *)(matches->data + matches->size);
        for (uint64_t members = sweep->touched[block]; members;) {
            uint32_t label = kf_take_label(&members, block);
            progress *own = &sweep->progress[label];
            *out = (kf_label_match){label, own->hits, own->stretch_hits, own->cover.bases};
            out += any_cover ? own->cover.bases > 0 : kf_covers_enough(matcher, own->cover.bases, length);
            *own = (progress){0};
        }
        sweep->touched[block] = 0;
        matches->size = (size_t)((char *)out - matches->data);
    }
    sweep->block_count = 0;
    return KF_OK;
}

kf_status kf_sweep_read(kf_sweep *sweep, const kf_swept_batch *batch, const kf_span *span,
                        kf_requirement needed, kf_buffer *matches, kf_error *err)
{
    sweeper s = {sweep, batch, needed, .complex = {0, UINT64_MAX}};
    const uint32_t *sets = batch->sets;
    uint32_t present = KF_EMPTY_SET;
    if (batch->sampler)
        kf_sampler_enter(batch->sampler, batch->matcher, span);
    const uint64_t end = span->end - batch->matcher->kmer.k + 1;
    for (uint64_t at = span->start, next; at < end; at = next) {
        next = kf_end_of_set(sets, at, end);
        /* Most false positives stand alone. */
        bool alone =
            present == KF_EMPTY_SET && next - at < needed.hits && (next == end || sets[next] == KF_EMPTY_SET);
        if (sets[at] == present || (alone && !batch->all_hits))
            continue;
        KF_TRY(change_set(&s, present, sets[at], at, err));
        present = sets[at];
    }
    KF_TRY(change_set(&s, present, KF_EMPTY_SET, end, err));
    return list_matches(&s, span->end - span->start, matches, err);
}
