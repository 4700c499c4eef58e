/* Makes the shards of a type that needs its keys in order, a group of shards from each pass over the store.
 */
#include "build/fill.h"

#include "build/tally.h"

#include <stdlib.h>

/* Up to this many passes are made to save memory, even if the limit would allow fewer. */
enum { SORTED_PASSES = 8 };

typedef struct {
    kf_tally *tally;
    kf_buffer *scratch; /* One per worker. */
    kf_sorted_maker *make;
    void *argument;
} sorter;

static kf_status make_from_tally(void *context, uint64_t number, unsigned worker, kf_shard *shard,
                                 bool *borrowed, kf_error *err)
{
    (void)borrowed;
    const sorter *s = context;
    kf_tallied tallied;
    KF_TRY(kf_tally_get(s->tally, number, worker, &tallied, err));
    kf_keys keys = {tallied.hashes, tallied.counts, *tallied.size};
    return s->make(s->argument, number, &keys, &s->scratch[worker], shard, err);
}

kf_status kf_fill_sorted(kf_saver *saver, const kf_header *header, const kf_input *input,
                         const kf_context *context, const kf_budget *budget, kf_sorted_maker *make,
                         void *argument, kf_error *err)
{
    KF_TRY(kf_saver_begin(saver, header, err));
    sorter s = {.scratch = calloc(context->threads, sizeof(kf_buffer)), .make = make, .argument = argument};
    if (!s.scratch)
        return kf_fail_memory(err);
    unsigned bits = header->shard_bits;
    kf_tally_kind kind = kf_tally_kind_for(header->flags & KF_FLAG_COUNTS, header->flags & KF_FLAG_LABELS);
    kf_shard_range range = kf_header_shards(header);
    uint64_t shard_bytes = kf_tally_bytes(input->totals.distinct >> bits, input->totals.keys >> bits, kind);
    uint64_t step = kf_budget_group(budget, range.count, shard_bytes, SORTED_PASSES);
    kf_status status = kf_tally_create(&s.tally, context->threads, &input->totals, bits, step, kind, err);
    for (uint64_t done = 0; status == KF_OK && done < range.count; done += step) {
        kf_shard_range group = {range.first + done, KF_MIN(step, range.count - done)};
        kf_share share = kf_share_of(KF_ALL_OF("indexing"), done / step, kf_div_up(range.count, step));
        status = kf_tally_collect(s.tally, input->store, group, kf_share_of(share, 0, 2), err);
        if (status == KF_OK)
            status = kf_saver_add(saver, group.count, make_from_tally, &s, kf_share_of(share, 1, 2), err);
    }
    kf_tally_free(s.tally);
    kf_buffer_array_free(s.scratch, context->threads);
    return status;
}
