#include "index/tally.h"

#include "base/sort.h"

#include <math.h>
#include <stdlib.h>

/* hashes[0, folded) are distinct and in order, with their counts; the rest are as they came. */
typedef struct {
    uint64_t *hashes, *counts;
    size_t folded, size;
    size_t room, count_room;
    kf_buffer outgrown; /* Holds both arrays if the shard got more keys than was planned. */
} pile;

struct kf_tally {
    unsigned threads, shard_bits;
    bool counts;
    size_t room, count_room;
    uint64_t shards, first;
    uint64_t *memory;
    pile *piles;
    kf_buffer *scratch; /* One a worker. */
};

static size_t distinct_room(uint64_t distinct)
{
    return distinct + distinct / 50 + (size_t)(6 * sqrt((double)distinct)) + 64;
}

/* All the keys if few are repeats, so that they are sorted once; else twice the distinct ones. */
static size_t room_for(uint64_t distinct, uint64_t keys)
{
    size_t least = distinct_room(distinct);
    return KF_MAX(least + least / 16, distinct_room(KF_MIN(keys, 2 * distinct))) + 4096;
}

uint64_t kf_tally_bytes(uint64_t distinct, uint64_t keys, bool counts)
{
    return (room_for(distinct, keys) + (counts ? distinct_room(distinct) : 0)) * sizeof(uint64_t);
}

uint64_t kf_tally_scratch_bytes(uint64_t distinct)
{
    return room_for(distinct, UINT64_MAX) * sizeof(uint64_t) * 3 / 2;
}

static size_t memory_bytes(const kf_tally *tally)
{
    return tally->shards * (tally->room + tally->count_room) * sizeof(uint64_t);
}

kf_status kf_tally_create(kf_tally **out, unsigned threads, const kf_store_totals *largest,
                          unsigned shard_bits, uint64_t shards, bool counts, kf_error *err)
{
    kf_tally *tally = *out = malloc(sizeof *tally);
    if (!tally)
        return kf_fail_memory(err);
    uint64_t distinct = largest->distinct >> shard_bits;
    *tally = (kf_tally){threads,
                        shard_bits,
                        counts,
                        room_for(distinct, largest->keys >> shard_bits),
                        counts ? distinct_room(distinct) : 0,
                        .shards = shards};
    tally->memory = kf_pages_alloc(memory_bytes(tally));
    tally->piles = calloc(shards, sizeof(pile));
    tally->scratch = calloc(threads, sizeof(kf_buffer));
    return tally->memory && tally->piles && tally->scratch ? KF_OK : kf_fail_memory(err);
}

/* Moves a pile to memory of its own, with room for half as many keys again as `keys`. */
static kf_status enlarge(pile *p, size_t keys, kf_error *err)
{
    size_t room = KF_MAX(p->room, keys + keys / 2);
    kf_buffer larger = {0};
    KF_TRY(kf_buffer_reserve(&larger, (p->counts ? 2 : 1) * room * sizeof(uint64_t), err));
    p->hashes = memcpy(larger.data, p->hashes, p->size * sizeof(uint64_t));
    if (p->counts)
        p->counts = memcpy(p->hashes + room, p->counts, p->folded * sizeof(uint64_t));
    p->room = p->count_room = room;
    kf_buffer_free(&p->outgrown);
    p->outgrown = larger;
    return KF_OK;
}

static kf_status make_room(pile *p, size_t distinct, kf_error *err)
{
    return distinct > p->room || (p->counts && distinct > p->count_room) ? enlarge(p, distinct, err) : KF_OK;
}

/* Merges distinct keys in order into a pile that is all folded. It works in place, from the top. */
static kf_status merge_in(pile *p, const kf_keys *keys, kf_error *err)
{
    size_t shared = 0;
    for (size_t i = 0, j = 0; i < p->folded && j < keys->size;) {
        uint64_t a = p->hashes[i], b = keys->hashes[j];
        shared += a == b;
        i += a <= b;
        j += b <= a;
    }
    size_t total = p->folded + keys->size - shared, i = p->folded, j = keys->size;
    KF_TRY(make_room(p, total, err));
    for (size_t to = total; j > 0;) {
        uint64_t a = i > 0 ? p->hashes[i - 1] : 0, b = keys->hashes[j - 1];
        bool take_old = i > 0 && a >= b, take_new = b >= a;
        i -= take_old;
        j -= take_new;
        p->hashes[--to] = KF_MAX(a, b);
        if (p->counts)
            p->counts[to] = kf_add_saturating(take_old ? p->counts[i] : 0,
                                              take_new && keys->counts ? keys->counts[j] : take_new);
    }
    p->folded = p->size = total;
    return KF_OK;
}

/* Writes each of the sorted values once, and how often it stood there if `counts` is not null. */
static size_t squeeze(const uint64_t *sorted, size_t size, uint64_t *hashes, uint64_t *counts)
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

static kf_status fold(pile *p, kf_buffer *scratch, kf_error *err)
{
    if (p->size <= p->folded)
        return KF_OK;
    size_t size = p->size - p->folded;
    KF_TRY(kf_buffer_renew(scratch, size * sizeof(uint64_t), err));
    uint64_t *loose = p->hashes + p->folded;
    kf_sort(loose, (uint64_t *)scratch->data, size);
    size_t distinct = 1;
    for (size_t i = 1; i < size; i++)
        distinct += loose[i] != loose[i - 1];
    if (p->folded == 0) {
        KF_TRY(make_room(p, distinct, err));
        p->folded = p->size = squeeze(p->hashes, size, p->hashes, p->counts);
        return KF_OK;
    }
    KF_TRY(kf_buffer_renew(scratch, 2 * distinct * sizeof(uint64_t), err));
    uint64_t *hashes = (uint64_t *)scratch->data, *counts = p->counts ? hashes + distinct : NULL;
    squeeze(loose, size, hashes, counts);
    p->size = p->folded;
    return merge_in(p, &(kf_keys){hashes, counts, distinct}, err);
}

static kf_status take_keys(void *context, uint64_t shard, const kf_keys *keys, unsigned worker, kf_error *err)
{
    kf_tally *tally = context;
    pile *p = &tally->piles[shard - tally->first];
    if (keys->counts && p->counts) {
        KF_TRY(fold(p, &tally->scratch[worker], err));
        return merge_in(p, keys, err);
    }
    for (size_t done = 0, count; done < keys->size; done += count) {
        if (p->size == p->room) {
            KF_TRY(fold(p, &tally->scratch[worker], err));
            if (p->room - p->size < p->room / 32) /* Folding would never be done with. */
                KF_TRY(enlarge(p, p->room, err));
        }
        count = KF_MIN(keys->size - done, p->room - p->size);
        memcpy(p->hashes + p->size, keys->hashes + done, count * sizeof(uint64_t));
        p->size += count;
    }
    return KF_OK;
}

kf_status kf_tally_collect(kf_tally *tally, const kf_store *store, kf_shard_range group, kf_error *err)
{
    tally->first = group.first;
    for (uint64_t i = 0; i < group.count; i++) {
        uint64_t *hashes = tally->memory + i * (tally->room + tally->count_room);
        kf_buffer_free(&tally->piles[i].outgrown);
        tally->piles[i] = (pile){hashes, tally->counts ? hashes + tally->room : NULL, .room = tally->room,
                                 .count_room = tally->count_room};
    }
    return kf_store_distribute(store, tally->shard_bits, group, 0, take_keys, tally, err);
}

kf_status kf_tally_get(kf_tally *tally, uint64_t shard, unsigned worker, kf_tallied *keys, kf_error *err)
{
    pile *p = &tally->piles[shard - tally->first];
    KF_TRY(fold(p, &tally->scratch[worker], err));
    *keys = (kf_tallied){p->hashes, p->counts, &p->folded};
    /* From here `folded` alone counts the keys, and nothing is ever loose again. */
    p->size = 0;
    return KF_OK;
}

void kf_tally_free(kf_tally *tally)
{
    if (!tally)
        return;
    for (uint64_t i = 0; tally->piles && i < tally->shards; i++)
        kf_buffer_free(&tally->piles[i].outgrown);
    for (unsigned worker = 0; tally->scratch && worker < tally->threads; worker++)
        kf_buffer_free(&tally->scratch[worker]);
    kf_pages_free(tally->memory, memory_bytes(tally));
    free(tally->piles);
    free(tally->scratch);
    free(tally);
}
