#include "index/bins.h"

#include <stdlib.h>

enum {
    THREAD_HASHES = 1 << 17, /* A thread's bins together, unless that makes them too small. */
    LEAST_BIN = 32,
    LARGEST_BIN = 4096,
    LINE = 8, /* Hashes. */
};

typedef struct {
    uint64_t *next, *limit;
} bin;

struct kf_bins {
    unsigned threads, shard_bits;
    kf_shard_range group;
    kf_key_sink *sink;
    void *context;
    size_t room;   /* Of a bin. */
    size_t stride; /* A line more, so that the bins do not all fall in the same cache sets. */
    pthread_mutex_t *owners;
    bin *bins; /* By worker, then shard. */
    uint64_t *hashes;
};

/* Workers' bins are a cache line apart. */
static size_t bin_number(const kf_bins *bins, unsigned worker, uint64_t item)
{
    return worker * (bins->group.count + LINE) + item;
}

static size_t hash_bytes(const kf_bins *bins)
{
    return bin_number(bins, bins->threads, 0) * bins->stride * sizeof(uint64_t);
}

static uint64_t *start_of(const kf_bins *bins, size_t number)
{
    return bins->hashes + number * bins->stride;
}

/* The last eighth of a bin is for when its shard is taken. */
static void empty(kf_bins *bins, size_t number)
{
    bins->bins[number] = (bin){start_of(bins, number), start_of(bins, number) + bins->room / 8 * 7};
}

kf_status kf_bins_create(kf_bins **out, unsigned threads, unsigned shard_bits, kf_shard_range group,
                         uint64_t extra_bytes, kf_key_sink *sink, void *context, kf_error *err)
{
    kf_bins *bins = *out = malloc(sizeof *bins);
    if (!bins)
        return kf_fail_memory(err);
    size_t room = kf_round_up(KF_MIN(KF_MAX(THREAD_HASHES / group.count, LEAST_BIN), LARGEST_BIN), 2 * LINE);
    room += extra_bytes / threads / sizeof(uint64_t) / (2 * LINE) * (2 * LINE);
    *bins = (kf_bins){threads, shard_bits, group, sink, context, .room = room, .stride = room + LINE};
    bins->owners = malloc(group.count * sizeof *bins->owners);
    bins->bins = malloc(bin_number(bins, threads, 0) * sizeof *bins->bins);
    bins->hashes = kf_pages_alloc(hash_bytes(bins));
    if (!bins->owners || !bins->bins || !bins->hashes)
        return kf_fail_memory(err);
    for (uint64_t item = 0; item < group.count; item++)
        bins->owners[item] = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    for (size_t number = 0; number < bin_number(bins, threads, 0); number++)
        empty(bins, number);
    return KF_OK;
}

static kf_status pour(kf_bins *bins, size_t number, uint64_t item, unsigned worker, kf_error *err)
{
    kf_keys keys = {.hashes = start_of(bins, number)};
    keys.size = (size_t)(bins->bins[number].next - keys.hashes);
    empty(bins, number);
    return bins->sink(bins->context, bins->group.first + item, &keys, worker, err);
}

static kf_status on_limit(kf_bins *bins, uint64_t item, unsigned worker, kf_error *err)
{
    size_t number = bin_number(bins, worker, item);
    if (pthread_mutex_trylock(&bins->owners[item]) != 0) {
        if (bins->bins[number].limit < start_of(bins, number) + bins->room) {
            bins->bins[number].limit += bins->room / 16;
            return KF_OK;
        }
        pthread_mutex_lock(&bins->owners[item]);
    }
    kf_status status = pour(bins, number, item, worker, err);
    pthread_mutex_unlock(&bins->owners[item]);
    return status;
}

kf_status kf_bins_deal(kf_bins *bins, const uint64_t *hashes, size_t size, unsigned worker, kf_error *err)
{
    bin *own = bins->bins + bin_number(bins, worker, 0);
    const uint64_t first = bins->group.first;
    const unsigned shard_bits = bins->shard_bits;
    for (size_t i = 0; i < size; i++) {
        uint64_t hash = hashes[i], item = kf_top_bits(hash, shard_bits) - first;
        uint64_t *next = own[item].next;
        __builtin_prefetch(next + 2 * LINE, 1); /* The hardware cannot follow so many streams. */
        *next++ = hash;
        own[item].next = next;
        if (__builtin_expect(next == own[item].limit, 0))
            KF_TRY(on_limit(bins, item, worker, err));
    }
    return KF_OK;
}

kf_status kf_bins_deal_sorted(kf_bins *bins, const kf_keys *keys, unsigned worker, kf_error *err)
{
    for (size_t start = 0, end = 0; start < keys->size; start = end) {
        uint64_t shard = kf_top_bits(keys->hashes[start], bins->shard_bits), item = shard - bins->group.first;
        while (end < keys->size && kf_top_bits(keys->hashes[end], bins->shard_bits) == shard)
            end++;
        if (item >= bins->group.count)
            continue;
        kf_keys some = {keys->hashes + start, keys->counts ? keys->counts + start : NULL, end - start};
        pthread_mutex_lock(&bins->owners[item]);
        kf_status status = bins->sink(bins->context, shard, &some, worker, err);
        pthread_mutex_unlock(&bins->owners[item]);
        KF_TRY(status);
    }
    return KF_OK;
}

kf_status kf_bins_drain(void *context, size_t item, unsigned worker, kf_error *err)
{
    kf_bins *bins = context;
    for (unsigned each = 0; each < bins->threads; each++)
        KF_TRY(pour(bins, bin_number(bins, each, item), item, worker, err));
    return KF_OK;
}

void kf_bins_free(kf_bins *bins)
{
    if (!bins)
        return;
    kf_pages_free(bins->hashes, hash_bytes(bins));
    free(bins->bins);
    free(bins->owners);
    free(bins);
}
