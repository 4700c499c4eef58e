/* The `static` type: a standard ribbon filter. Each key is a linear equation over 64 adjacent slots, and
 * the shard stores a solution. A long ribbon this narrow needs much spare room, so a shard is cut into
 * segments that are solved, and if need be retried, one by one. */
#include "base/sort.h"
#include "filter/filter.h"
#include "filter/ribbon.h"

#include <math.h>

enum { WIDTH, SEGMENTS, SEED, KEYS }; /* The shard's parameters. */

enum {
    SEGMENT_KEYS = 8192,
    SLOTS_FOR_1000_KEYS = 1085,
    SEGMENT_TRIES = 12,
    COLUMNS = 8, /* Fingerprint bits that a look-up checks at once. */
    AHEAD = 64,
};

typedef uint16_t columns __attribute__((vector_size(2 * COLUMNS), aligned(1), may_alias));

/* The rate is exactly 2^-width. The margin keeps a measured rate below the one asked for. */
static unsigned width_for(double fpr)
{
    unsigned width = 1;
    while (width < KF_RIBBON_MAX_WIDTH && ldexp(1, -(int)width) > 0.99 * fpr)
        width++;
    return width;
}

/* The directory, which gives each segment's first group and then the end, comes before the groups. */
KF_INLINE uint64_t directory_bytes(uint64_t segments)
{
    return (segments + 1) * sizeof(uint32_t);
}

/* Appends a segment's groups to `image`. A failed try is followed by one with more room, which also
 * changes every equation. */
static kf_status add_segment(kf_cpu cpu, kf_ribbon_segment segment, kf_buffer *image, bool *solved,
                             kf_error *err)
{
    segment.groups =
        kf_div_up(segment.size * SLOTS_FOR_1000_KEYS, 1000 * KF_RIBBON_GROUP_SLOTS) + KF_RIBBON_SPAN - 1;
    *solved = segment.size == 0;
    for (unsigned tries = 0; !*solved && tries < SEGMENT_TRIES; tries++) {
        size_t bytes = segment.groups * segment.width * sizeof(uint16_t);
        size_t work_at = kf_round_up(image->size + bytes, sizeof(uint64_t));
        KF_TRY(kf_buffer_reserve(image, work_at - image->size + segment.groups * KF_RIBBON_WORK_BYTES, err));
        *solved = KF_KERNELS(kf_ribbons, cpu)
                      ->solve(segment, image->data + work_at, (uint16_t *)(image->data + image->size));
        image->size += *solved ? bytes : 0;
        segment.groups += segment.groups / 64 + 1;
    }
    return KF_OK;
}

/* How many of the sorted keys in `rest` lie in segments up to `number`. */
static size_t keys_through(const kf_ribbon_segment *rest, uint64_t number)
{
    size_t low = 0, high = rest->size;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (kf_scale(rest->values[middle] * rest->factor, rest->segments) <= number)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* Makes the shard's bytes in `image`, from all its keys in order. */
static kf_status solve_segments(kf_cpu cpu, kf_ribbon_segment rest, kf_buffer *image, bool *solved,
                                kf_error *err)
{
    size_t start = directory_bytes(rest.segments);
    KF_TRY(kf_buffer_renew(image, start, err));
    memset(image->data, 0, start);
    image->size = start;
    *solved = true;
    for (uint64_t number = 0; *solved && number < rest.segments; number++) {
        kf_ribbon_segment segment = rest;
        segment.size = keys_through(&rest, number);
        if (segment.size > 0) {
            rest.values += segment.size;
            rest.size -= segment.size;
        }
        KF_TRY(add_segment(cpu, segment, image, solved, err));
        ((uint32_t *)image->data)[number + 1] =
            (uint32_t)((image->size - start) / sizeof(uint16_t) / rest.width);
    }
    return KF_OK;
}

/* Room cannot help hashes that crowd together, as chosen ones may. Another factor scatters them. */
static kf_status solve_scattered(kf_cpu cpu, kf_ribbon_segment all, kf_buffer *image, bool *solved,
                                 kf_error *err)
{
    kf_buffer scattered = {0};
    KF_TRY(kf_buffer_renew(&scattered, 2 * all.size * sizeof(uint64_t), err));
    uint64_t *keys = (uint64_t *)scattered.data;
    for (size_t i = 0; i < all.size; i++)
        keys[i] = all.values[i] * all.factor;
    kf_sort(keys, keys + all.size, all.size);
    all.values = keys;
    all.factor = 1;
    kf_status status = solve_segments(cpu, all, image, solved, err);
    kf_buffer_free(&scattered);
    return status;
}

static kf_status build(const kf_filter_spec *spec, const kf_keys *keys, kf_buffer *scratch, kf_shard *shard,
                       kf_error *err)
{
    if (keys->size > (uint64_t)UINT32_MAX)
        return kf_fail(err, KF_ERR_MEMORY, "a shard of a static index holds fewer than 2^32 keys");
    kf_ribbon_segment all = {
        .values = keys->hashes,
        .size = keys->size,
        .factor = kf_ribbon_factor(spec->shard_bits, 0),
        .segments = keys->size / SEGMENT_KEYS + 1,
        .width = width_for(spec->fpr),
    };
    uint64_t seed = 0;
    bool solved;
    KF_TRY(solve_segments(spec->cpu, all, scratch, &solved, err));
    while (!solved) {
        all.factor = kf_ribbon_factor(spec->shard_bits, ++seed);
        KF_TRY(solve_scattered(spec->cpu, all, scratch, &solved, err));
    }
    KF_TRY(kf_shard_alloc(shard, scratch->size + sizeof(columns), err));
    memcpy(shard->data, scratch->data, scratch->size);
    shard->parameters[WIDTH] = all.width;
    shard->parameters[SEGMENTS] = all.segments;
    shard->parameters[SEED] = seed;
    shard->parameters[KEYS] = keys->size;
    return KF_OK;
}

/* The shard, its image in a buffer that grows by halves, and a segment's equations. Hashes that were
 * chosen to crowd together take more. */
static uint64_t work_bytes(const kf_filter_spec *spec, uint64_t keys)
{
    return keys * width_for(spec->fpr) * 3 / 8 + 256 * KF_KIB;
}

static bool valid(const kf_filter_spec *spec, const kf_shard *shard)
{
    (void)spec;
    uint64_t width = shard->parameters[WIDTH], segments = shard->parameters[SEGMENTS];
    return width >= 1 && width <= KF_RIBBON_MAX_WIDTH && segments >= 1 && segments <= UINT32_MAX &&
           directory_bytes(segments) + sizeof(columns) <= shard->bytes &&
           shard->parameters[KEYS] <= 8 * shard->bytes;
}

static void measure(const kf_filter_spec *spec, const kf_shard *shard, kf_shard_stats *stats)
{
    (void)spec;
    stats->keys = stats->capacity = shard->parameters[KEYS];
    stats->fpr = stats->keys ? ldexp(1, -(int)shard->parameters[WIDTH]) : 0;
}

typedef struct {
    const uint8_t *groups; /* Null for a segment without keys, or a damaged directory. */
    uint64_t coefficients;
    uint32_t fingerprint;
    unsigned width;
} probe;

KF_INLINE probe start_probe(const kf_shard *shard, unsigned shard_bits, uint64_t hash)
{
    uint64_t width = shard->parameters[WIDTH], segments = shard->parameters[SEGMENTS];
    uint64_t key = hash << shard_bits;
    if (__builtin_expect(shard->parameters[SEED] != 0, 0))
        key = hash * kf_ribbon_factor(shard_bits, shard->parameters[SEED]);
    const uint32_t *entry = (const uint32_t *)shard->data + kf_scale(key, segments);
    uint64_t first = entry[0], end = entry[1], start = directory_bytes(segments), group_bytes = 2 * width;
    if (end < first + KF_RIBBON_SPAN || start + end * group_bytes + sizeof(columns) > shard->bytes)
        return (probe){0};
    kf_equation equation = kf_ribbon_equation(key, segments, end - first);
    const uint8_t *groups = shard->data + start + (first + equation.group) * group_bytes;
    kf_prefetch(groups);
    kf_prefetch(groups + KF_RIBBON_SPAN * group_bytes + 1);
    for (uint64_t line = 64; line < KF_RIBBON_SPAN * group_bytes; line += 64)
        kf_prefetch(groups + line);
    return (probe){groups, equation.coefficients, equation.fingerprint, (unsigned)width};
}

/* Whether the equation holds for the fingerprint bits from `first` on, up to COLUMNS of them. */
KF_INLINE bool columns_agree(const probe *key, unsigned first)
{
    static const columns bits = {1, 2, 4, 8, 16, 32, 64, 128};
    columns sum = bits & (uint16_t)(key->fingerprint >> first);
    for (unsigned group = 0; group < KF_RIBBON_SPAN; group++)
        sum ^= *(const columns *)(key->groups + sizeof(uint16_t) * (group * key->width + first)) &
               (uint16_t)(key->coefficients >> KF_RIBBON_GROUP_SLOTS * group);
    sum ^= sum >> 8;
    sum ^= sum >> 4;
    sum ^= sum >> 2;
    sum ^= sum >> 1;
    static const uint16_t in_use[2 * COLUMNS] = {1, 1, 1, 1, 1, 1, 1, 1};
    sum &= *(const columns *)(in_use + COLUMNS - KF_MIN(key->width - first, COLUMNS));
    return (kf_load64(&sum) | kf_load64((const uint8_t *)&sum + 8)) == 0;
}

KF_INLINE bool holds(const probe *key)
{
    if (!key->groups)
        return false;
    bool agree = columns_agree(key, 0);
    for (unsigned first = COLUMNS; first < key->width; first += COLUMNS)
        agree &= columns_agree(key, first);
    return agree;
}

static void contains(const kf_filter *filter, const uint64_t *hashes, size_t size, uint8_t *hits)
{
    const kf_shard *shards = filter->shards;
    unsigned shard_bits = filter->spec.shard_bits;
    probe probes[AHEAD];
    for (size_t i = 0; i < size + AHEAD; i++) {
        if (i >= AHEAD)
            hits[i - AHEAD] = holds(&probes[i % AHEAD]);
        if (i < size)
            probes[i % AHEAD] =
                start_probe(&shards[kf_top_bits(hashes[i], shard_bits)], shard_bits, hashes[i]);
    }
}

const kf_filter_ops kf_static_ops = {
    .name = "static",
    .sorted = true,
    .exact_keys = true,
    .build = build,
    .work_bytes = work_bytes,
    .valid = valid,
    .measure = measure,
    .contains = contains,
};
