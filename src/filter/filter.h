/* The interface of every filter type: one table of operations, each called once for a batch of keys.
 *
 * A key is a 64-bit hash. A filter is split into shards, which are small filters that are built
 * independently. A key's top `shard_bits` bits pick its shard, and a type uses only the bits below them. A
 * shard's bytes and parameters depend on the spec and the keys alone. */
#pragma once

#include "base/buffer.h"
#include "kmer/kmer.h"

#include <stdbool.h>
#include <stdint.h>

/* The values of kmerfilt_type are stored in index files. */
#define KF_TYPES (KMERFILT_EXACT + 1)

#define KF_MIN_FPR 1e-6
#define KF_MAX_FPR 0.25

enum {
    KF_SHARD_ALIGNMENT = 64,
    KF_SHARD_KEYS = 1 << 20, /* Shards are halved until they average at most this many keys. */
    KF_MAX_SHARD_BITS = 20,
    KF_SHARD_PARAMETERS = 4,
};

typedef struct {
    kmerfilt_type type;
    bool counts;
    double fpr; /* The false-positive rate, which an exact type ignores. */
    unsigned shard_bits;
    /* Distinct keys to make room for, over all shards. A type that is built from sorted keys may be
     * given 0, and then fits each shard to its keys. With a capacity, shards have equal geometry, which
     * allows for the chance that a shard gets more than its share. */
    uint64_t capacity;
    kf_cpu cpu;
    bool segmented; /* The `static` shards of release 1.0. */
    bool labelled;  /* Each key has the number of its set of labels: see labels/labels.h. */
} kf_filter_spec;

/* For an `exact` filter, whether each key has a number in the place of a count. */
static inline bool kf_keeps_numbers(const kf_filter_spec *spec)
{
    return spec->counts || spec->labelled;
}

typedef struct {
    /* Aligned to KF_SHARD_ALIGNMENT, and `bytes` is a multiple of that. Nothing outside is read. */
    uint8_t *data;
    uint64_t bytes;
    uint64_t parameters[KF_SHARD_PARAMETERS]; /* The type's own; stored in the index's shard table. */
} kf_shard;

/* Makes a shard that owns zeroed memory. */
KF_MUST_USE kf_status kf_shard_alloc(kf_shard *shard, uint64_t bytes, kf_error *err);
void kf_shard_free(kf_shard *shard);

/* Keys of one shard. */
typedef struct {
    const uint64_t *hashes;
    const uint64_t *counts; /* Each at least 1; null for all 1. Ignored without spec->counts. */
    size_t size;
} kf_keys;

typedef struct {
    uint64_t keys;     /* Distinct keys held, or an estimate. */
    uint64_t capacity; /* Keys that it could hold at spec->fpr. */
    double fpr;        /* The chance that another key of this shard is a hit, from the real fill. */
} kf_shard_stats;

typedef struct kf_filter_ops kf_filter_ops;

typedef struct kf_filter {
    const kf_filter_ops *ops;
    kf_filter_spec spec;
    kf_shard *shards; /* 1 << spec.shard_bits of them. */
    /* Null, or where its owner names the filter to ask: this one, until it has a copy in faster memory. */
    const struct kf_filter *_Atomic const *fastest;
} kf_filter;

/* The filter to give a batch of look-ups. It has the same answers, and lasts as long. */
static inline const kf_filter *kf_fastest(const kf_filter *filter)
{
    return filter->fastest ? *filter->fastest : filter;
}

/* An operation that a type cannot do is null. After a failed insert, remove or merge, the shard is still
 * sound, and holds every key that it held before and that the call did not name; a failed call with
 * one key changes nothing. */
struct kf_filter_ops {
    const char *name;
    bool sorted;     /* `build`, `insert` and `remove` need keys in order, each once. */
    bool exact_keys; /* `measure` gives the true number of keys, not an estimate. */
    bool exact;      /* It has no false positives and needs no rate, but k is at most KF_MAX_INVERTIBLE_K. */
    bool grows;      /* A shard grows with its keys, so it is never full and merges with one of any size. */
    bool byte_keys;  /* It can hold a set of byte strings, which are added one at a time. */
    bool labels;     /* It can keep the number of a set of labels with each key. */
    uint64_t count_limit; /* Where counts saturate; 0 if the type keeps none. */

    /* Types that are not `sorted` give the size and parameters that every shard has. All zero bytes are
     * an empty shard, which `insert` fills from keys in any order, without allocating or failing. A
     * filter's shards lie end to end, in order. */
    void (*layout)(const kf_filter_spec *spec, kf_shard *shard);

    /* `sorted` types make a shard that owns its memory. With a capacity, the keys may be none.
     * `scratch` is the calling thread's, kept from shard to shard. */
    kf_status (*build)(const kf_filter_spec *spec, const kf_keys *keys, kf_buffer *scratch, kf_shard *shard,
                       kf_error *err);

    /* For `sorted` types: see kf_work_bytes. */
    uint64_t (*work_bytes)(const kf_filter_spec *spec, uint64_t keys);

    /* A `sorted` type is given a shard that owns its memory, and may replace it. KF_ERR_FULL says that
     * there is no room, and KF_ERR_ABSENT that a key to remove is not there, or not that often. */
    kf_status (*insert)(const kf_filter_spec *spec, kf_shard *shard, const kf_keys *keys, kf_error *err);
    kf_status (*remove)(const kf_filter_spec *spec, kf_shard *shard, const kf_keys *keys, kf_error *err);

    /* Adds the keys of a shard of the same spec. */
    kf_status (*merge)(const kf_filter_spec *spec, kf_shard *shard, const kf_shard *other, kf_error *err);

    /* Whether size and parameters fit together, without reading the data. If so, every operation ends and
     * stays within the shard whatever the data holds, although its answers may then be wrong. */
    bool (*valid)(const kf_filter_spec *spec, const kf_shard *shard);

    void (*measure)(const kf_filter_spec *spec, const kf_shard *shard, kf_shard_stats *stats);

    /* Sets hits[i] to 1 or 0, for hashes of any shards, with the cache misses overlapped. */
    void (*contains)(const kf_filter *filter, const uint64_t *hashes, size_t size, uint8_t *hits);

    /* `contains` for k-mers of up to 32 bases, which hashes them while it waits for memory; null if the type
     * would gain little. hits[g] gets a bit for each of the eight k-mers of group g. */
    void (*contains_kmers)(const kf_filter *filter, const kf_kmer_groups *groups, uint8_t *hits);

    /* Needs spec.counts. Gives 0 for a miss, and otherwise at least the true count or `count_limit`. */
    void (*count)(const kf_filter *filter, const uint64_t *hashes, size_t size, uint64_t *counts);

    /* Replaces the buffers' content with the hashes of shard `number`, in order, and with spec->counts
     * their counts, as uint64_t. */
    kf_status (*list)(const kf_filter_spec *spec, const kf_shard *shard, uint64_t number, kf_buffer *hashes,
                      kf_buffer *counts, kf_error *err);

    /* For a type with counts that cannot list its keys: the same for the counts alone. */
    kf_status (*list_counts)(const kf_shard *shard, kf_buffer *counts, kf_error *err);
};

/* The `merge` of a type whose keys only set bits. */
KF_MUST_USE kf_status kf_merge_bits(const kf_filter_spec *spec, kf_shard *shard, const kf_shard *other,
                                    kf_error *err);

unsigned kf_shard_bits_for(uint64_t keys);

/* Returns three standard deviations of a Poisson count whose mean is `keys`. */
uint64_t kf_chance_margin(uint64_t keys);

/* The keys that one shard must have room for, if the whole filter is to hold spec->capacity. */
uint64_t kf_shard_capacity(const kf_filter_spec *spec);
