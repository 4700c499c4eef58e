/* Mapping a file in huge pages. With small ones, each look-up in a large table also walks the page tables. */
#pragma once

#include "base/bits.h"

#include <stdbool.h>

#define KF_HUGE_PAGE (2 * KF_MIB)

/* The length to map for a file, and to unmap. */
static inline uint64_t kf_mapped_bytes(uint64_t file_bytes)
{
    return file_bytes < KF_HUGE_PAGE ? file_bytes : kf_round_up(file_bytes, KF_HUGE_PAGE);
}

/* Maps a file for reading, at an address where huge pages fit. Null on failure, with errno set. */
uint8_t *kf_map_aligned(int fd, uint64_t file_bytes);

/* Memory of the process's own for a copy of a file, in huge pages if the kernel gives them. Null on failure.
 * It costs nothing until it is written. */
uint8_t *kf_map_for_copy(uint64_t file_bytes);

/* For both. Accepts null. */
void kf_unmap(uint8_t *map, uint64_t file_bytes);

typedef struct {
    uint64_t resident, huge;
} kf_residence;

/* In bytes, of the mappings that start in a range. Both are 0 if the kernel does not tell. */
kf_residence kf_residence_of(const void *start, uint64_t bytes);

/* Asks the kernel to turn the file's own pages into huge ones, which all processes then share. Linux can from
 * version 6.1, on tmpfs. It charges the new pages to the caller's cgroup, whoever paid for the old ones. */
bool kf_collapse_pages(void *start, uint64_t bytes);
