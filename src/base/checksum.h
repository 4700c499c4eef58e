/* XXH3-64 with seed 0, compiled for each CPU path. */
#pragma once

#include "base/cpu.h"

#include <stddef.h>
#include <stdint.h>

typedef struct {
    uint64_t (*xxh3)(const void *data, size_t size);
} kf_checksum_kernels;

KF_DECLARE_KERNELS(kf_checksum_kernels, kf_checksums);

static inline uint64_t kf_checksum(kf_cpu cpu, const void *data, size_t size)
{
    return KF_KERNELS(kf_checksums, cpu)->xxh3(data, size);
}
