#include "filter_support.h"

#include "base/bits.h"
#include "base/checksum.h"
#include "base/sort.h"

#include <inttypes.h>
#include <stdlib.h>

typedef kf_status update(const kf_filter_spec *spec, kf_shard *shard, const kf_keys *keys, kf_error *err);

void *must_alloc(size_t count, size_t size)
{
    void *memory = calloc(count + 1, size);
    if (!memory)
        abort();
    return memory;
}

uint64_t *random_hashes(uint64_t *seed, size_t size)
{
    uint64_t *hashes = must_alloc(size, sizeof *hashes), *spare = must_alloc(size, sizeof *spare);
    for (size_t i = 0; i < size; i++)
        hashes[i] = next_random(seed);
    kf_sort(hashes, spare, size);
    free(spare);
    return hashes;
}

uint64_t bits_at(const uint8_t *data, uint64_t first_bit, uint64_t width)
{
    uint64_t value = 0;
    for (uint64_t bit = first_bit + width; bit-- > first_bit;)
        value = 2 * value + (data[bit / 8] >> bit % 8 & 1);
    return value;
}

kf_filter_spec filter_spec(kmerfilt_type type, bool counts, double fpr, unsigned shard_bits,
                           uint64_t capacity)
{
    kf_error err;
    kf_filter_spec spec = {type, counts, fpr, shard_bits, capacity, KF_CPU_PORTABLE};
    REQUIRE(kf_cpu_choose(&spec.cpu, &err) == KF_OK, "%s", err.message);
    return spec;
}

static size_t shard_count(const kf_filter *filter)
{
    return (size_t)1 << filter->spec.shard_bits;
}

/* Takes the keys of a shard off the front. */
static kf_keys take_shard(const kf_filter *filter, kf_keys *keys, size_t number)
{
    kf_keys front = {keys->hashes, keys->counts, 0};
    while (front.size < keys->size &&
           kf_top_bits(keys->hashes[front.size], filter->spec.shard_bits) == number)
        front.size++;
    if (front.size > 0)
        *keys = (kf_keys){keys->hashes + front.size, keys->counts ? keys->counts + front.size : NULL,
                          keys->size - front.size};
    return front;
}

static kf_status update_shards(kf_filter *filter, update *change, kf_keys keys)
{
    kf_error err;
    for (size_t s = 0; s < shard_count(filter); s++) {
        kf_keys own = take_shard(filter, &keys, s);
        KF_TRY(change(&filter->spec, &filter->shards[s], &own, &err));
    }
    return KF_OK;
}

static void lay_out(kf_filter *filter)
{
    kf_error err;
    kf_shard shape = {0}, whole;
    filter->ops->layout(&filter->spec, &shape);
    REQUIRE(kf_shard_alloc(&whole, shape.bytes * shard_count(filter), &err) == KF_OK, "%s", err.message);
    for (size_t s = 0; s < shard_count(filter); s++) {
        filter->shards[s] = shape;
        filter->shards[s].data = whole.data + s * shape.bytes;
    }
}

kf_filter build_filter(kf_filter_spec spec, kf_keys keys)
{
    kf_error err;
    kf_filter filter = {kf_filter_ops_for(spec.type, spec.counts), spec, NULL};
    filter.shards = must_alloc(shard_count(&filter), sizeof *filter.shards);
    if (filter.ops->sorted) {
        kf_buffer scratch = {0};
        for (size_t s = 0; s < shard_count(&filter); s++) {
            kf_keys own = take_shard(&filter, &keys, s);
            REQUIRE(filter.ops->build(&spec, &own, &scratch, &filter.shards[s], &err) == KF_OK,
                    "%s of %zu keys at %g: %s", filter.ops->name, own.size, spec.fpr, err.message);
        }
        kf_buffer_free(&scratch);
    } else {
        filter.spec.capacity = spec.capacity ? spec.capacity : KF_MAX(keys.size, 1);
        lay_out(&filter);
        REQUIRE(insert_keys(&filter, keys) == KF_OK, "%s refused its keys", filter.ops->name);
    }
    for (size_t s = 0; s < shard_count(&filter); s++) {
        const kf_shard *shard = &filter.shards[s];
        REQUIRE(shard->bytes % KF_SHARD_ALIGNMENT == 0 && filter.ops->valid(&filter.spec, shard),
                "%s made an invalid shard", filter.ops->name);
    }
    return filter;
}

void free_filter(kf_filter *filter)
{
    for (size_t s = 0; s < (filter->ops->sorted ? shard_count(filter) : 1); s++)
        kf_shard_free(&filter->shards[s]);
    free(filter->shards);
}

kf_status insert_keys(kf_filter *filter, kf_keys keys)
{
    return update_shards(filter, filter->ops->insert, keys);
}

kf_status remove_keys(kf_filter *filter, kf_keys keys)
{
    return update_shards(filter, filter->ops->remove, keys);
}

kf_status merge_filter(kf_filter *filter, const kf_filter *other)
{
    kf_error err;
    for (size_t s = 0; s < shard_count(filter); s++)
        KF_TRY(filter->ops->merge(&filter->spec, &filter->shards[s], &other->shards[s], &err));
    return KF_OK;
}

kf_status insert_key(kf_filter *filter, uint64_t hash, uint64_t count)
{
    return insert_keys(filter, (kf_keys){&hash, &count, 1});
}

kf_status remove_key(kf_filter *filter, uint64_t hash, uint64_t count)
{
    return remove_keys(filter, (kf_keys){&hash, &count, 1});
}

uint64_t count_of(const kf_filter *filter, uint64_t hash)
{
    uint8_t hit = 2;
    filter->ops->contains(filter, &hash, 1, &hit);
    uint64_t count = hit;
    if (filter->spec.counts)
        filter->ops->count(filter, &hash, 1, &count);
    REQUIRE(hit == (count > 0), "%s: hit %d, count %" PRIu64, filter->ops->name, hit, count);
    return count;
}

void require_keys(const kf_filter *filter, kf_keys keys)
{
    const kf_filter_ops *ops = filter->ops;
    uint8_t *hits = must_alloc(keys.size, sizeof *hits);
    uint64_t *counts = must_alloc(keys.size, sizeof *counts);
    ops->contains(filter, keys.hashes, keys.size, hits);
    if (filter->spec.counts)
        ops->count(filter, keys.hashes, keys.size, counts);
    for (size_t i = 0; i < keys.size; i++) {
        REQUIRE(hits[i] == 1, "%s at %g lost key %zu of %zu", ops->name, filter->spec.fpr, i, keys.size);
        uint64_t truth = keys.counts ? keys.counts[i] : 1;
        REQUIRE(!filter->spec.counts || counts[i] >= KF_MIN(truth, ops->count_limit),
                "%s counts %" PRIu64 " for %" PRIu64, ops->name, counts[i], truth);
    }
    free(hits);
    free(counts);
}

uint64_t random_hits(const kf_filter *filter, uint64_t *seed, uint64_t probes)
{
    uint64_t hashes[1000], total = 0;
    uint8_t hits[KF_COUNT_OF(hashes)];
    for (uint64_t done = 0; done < probes; done += KF_COUNT_OF(hashes)) {
        size_t size = KF_MIN(KF_COUNT_OF(hashes), probes - done);
        for (size_t i = 0; i < size; i++)
            hashes[i] = next_random(seed);
        filter->ops->contains(filter, hashes, size, hits);
        for (size_t i = 0; i < size; i++)
            total += hits[i];
    }
    return total;
}

kf_shard_stats measure_filter(const kf_filter *filter)
{
    kf_shard_stats total = {0};
    for (size_t s = 0; s < shard_count(filter); s++) {
        kf_shard_stats stats = {0};
        filter->ops->measure(&filter->spec, &filter->shards[s], &stats);
        total.keys += stats.keys;
        total.capacity += stats.capacity;
        total.fpr += stats.fpr / (double)shard_count(filter);
    }
    return total;
}

uint64_t filter_bytes(const kf_filter *filter)
{
    uint64_t bytes = 0;
    for (size_t s = 0; s < shard_count(filter); s++)
        bytes += filter->shards[s].bytes;
    return bytes;
}

uint64_t filter_digest(const kf_filter *filter)
{
    uint64_t digest = 0;
    for (size_t s = 0; s < shard_count(filter); s++) {
        const kf_shard *shard = &filter->shards[s];
        digest = digest * 31 + kf_checksum(KF_CPU_PORTABLE, shard->data, shard->bytes);
        digest = digest * 31 + kf_checksum(KF_CPU_PORTABLE, shard->parameters, sizeof shard->parameters);
    }
    return digest;
}
