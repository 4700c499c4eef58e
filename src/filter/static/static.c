/* The `static` type, which is the most compact but takes no keys once built. A shard is a bumped ribbon, or
 * in a file of release 1.0 a segmented one. */
#include "filter/static/bumped.h"
#include "filter/static/segmented.h"

#include <math.h>

static const kf_ribbon_shape *shape_of(const kf_shard *shard)
{
    return (const kf_ribbon_shape *)shard->parameters;
}

static kf_status build(const kf_filter_spec *spec, const kf_keys *keys, kf_buffer *scratch, kf_shard *shard,
                       kf_error *err)
{
    kf_ribbon_keys all = {keys->hashes, NULL, keys->size, spec->shard_bits, 1, spec->fpr};
    kf_ribbon_shape shape;
    kf_buffer image = {0};
    kf_status status = kf_ribbon_build(spec->cpu, &all, scratch, &shape, &image, err);
    if (status == KF_OK)
        status = kf_ribbon_shard(shard, &shape, &image, err);
    kf_buffer_free(&image);
    return status;
}

/* The shard is held twice: as it is built, and as its aligned copy. */
static uint64_t work_bytes(const kf_filter_spec *spec, uint64_t keys)
{
    return kf_ribbon_work_bytes(keys) + 2 * keys * (uint64_t)(2 - ilogb(spec->fpr)) / 8;
}

static bool valid(const kf_filter_spec *spec, const kf_shard *shard)
{
    if (spec->segmented)
        return kf_segmented_valid(shard);
    return kf_ribbon_fits(shape_of(shard), shard->bytes) && (shape_of(shard)->values == 1 || spec->labelled);
}

static void measure(const kf_filter_spec *spec, const kf_shard *shard, kf_shard_stats *stats)
{
    if (spec->segmented) {
        stats->keys = shard->parameters[KF_SEGMENTED_KEYS];
        stats->fpr = stats->keys ? ldexp(1, -(int)shard->parameters[KF_SEGMENTED_WIDTH]) : 0;
    } else {
        stats->keys = shape_of(shard)->keys;
        stats->fpr = kf_ribbon_rate(shape_of(shard), shard->data);
    }
    stats->capacity = stats->keys;
}

static void contains(const kf_filter *filter, const uint64_t *hashes, size_t size, uint8_t *hits)
{
    if (filter->spec.segmented)
        KF_KERNELS(kf_segmenteds, filter->spec.cpu)->contains(filter, hashes, size, hits);
    else
        KF_KERNELS(kf_ribbons, filter->spec.cpu)->contains(filter, hashes, size, hits);
}

const kf_filter_ops kf_static_ops = {
    .name = "static",
    .sorted = true,
    .exact_keys = true,
    .labels = true,
    .build = build,
    .work_bytes = work_bytes,
    .valid = valid,
    .measure = measure,
    .contains = contains,
};
