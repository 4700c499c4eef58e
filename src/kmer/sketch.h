/* A HyperLogLog sketch of the number of distinct hashes. Its standard error is 0.2%, and its value
 * depends only on the set of hashes. */
#pragma once

#include "base/cpu.h"

#include <stddef.h>
#include <stdint.h>

enum { KF_SKETCH_BITS = 18 };

/* All zero is empty. */
typedef struct {
    uint8_t ranks[1 << KF_SKETCH_BITS];
    unsigned least_rank; /* No rank is lower, so most hashes need no look at their register. */
    size_t updates;      /* Since `least_rank` was found. */
} kf_sketch;

/* Overwrites `hashes`. */
void kf_sketch_add(kf_sketch *sketch, kf_cpu cpu, uint64_t *hashes, size_t count);

void kf_sketch_merge(kf_sketch *sketch, const kf_sketch *other);
uint64_t kf_sketch_estimate(const kf_sketch *sketch);
