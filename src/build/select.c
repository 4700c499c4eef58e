#include "build/select.h"

#include "build/labeller.h"
#include "build/tally.h"

#include <stdatomic.h>
#include <stdlib.h>

enum { PASSES = 8 };

#define EMPTIED_BY "no read can match the labels that lost all their k-mers to "

typedef struct {
    const kmerfilt_options *selection;
    const kf_context *context;
    bool counts;      /* Each key keeps its count, or its word of labels. */
    kf_input *others; /* Each file to intersect with, then all the files to subtract as one. */
    size_t other_count;
    kf_tally *own, *other;
    kf_store *kept;
    uint64_t first; /* Of the group. */
    bool keeping_shared;
    /* The members of each block of labels that had keys, and that still have some. Null without labels. */
    _Atomic uint64_t *had_keys, *have_keys;
} selector;

static void mark_labels(_Atomic uint64_t *marks, const uint64_t *words, size_t size)
{
    for (size_t i = 0; marks && i < size; i++) {
        _Atomic uint64_t *block = &marks[kf_word_block(words[i])];
        /* Nearly all are marked already, and only writing would make the threads wait for each other. */
        if (kf_word_members(words[i]) & ~atomic_load_explicit(block, memory_order_relaxed))
            atomic_fetch_or(block, kf_word_members(words[i]));
    }
}

static void note_emptied_labels(const selector *s, const kf_dictionary *labels)
{
    kf_label_list emptied = {0};
    for (uint32_t block = 0; block < kf_div_up(labels->count, KF_BLOCK_LABELS); block++)
        for (uint64_t members = s->had_keys[block] & ~s->have_keys[block]; members;)
            kf_list_label(&emptied, kf_dictionary_at(labels, kf_take_label(&members, block)));
    const char *text = EMPTIED_BY KF_SETTING("subtract") " and " KF_SETTING("intersect");
    if (s->selection->intersect_count == 0)
        text = EMPTIED_BY KF_SETTING("subtract");
    else if (s->selection->subtract_count == 0)
        text = EMPTIED_BY KF_SETTING("intersect");
    kf_tell_labels(s->context, text, &emptied);
}

static kf_status compare_shard(void *context, size_t item, unsigned worker, kf_error *err)
{
    selector *s = context;
    kf_tallied own, other;
    KF_TRY(kf_tally_get(s->own, s->first + item, worker, &own, err));
    KF_TRY(kf_tally_get(s->other, s->first + item, worker, &other, err));
    mark_labels(s->had_keys, own.counts, *own.size);
    size_t kept = 0;
    for (size_t i = 0, j = 0, size = *own.size, other_size = *other.size; i < size; i++) {
        while (j < other_size && other.hashes[j] < own.hashes[i])
            j++;
        bool shared = j < other_size && other.hashes[j] == own.hashes[i];
        own.hashes[kept] = own.hashes[i];
        if (own.counts)
            own.counts[kept] = own.counts[i];
        kept += shared == s->keeping_shared;
    }
    *own.size = kept;
    return KF_OK;
}

static kf_status keep_shard(void *context, size_t item, unsigned worker, kf_error *err)
{
    selector *s = context;
    kf_tallied own;
    KF_TRY(kf_tally_get(s->own, s->first + item, worker, &own, err));
    size_t kept = *own.size;
    if (s->selection->min_count > 1) {
        kept = 0;
        for (size_t i = 0, size = *own.size; i < size; i++) {
            own.hashes[kept] = own.hashes[i];
            own.counts[kept] = own.counts[i];
            kept += own.counts[i] >= s->selection->min_count;
        }
    }
    mark_labels(s->have_keys, own.counts, kept);
    return kf_store_add_keys(s->kept, &(kf_keys){own.hashes, s->counts ? own.counts : NULL, kept}, worker,
                             err);
}

static kf_status read_others(selector *s, kf_spill *spill, const kf_budget *budget, kf_kmer_spec kmer,
                             kf_error *err)
{
    const kmerfilt_options *selection = s->selection;
    for (size_t i = 0; i < selection->intersect_count; i++)
        KF_TRY(kf_ingest(&s->others[s->other_count++], spill, budget, kmer,
                         (kf_ingested_files){&selection->intersect[i], 1}, err));
    if (selection->subtract_count == 0)
        return KF_OK;
    return kf_ingest(&s->others[s->other_count++], spill, budget, kmer,
                     (kf_ingested_files){selection->subtract, selection->subtract_count}, err);
}

static kf_status select_groups(selector *s, const kf_input *input, const kf_budget *budget, kf_error *err)
{
    kf_store_totals largest = {0};
    for (size_t i = 0; i < s->other_count; i++) {
        largest.keys = KF_MAX(largest.keys, s->others[i].totals.keys);
        largest.distinct = KF_MAX(largest.distinct, s->others[i].totals.distinct);
    }
    kf_tally_kind kind =
        kf_tally_kind_for(s->counts || s->selection->min_count > 1, kf_store_is_labelled(s->kept));
    unsigned bits = kf_shard_bits_for(KF_MAX(input->totals.distinct, largest.distinct)),
             threads = s->context->threads;
    uint64_t shards = (uint64_t)1 << bits;
    uint64_t shard_bytes = kf_tally_bytes(input->totals.distinct >> bits, input->totals.keys >> bits, kind) +
                           kf_tally_bytes(largest.distinct >> bits, largest.keys >> bits, KF_TALLY_KEYS);
    uint64_t step = kf_budget_group(budget, shards, shard_bytes, PASSES);
    KF_TRY(kf_tally_create(&s->own, threads, &input->totals, bits, step, kind, err));
    KF_TRY(kf_tally_create(&s->other, threads, &largest, bits, step, KF_TALLY_KEYS, err));
    for (s->first = 0; s->first < shards; s->first += step) {
        kf_shard_range group = {s->first, KF_MIN(step, shards - s->first)};
        kf_share share = kf_share_of(KF_ALL_OF("selecting"), s->first / step, kf_div_up(shards, step));
        KF_TRY(kf_tally_collect(s->own, input->store, group, kf_share_of(share, 0, s->other_count + 1), err));
        for (size_t i = 0; i < s->other_count; i++) {
            s->keeping_shared = i < s->selection->intersect_count;
            KF_TRY(kf_tally_collect(s->other, s->others[i].store, group,
                                    kf_share_of(share, i + 1, s->other_count + 1), err));
            KF_TRY(kf_run_each(s->context, group.count, compare_shard, s, err));
        }
        KF_TRY(kf_run_each(s->context, group.count, keep_shard, s, err));
    }
    return KF_OK;
}

kf_status kf_select(kf_input *input, const kmerfilt_options *selection, bool counts,
                    const kf_dictionary *labels, kf_spill *spill, const kf_budget *budget, kf_kmer_spec kmer,
                    kf_error *err)
{
    bool labelled = kf_store_is_labelled(input->store);
    selector s = {selection, spill->context, counts || labelled,
                  .others = calloc(selection->intersect_count + 1, sizeof(kf_input))};
    if (labelled) {
        s.had_keys = calloc(kf_div_up(labels->count, KF_BLOCK_LABELS), sizeof *s.had_keys);
        s.have_keys = calloc(kf_div_up(labels->count, KF_BLOCK_LABELS), sizeof *s.have_keys);
    }
    bool has_memory = s.others && (!labelled || (s.had_keys && s.have_keys));
    kf_status status = has_memory ? read_others(&s, spill, budget, kmer, err) : kf_fail_memory(err);
    if (status == KF_OK)
        status = kf_store_create(&s.kept, spill, kmer, labelled, err);
    if (status == KF_OK)
        status = select_groups(&s, input, budget, err);
    if (status == KF_OK)
        input->totals = kf_store_finish(s.kept);
    if (status == KF_OK && labelled)
        note_emptied_labels(&s, labels);
    /* No stretch of what is kept is longer than the sequences that it was intersected with. */
    for (size_t i = 0; i < KF_MIN(s.other_count, selection->intersect_count); i++)
        if (s.others[i].short_length &&
            (!input->short_length || s.others[i].short_length < input->short_length))
            input->short_length = s.others[i].short_length;
    kf_store_free(input->store);
    input->store = s.kept;
    kf_tally_free(s.own);
    kf_tally_free(s.other);
    for (size_t i = 0; i < s.other_count; i++)
        kf_store_free(s.others[i].store);
    free(s.others);
    free((void *)s.had_keys);
    free((void *)s.have_keys);
    return status;
}
