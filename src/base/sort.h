/* Sorting integers. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* Sorts in place; `spare` has room for as many values. Fastest when they are spread evenly between
 * the least and the greatest, as a shard's hashes are, and linear in time for any values. */
void kf_sort(uint64_t *values, uint64_t *spare, size_t size);

/* For qsort. */
static inline int kf_compare_u32(const void *a, const void *b)
{
    uint32_t x = *(const uint32_t *)a, y = *(const uint32_t *)b;
    return (x > y) - (x < y);
}
