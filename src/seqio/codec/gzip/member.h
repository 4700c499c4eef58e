/* What surrounds the DEFLATE data of a gzip member (RFC 1952). */
#pragma once

#include <stddef.h>
#include <stdint.h>

enum { KF_GZIP_HEADER_BYTES = 10, KF_GZIP_TRAILER_BYTES = 8, KF_GZIP_METHOD = 8 };

/* Flags, for the fields that may follow the fixed header. */
enum { KF_GZIP_CRC = 2, KF_GZIP_EXTRA = 4, KF_GZIP_NAME = 8, KF_GZIP_COMMENT = 16, KF_GZIP_RESERVED = 0xe0 };

/* The size of a whole member, by the extra field of its gzip header; 0 if it is not BGZF. */
size_t kf_bgzf_member_size(const uint8_t *extra, size_t size);

/* The size of the header that the bytes start with. It is 0 unless that is whole and valid, is not BGZF's and
 * has no checksum to be tested. */
size_t kf_plain_gzip_header(const uint8_t *data, size_t size);

/* The CRC-32 of two texts joined, from that of each. */
uint32_t kf_crc_joined(uint32_t first, uint32_t second, uint64_t second_size);
