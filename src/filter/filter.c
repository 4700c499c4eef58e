#include "filter/filter.h"

#include "base/bits.h"

#include <math.h>
#include <stdlib.h>

unsigned kf_shard_bits_for(uint64_t keys)
{
    unsigned bits = 0;
    while (bits < KF_MAX_SHARD_BITS && keys >> bits > KF_SHARD_KEYS)
        bits++;
    return bits;
}

uint64_t kf_chance_margin(uint64_t keys)
{
    return (uint64_t)(3 * sqrt((double)keys));
}

uint64_t kf_shard_capacity(const kf_filter_spec *spec)
{
    if (spec->shard_bits == 0)
        return spec->capacity;
    /* Only one shard in a billion exceeds its share by six standard deviations. The extra keys cover small
     * shares, for which the normal approximation is too low. */
    enum { DEVIATIONS = 6, EXTRA_KEYS = 8 };
    uint64_t share = kf_div_up(spec->capacity, (uint64_t)1 << spec->shard_bits);
    return share + (uint64_t)(DEVIATIONS * sqrt((double)share)) + EXTRA_KEYS;
}

kf_status kf_shard_alloc(kf_shard *shard, uint64_t bytes, kf_error *err)
{
    bytes = kf_round_up(KF_MAX(bytes, 1), KF_SHARD_ALIGNMENT);
    *shard = (kf_shard){.data = aligned_alloc(KF_SHARD_ALIGNMENT, bytes), .bytes = bytes};
    if (!shard->data)
        return kf_fail_memory(err);
    memset(shard->data, 0, bytes);
    return KF_OK;
}

void kf_shard_free(kf_shard *shard)
{
    free(shard->data);
    *shard = (kf_shard){0};
}

kf_status kf_merge_bits(const kf_filter_spec *spec, kf_shard *shard, const kf_shard *other, kf_error *err)
{
    (void)spec;
    if (shard->bytes != other->bytes ||
        memcmp(shard->parameters, other->parameters, sizeof shard->parameters) != 0)
        return kf_fail(err, KF_ERR_DATA, "the filters differ in size");
    uint8_t *bits = shard->data;
    const uint8_t *more = other->data;
    for (uint64_t i = 0, bytes = shard->bytes; i < bytes; i++)
        bits[i] |= more[i];
    return KF_OK;
}
