/* The `static` shard of release 1.0, which is only read: a standard ribbon, cut into segments.
 *
 * See Dillinger and Walzer, "Ribbon filter: practically smaller than Bloom and Xor" (2021), and
 * docs/format/segmented.md for the layout. */
#pragma once

#include "filter/static/bumped.h"

/* The shard's parameters. */
enum { KF_SEGMENTED_WIDTH, KF_SEGMENTED_SEGMENTS, KF_SEGMENTED_SEED, KF_SEGMENTED_KEYS };

/* The directory, which gives each segment's first group and then the end, comes before the groups. */
KF_INLINE uint64_t kf_directory_bytes(uint64_t segments)
{
    return (segments + 1) * sizeof(uint32_t);
}

static inline bool kf_segmented_valid(const kf_shard *shard)
{
    enum { MOST_WIDTH = 32 };
    uint64_t width = shard->parameters[KF_SEGMENTED_WIDTH],
             segments = shard->parameters[KF_SEGMENTED_SEGMENTS];
    return width >= 1 && width <= MOST_WIDTH && segments >= 1 && segments <= UINT32_MAX &&
           kf_directory_bytes(segments) + KF_RIBBON_PADDING <= shard->bytes &&
           shard->parameters[KF_SEGMENTED_KEYS] <= 8 * shard->bytes;
}

typedef struct {
    void (*contains)(const kf_filter *filter, const uint64_t *hashes, size_t size, uint8_t *hits);
} kf_segmented_kernels;

KF_DECLARE_KERNELS(kf_segmented_kernels, kf_segmenteds);
