/* The outside of a container of CRAM 2 or 3 (CRAM specification, sections 7 and 8): enough to cut a file into
 * containers, each of which can be decoded alone, and to tell what decoding one will need. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { KF_CRAM_UNALIGNED = -1, KF_CRAM_MANY_SEQUENCES = -2 };

typedef struct {
    size_t header_bytes, bytes; /* The second is of the whole container. */
    int32_t sequence;           /* That its reads are aligned to, or one of the two values above. */
    uint32_t records;
    uint64_t bases;
    bool is_end_marker;

    /* Known once the blocks have been checked. */
    bool needs_reference, sorted;
} kf_cram_container;

typedef enum { KF_CRAM_SOUND, KF_CRAM_CUT_SHORT, KF_CRAM_CORRUPT } kf_cram_verdict;

/* Reads a container's header from `size` bytes. `version` is the major one. */
kf_cram_verdict kf_cram_read_header(const char *data, size_t size, unsigned version,
                                    kf_cram_container *container);

/* Where the data of its first block ends, as that block states it. */
size_t kf_cram_first_block_end(const char *data, const kf_cram_container *container);

/* Checks the blocks of a container that is all at `data`. htslib 1.16 does not check the CRC of every block:
 * a damaged compression header gives wrong reads without an error. */
kf_cram_verdict kf_cram_check_blocks(const char *data, unsigned version, kf_cram_container *container);
