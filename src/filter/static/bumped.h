/* A bumped ribbon: gives each key of a fixed set a number below `values`, in little more than the bits that
 * those numbers take. Any other key gets a random number of `width` bits, which is seldom below `values`.
 * With one value, it is a filter.
 *
 * Each key is a linear equation over GF(2): the XOR of the slots that its hash picks, among some 64 adjacent
 * ones, must be its number XOR its fingerprint. The picks form a narrow band (the ribbon), so Gaussian
 * elimination is fast. There are more keys than slots, so that hardly a slot is wasted, and where too many
 * crowd together, those at the start of a bucket are bumped: two bits per bucket say which. They go, hashed
 * again, to the next layer, which lies further along the same ribbon. The first buckets may have one bit less
 * than the rest, which gives the rates between powers of two.
 *
 * See Dillinger, Hübschle-Schneider, Sanders and Walzer, "Fast Succinct Retrieval and Approximate Membership
 * Using Ribbon" (2022), and docs/format/static.md for the layout. */
#pragma once

#include "filter/filter.h"
#include "filter/mix.h"

enum {
    KF_GROUP_SLOTS = 16, /* Slots are stored in groups: a 16-bit word for each bit of their width. */
    KF_SPAN_GROUPS = 4,  /* The groups that a key's equation covers. */
    KF_BUCKET_SLOTS = 128,
    KF_BUCKET_GROUPS = KF_BUCKET_SLOTS / KF_GROUP_SLOTS,
    KF_LAYERS = 4,
    KF_FINGERPRINT_BITS = 44,
    KF_RIBBON_PADDING = 16, /* A look-up may read this many bytes past the groups. */
};

/* An index file stores this struct as it is. */
typedef struct __attribute__((may_alias)) {
    uint32_t buckets[KF_LAYERS];
    uint32_t narrow_buckets; /* These, from the first, have `width` - 1 bits. */
    uint32_t width;
    uint32_t values;
    uint32_t keys;
} kf_ribbon_shape;

_Static_assert(sizeof(kf_ribbon_shape) == KF_SHARD_PARAMETERS * sizeof(uint64_t),
               "it is a shard's parameters");

/* The sections, as offsets. The first, at 0, has the two bits of each bucket. */
typedef struct {
    uint64_t narrow, wide, end;
} kf_ribbon_layout;

KF_INLINE uint64_t kf_ribbon_buckets(const kf_ribbon_shape *shape)
{
    return (uint64_t)shape->buckets[0] + shape->buckets[1] + shape->buckets[2] + shape->buckets[3];
}

/* Each section of groups has those that its last equations reach into. */
KF_INLINE uint64_t kf_section_bytes(uint64_t buckets, uint64_t width)
{
    return buckets ? (buckets * KF_BUCKET_GROUPS + KF_SPAN_GROUPS - 1) * width * sizeof(uint16_t) : 0;
}

KF_INLINE kf_ribbon_layout kf_ribbon_layout_of(const kf_ribbon_shape *shape)
{
    uint64_t buckets = kf_ribbon_buckets(shape), narrow = (buckets + 7) / 8 * 2;
    uint64_t wide = narrow + kf_section_bytes(shape->narrow_buckets, shape->width - 1);
    return (kf_ribbon_layout){narrow, wide,
                              wide + kf_section_bytes(buckets - shape->narrow_buckets, shape->width) +
                                  KF_RIBBON_PADDING};
}

/* A key is bumped if it starts below this slot of its bucket. `code` is the bucket's two bits. */
KF_INLINE unsigned kf_bump_threshold(unsigned code)
{
    static const uint8_t thresholds[] = {0, 16, 36, KF_BUCKET_SLOTS};
    return thresholds[code];
}

KF_INLINE unsigned kf_bump_code(const uint8_t *data, uint64_t bucket)
{
    return data[bucket / 4] >> 2 * (bucket % 4) & 3;
}

/* A bumped key's key in the next layer, which has so many buckets. */
KF_INLINE uint64_t kf_bumped_key(uint64_t key, uint64_t buckets)
{
    return kf_mix(key + buckets);
}

/* The key's slot in its layer. Only the top half of the key counts, which vectors can multiply. */
KF_INLINE uint64_t kf_ribbon_start(uint64_t key, uint64_t buckets)
{
    return (key >> 32) * (uint32_t)(buckets * KF_BUCKET_SLOTS) >> 32;
}

/* The slots that an equation picks, from the start of the group that holds `start`. `mixed` is kf_mix of the
 * key.
 */
KF_INLINE uint64_t kf_ribbon_picks(uint64_t mixed, uint64_t start)
{
    return (mixed | 1) << start % KF_GROUP_SLOTS;
}

KF_INLINE uint64_t kf_ribbon_fingerprint(uint64_t mixed)
{
    return mixed * KF_MIX_MULTIPLIER >> (64 - KF_FINGERPRINT_BITS);
}

typedef struct {
    const uint64_t *hashes;  /* In order, and equal in their top `shard_bits`. */
    const uint32_t *numbers; /* Each below `values`; null for all 0. */
    size_t size;
    unsigned shard_bits;
    uint32_t values;
    double fpr; /* The most that another key may get a number below `values`; up to 1. */
} kf_ribbon_keys;

/* Appends the ribbon to `out`, whose size is even. `scratch` is kept from call to call. */
KF_MUST_USE kf_status kf_ribbon_build(kf_cpu cpu, const kf_ribbon_keys *keys, kf_buffer *scratch,
                                      kf_ribbon_shape *shape, kf_buffer *out, kf_error *err);

/* Makes a shard of what has been built, with that shape as its parameters. */
KF_MUST_USE kf_status kf_ribbon_shard(kf_shard *shard, const kf_ribbon_shape *shape, const kf_buffer *image,
                                      kf_error *err);

/* At least the scratch space that kf_ribbon_build takes. */
uint64_t kf_ribbon_work_bytes(uint64_t keys);

/* Whether look-ups in a ribbon of this shape stay within `bytes`, whatever those hold. */
bool kf_ribbon_fits(const kf_ribbon_shape *shape, uint64_t bytes);

/* The chance that another key gets a number below `values`. */
double kf_ribbon_rate(const kf_ribbon_shape *shape, const uint8_t *data);

/* An equation of a layer that is being solved. */
typedef struct {
    uint64_t key;
    uint32_t start, number;
} kf_ribbon_row;

/* The triangular system: for each slot, the equation whose first pick it is, counted from there, or 0. */
typedef struct {
    uint64_t picks, sum;
} kf_pivot;

/* What a key finds in a ribbon. */
#define KF_NO_NUMBER UINT32_MAX

typedef struct {
    const kf_ribbon_shape *shape;
    const uint8_t *data;
} kf_ribbon;

typedef struct {
    /* Adds equations, or if they contradict those before, none. `placed` has room for a slot for each. */
    bool (*eliminate)(const kf_ribbon_row *rows, size_t count, kf_pivot *pivots, uint32_t *placed);

    /* Writes the groups. */
    void (*substitute)(const kf_ribbon_shape *shape, const kf_pivot *pivots, uint8_t *data);
} kf_solver_kernels;

KF_DECLARE_KERNELS(kf_solver_kernels, kf_solvers);

typedef struct {
    /* For hashes that each have their ribbon: the number, or KF_NO_NUMBER. */
    void (*look_up)(const kf_ribbon *ribbons, const uint64_t *hashes, size_t size, unsigned shard_bits,
                    uint32_t *numbers);

    /* The same in the ribbon with which each shard starts. */
    void (*numbers)(const kf_filter *filter, const uint64_t *hashes, size_t size, uint32_t *numbers);

    /* The filter's `contains`. */
    void (*contains)(const kf_filter *filter, const uint64_t *hashes, size_t size, uint8_t *hits);
} kf_ribbon_kernels;

KF_DECLARE_KERNELS(kf_ribbon_kernels, kf_ribbons);
