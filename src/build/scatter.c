#include "build/scatter.h"

#include "base/bits.h"

#include <pthread.h>
#include <stdlib.h>

enum {
    THREAD_HASHES = 1 << 17, /* A thread's buckets together, unless that makes them too small. */
    LEAST_BUCKET = 32,
    LARGEST_BUCKET = 4096,
    LINE_HASHES = 8, /* In a cache line. */
    /* A bucket is flushed when it is this many steps short of full. While another thread has the shard's
     * lock, it takes one more step of hashes instead of waiting. */
    BUCKET_STEPS = 16,
    SPARE_STEPS = 2,
    ROOM_UNIT = 2 * BUCKET_STEPS, /* A step holds whole pairs. */
};

typedef struct {
    uint64_t *next, *limit;
} bucket;

struct kf_scatter {
    unsigned threads, shard_bits;
    uint64_t shards;
    kf_key_sink *sink;
    void *context;
    size_t room;   /* Of a bucket. */
    size_t stride; /* A line more, so that the buckets do not all fall in the same cache sets. */
    pthread_mutex_t *locks;
    bucket *buckets; /* By worker, then shard. */
    uint64_t *hashes;
    kf_shard_range group;
};

/* Workers' buckets are a cache line apart. */
static size_t bucket_number(const kf_scatter *scatter, unsigned worker, uint64_t item)
{
    return worker * (scatter->shards + LINE_HASHES) + item;
}

static size_t hash_bytes(const kf_scatter *scatter)
{
    return bucket_number(scatter, scatter->threads, 0) * scatter->stride * sizeof(uint64_t);
}

static uint64_t *start_of(const kf_scatter *scatter, size_t number)
{
    return scatter->hashes + number * scatter->stride;
}

static void empty(kf_scatter *scatter, size_t number)
{
    scatter->buckets[number] =
        (bucket){start_of(scatter, number),
                 start_of(scatter, number) + scatter->room / BUCKET_STEPS * (BUCKET_STEPS - SPARE_STEPS)};
}

kf_status kf_scatter_create(kf_scatter **out, unsigned threads, unsigned shard_bits, uint64_t shards,
                            uint64_t extra_bytes, kf_key_sink *sink, void *context, kf_error *err)
{
    kf_scatter *scatter = *out = malloc(sizeof *scatter);
    if (!scatter)
        return kf_fail_memory(err);
    size_t room =
        kf_round_up(KF_MIN(KF_MAX(THREAD_HASHES / shards, LEAST_BUCKET), LARGEST_BUCKET), ROOM_UNIT);
    room += extra_bytes / threads / sizeof(uint64_t) / ROOM_UNIT * ROOM_UNIT;
    *scatter =
        (kf_scatter){threads, shard_bits, shards, sink, context, .room = room, .stride = room + LINE_HASHES};
    scatter->locks = malloc(shards * sizeof *scatter->locks);
    scatter->buckets = malloc(bucket_number(scatter, threads, 0) * sizeof *scatter->buckets);
    scatter->hashes = kf_pages_alloc(hash_bytes(scatter));
    if (!scatter->locks || !scatter->buckets || !scatter->hashes)
        return kf_fail_memory(err);
    for (uint64_t item = 0; item < shards; item++)
        scatter->locks[item] = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    for (size_t number = 0; number < bucket_number(scatter, threads, 0); number++)
        empty(scatter, number);
    return KF_OK;
}

void kf_scatter_aim(kf_scatter *scatter, kf_shard_range group)
{
    scatter->group = group;
}

kf_hash_range kf_scatter_range(const kf_scatter *scatter)
{
    uint64_t width = kf_low_mask(64 - scatter->shard_bits) +
                     1; /* With one shard this wraps to 0, which still gives the whole range. */
    return (kf_hash_range){scatter->group.first * width,
                           (scatter->group.first + scatter->group.count) * width - 1};
}

static kf_status flush(kf_scatter *scatter, size_t number, uint64_t item, unsigned worker, kf_error *err)
{
    kf_keys keys = {.hashes = start_of(scatter, number)};
    keys.size = (size_t)(scatter->buckets[number].next - keys.hashes);
    empty(scatter, number);
    return scatter->sink(scatter->context, scatter->group.first + item, &keys, worker, err);
}

static kf_status on_limit(kf_scatter *scatter, uint64_t item, unsigned worker, kf_error *err)
{
    size_t number = bucket_number(scatter, worker, item);
    if (pthread_mutex_trylock(&scatter->locks[item]) != 0) {
        if (scatter->buckets[number].limit < start_of(scatter, number) + scatter->room) {
            scatter->buckets[number].limit += scatter->room / BUCKET_STEPS;
            return KF_OK;
        }
        pthread_mutex_lock(&scatter->locks[item]);
    }
    kf_status status = flush(scatter, number, item, worker, err);
    pthread_mutex_unlock(&scatter->locks[item]);
    return status;
}

/* `word` is 0 for hashes alone. */
KF_INLINE kf_status fill_buckets(kf_scatter *scatter, const uint64_t *hashes, size_t size, uint64_t word,
                                 unsigned worker, kf_error *err)
{
    bucket *own = scatter->buckets + bucket_number(scatter, worker, 0);
    const uint64_t first = scatter->group.first;
    const unsigned shard_bits = scatter->shard_bits;
    for (size_t i = 0; i < size; i++) {
        uint64_t hash = hashes[i], item = kf_top_bits(hash, shard_bits) - first;
        uint64_t *next = own[item].next;
        __builtin_prefetch(next + 2 * LINE_HASHES, 1); /* The hardware cannot follow so many streams. */
        *next++ = hash;
        if (word)
            *next++ = word;
        own[item].next = next;
        if (__builtin_expect(next == own[item].limit, 0))
            KF_TRY(on_limit(scatter, item, worker, err));
    }
    return KF_OK;
}

kf_status kf_scatter_hashes(kf_scatter *scatter, const uint64_t *hashes, size_t size, uint64_t word,
                            unsigned worker, kf_error *err)
{
    if (word == 0) /* A copy of the loop without the test of `word`. */
        return fill_buckets(scatter, hashes, size, 0, worker, err);
    return fill_buckets(scatter, hashes, size, word, worker, err);
}

kf_status kf_scatter_sorted(kf_scatter *scatter, const kf_keys *keys, unsigned worker, kf_error *err)
{
    for (size_t start = 0, end = 0; start < keys->size; start = end) {
        uint64_t shard = kf_top_bits(keys->hashes[start], scatter->shard_bits),
                 item = shard - scatter->group.first;
        while (end < keys->size && kf_top_bits(keys->hashes[end], scatter->shard_bits) == shard)
            end++;
        if (item >= scatter->group.count)
            continue;
        kf_keys some = {keys->hashes + start, keys->counts ? keys->counts + start : NULL, end - start};
        pthread_mutex_lock(&scatter->locks[item]);
        kf_status status = scatter->sink(scatter->context, shard, &some, worker, err);
        pthread_mutex_unlock(&scatter->locks[item]);
        KF_TRY(status);
    }
    return KF_OK;
}

kf_status kf_scatter_flush(void *context, size_t item, unsigned worker, kf_error *err)
{
    kf_scatter *scatter = context;
    for (unsigned each = 0; each < scatter->threads; each++)
        KF_TRY(flush(scatter, bucket_number(scatter, each, item), item, worker, err));
    return KF_OK;
}

void kf_scatter_free(kf_scatter *scatter)
{
    if (!scatter)
        return;
    kf_pages_free(scatter->hashes, hash_bytes(scatter));
    free(scatter->buckets);
    free(scatter->locks);
    free(scatter);
}
