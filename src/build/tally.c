#include "build/tally.h"

#include "base/sort.h"
#include "build/label_tally.h"

#include <math.h>
#include <stdlib.h>

/* A list is enlarged if compacting it frees less than this part of it. */
enum { LEAST_FREE_DIVISOR = 32 };

/* hashes[0, compacted) are distinct and in order, with their counts; the rest are as they came. */
typedef struct {
    uint64_t *hashes, *counts;
    size_t compacted, size;
    size_t room, count_room;
    kf_buffer outgrown; /* Holds both arrays if the shard got more keys than was planned. */
} key_list;

struct kf_tally {
    unsigned threads, shard_bits;
    bool counts;
    size_t room, count_room;
    uint64_t shards, first;
    uint64_t *memory;
    key_list *lists;
    kf_buffer *scratch;       /* One per worker. */
    kf_label_tally *labelled; /* If not null, it does all the work. */
};

/* Allows 2% for the error of the sketch, and six standard deviations for a shard's luck. */
static size_t distinct_room(uint64_t distinct)
{
    enum { SKETCH_ERROR_DIVISOR = 50, DEVIATIONS = 6, LEAST_ROOM = 64 };
    return distinct + distinct / SKETCH_ERROR_DIVISOR + (size_t)(DEVIATIONS * sqrt((double)distinct)) +
           LEAST_ROOM;
}

/* All the keys if few are repeats, so that they are sorted once; else twice the distinct ones. */
static size_t room_for(uint64_t distinct, uint64_t keys)
{
    enum { ONE_FLUSH = 4096 }; /* The hashes of the largest bucket. */
    size_t least = distinct_room(distinct);
    return KF_MAX(least + 2 * least / LEAST_FREE_DIVISOR, distinct_room(KF_MIN(keys, 2 * distinct))) +
           ONE_FLUSH;
}

uint64_t kf_tally_bytes(uint64_t distinct, uint64_t keys, kf_tally_kind kind)
{
    if (kind == KF_TALLY_LABELS)
        return kf_label_tally_bytes(distinct);
    return (room_for(distinct, keys) + (kind == KF_TALLY_COUNTS ? distinct_room(distinct) : 0)) *
           sizeof(uint64_t);
}

/* Room to sort a whole list, in a buffer that may have grown by half. */
uint64_t kf_tally_scratch_bytes(uint64_t distinct, kf_tally_kind kind)
{
    if (kind == KF_TALLY_LABELS)
        return kf_label_tally_scratch_bytes(distinct);
    return room_for(distinct, UINT64_MAX) * sizeof(uint64_t) * 3 / 2;
}

static size_t memory_bytes(const kf_tally *tally)
{
    return tally->shards * (tally->room + tally->count_room) * sizeof(uint64_t);
}

kf_status kf_tally_create(kf_tally **out, unsigned threads, const kf_store_totals *largest,
                          unsigned shard_bits, uint64_t shards, kf_tally_kind kind, kf_error *err)
{
    kf_tally *tally = *out = calloc(1, sizeof *tally);
    if (!tally)
        return kf_fail_memory(err);
    uint64_t distinct = largest->distinct >> shard_bits;
    if (kind == KF_TALLY_LABELS)
        return kf_label_tally_create(&tally->labelled, threads, distinct, shard_bits, shards, err);
    bool counts = kind == KF_TALLY_COUNTS;
    *tally = (kf_tally){threads,
                        shard_bits,
                        counts,
                        room_for(distinct, largest->keys >> shard_bits),
                        counts ? distinct_room(distinct) : 0,
                        .shards = shards};
    tally->memory = kf_pages_alloc(memory_bytes(tally));
    tally->lists = calloc(shards, sizeof(key_list));
    tally->scratch = calloc(threads, sizeof(kf_buffer));
    return tally->memory && tally->lists && tally->scratch ? KF_OK : kf_fail_memory(err);
}

/* Moves a list to memory of its own, with room for half as many keys again as `keys`. */
static kf_status enlarge(key_list *list, size_t keys, kf_error *err)
{
    size_t room = KF_MAX(list->room, keys + keys / 2);
    kf_buffer larger = {0};
    KF_TRY(kf_buffer_reserve(&larger, (list->counts ? 2 : 1) * room * sizeof(uint64_t), err));
    list->hashes = memcpy(larger.data, list->hashes, list->size * sizeof(uint64_t));
    if (list->counts)
        list->counts = memcpy(list->hashes + room, list->counts, list->compacted * sizeof(uint64_t));
    list->room = list->count_room = room;
    kf_buffer_free(&list->outgrown);
    list->outgrown = larger;
    return KF_OK;
}

static kf_status make_room(key_list *list, size_t distinct, kf_error *err)
{
    return distinct > list->room || (list->counts && distinct > list->count_room)
               ? enlarge(list, distinct, err)
               : KF_OK;
}

/* Merges distinct keys in order into a list that is all compacted. It works in place, from the top. */
static kf_status merge_in(key_list *list, const kf_keys *keys, kf_error *err)
{
    size_t shared = 0;
    for (size_t i = 0, j = 0; i < list->compacted && j < keys->size;) {
        uint64_t a = list->hashes[i], b = keys->hashes[j];
        shared += a == b;
        i += a <= b;
        j += b <= a;
    }
    size_t total = list->compacted + keys->size - shared, i = list->compacted, j = keys->size;
    KF_TRY(make_room(list, total, err));
    for (size_t to = total; j > 0;) {
        uint64_t a = i > 0 ? list->hashes[i - 1] : 0, b = keys->hashes[j - 1];
        bool take_old = i > 0 && a >= b, take_new = b >= a;
        i -= take_old;
        j -= take_new;
        list->hashes[--to] = KF_MAX(a, b);
        if (list->counts)
            list->counts[to] = kf_add_saturating(take_old ? list->counts[i] : 0,
                                                 take_new && keys->counts ? keys->counts[j] : take_new);
    }
    list->compacted = list->size = total;
    return KF_OK;
}

/* Writes each of the sorted values once, and how often it stood there if `counts` is not null. */
static size_t drop_repeats(const uint64_t *sorted, size_t size, uint64_t *hashes, uint64_t *counts)
{
    size_t last = 0, run = 0;
    uint64_t before = sorted[0];
    for (size_t i = 0; i < size; i++) {
        uint64_t hash = sorted[i];
        bool fresh = hash != before;
        last += fresh;
        run = fresh ? 1 : run + 1;
        hashes[last] = before = hash;
        if (counts)
            counts[last] = run;
    }
    return last + 1;
}

static kf_status compact(key_list *list, kf_buffer *scratch, kf_error *err)
{
    if (list->size <= list->compacted)
        return KF_OK;
    size_t size = list->size - list->compacted;
    KF_TRY(kf_buffer_renew(scratch, size * sizeof(uint64_t), err));
    uint64_t *unsorted = list->hashes + list->compacted;
    kf_sort(unsorted, (uint64_t *)scratch->data, size);
    size_t distinct = 1;
    for (size_t i = 1; i < size; i++)
        distinct += unsorted[i] != unsorted[i - 1];
    if (list->compacted == 0) {
        KF_TRY(make_room(list, distinct, err));
        list->compacted = list->size = drop_repeats(list->hashes, size, list->hashes, list->counts);
        return KF_OK;
    }
    KF_TRY(kf_buffer_renew(scratch, 2 * distinct * sizeof(uint64_t), err));
    uint64_t *hashes = (uint64_t *)scratch->data, *counts = list->counts ? hashes + distinct : NULL;
    drop_repeats(unsorted, size, hashes, counts);
    list->size = list->compacted;
    return merge_in(list, &(kf_keys){hashes, counts, distinct}, err);
}

static kf_status take_keys(void *context, uint64_t shard, const kf_keys *keys, unsigned worker, kf_error *err)
{
    kf_tally *tally = context;
    key_list *list = &tally->lists[shard - tally->first];
    if (keys->counts && list->counts) {
        KF_TRY(compact(list, &tally->scratch[worker], err));
        return merge_in(list, keys, err);
    }
    for (size_t done = 0, count; done < keys->size; done += count) {
        if (list->size == list->room) {
            KF_TRY(compact(list, &tally->scratch[worker], err));
            if (list->room - list->size <
                list->room / LEAST_FREE_DIVISOR) /* It would be compacted again and again. */
                KF_TRY(enlarge(list, list->room, err));
        }
        count = KF_MIN(keys->size - done, list->room - list->size);
        memcpy(list->hashes + list->size, keys->hashes + done, count * sizeof(uint64_t));
        list->size += count;
    }
    return KF_OK;
}

kf_status kf_tally_collect(kf_tally *tally, const kf_store *store, kf_shard_range group, kf_share share,
                           kf_error *err)
{
    if (tally->labelled)
        return kf_label_tally_collect(tally->labelled, store, group, share, err);
    tally->first = group.first;
    for (uint64_t i = 0; i < group.count; i++) {
        uint64_t *hashes = tally->memory + i * (tally->room + tally->count_room);
        kf_buffer_free(&tally->lists[i].outgrown);
        tally->lists[i] = (key_list){hashes, tally->counts ? hashes + tally->room : NULL, .room = tally->room,
                                     .count_room = tally->count_room};
    }
    return kf_store_distribute(store, tally->shard_bits, group, 0, share, take_keys, tally, err);
}

kf_status kf_tally_get(kf_tally *tally, uint64_t shard, unsigned worker, kf_tallied *keys, kf_error *err)
{
    if (tally->labelled)
        return kf_label_tally_get(tally->labelled, shard, worker, keys, err);
    key_list *list = &tally->lists[shard - tally->first];
    KF_TRY(compact(list, &tally->scratch[worker], err));
    *keys = (kf_tallied){list->hashes, list->counts, &list->compacted};
    /* From here `compacted` alone counts the keys, and nothing is ever unsorted again. */
    list->size = 0;
    return KF_OK;
}

void kf_tally_free(kf_tally *tally)
{
    if (!tally)
        return;
    for (uint64_t i = 0; tally->lists && i < tally->shards; i++)
        kf_buffer_free(&tally->lists[i].outgrown);
    kf_pages_free(tally->memory, memory_bytes(tally));
    kf_label_tally_free(tally->labelled);
    free(tally->lists);
    kf_buffer_array_free(tally->scratch, tally->threads);
    free(tally);
}
