/* Sorting 64-bit hashes. */
#ifndef KF_BASE_SORT_H
#define KF_BASE_SORT_H

#include <stddef.h>
#include <stdint.h>

/* Sorts in place; `spare` has room for as many values. Fastest when they are spread evenly between
 * the least and the greatest, as a shard's hashes are, and linear in time for any values. */
void kf_sort(uint64_t *values, uint64_t *spare, size_t size);

#endif
