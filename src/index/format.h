/* The header and shard table of an index file, as docs/format.md specifies them. */
#pragma once

#include "base/magic.h"
#include "filter/types.h"
#include "kmer/kmer.h"

/* A reader of version 1 calls an unknown type or flag corrupt, and does not look at the reserved bytes. So a
 * file that it would misread or refuse carries version 2, and any other keeps version 1. From version 2 on,
 * an unknown type, flag or reserved byte means that a newer release made the file, so additions need no
 * further version. */
enum { KF_FIRST_VERSION = 1, KF_EXTENSIBLE_VERSION = 2, KF_NEWEST_VERSION = KF_EXTENSIBLE_VERSION };

enum {
    KF_FLAG_CANONICAL = 1,
    KF_FLAG_COUNTS = 2,
    KF_FLAG_BUMPED = 4, /* Of a `static` index. */
    KF_FLAG_LABELS = 8,
    KF_KNOWN_FLAGS = KF_FLAG_CANONICAL | KF_FLAG_COUNTS | KF_FLAG_BUMPED | KF_FLAG_LABELS,
};

/* Sequences of this length or more are not told apart in `short_length`. */
enum { KF_LONG_SEQUENCE = 128 };

#define KF_MAX_KEYS ((uint64_t)KF_SHARD_KEYS << KF_MAX_SHARD_BITS)

/* Both structures have no padding, and are the file's own bytes. */
typedef struct {
    char magic[KF_INDEX_MAGIC_BYTES];
    uint32_t version;
    uint8_t type;
    uint8_t k; /* 0 for byte keys. */
    uint8_t flags;
    uint8_t shard_bits;
    double fpr;
    uint64_t planned_keys;   /* What the shards were sized for; 0 if each fits its keys. */
    uint64_t asked_capacity; /* The capacity that was asked for, or 0. */
    uint32_t part, parts;    /* Both 0 in a whole index. */
    uint64_t build_id;       /* Equal in the parts of one build; 0 in a whole index. */
    uint64_t short_length;   /* Most k-mers came from sequences no longer than this; 0 if from long ones. */
    uint64_t file_bytes;
    uint64_t min_match; /* The default for this index, or 0 for the usual one. */
    /* Of the section of labels that ends the file, and of its head. Without labels, they are reserved. */
    uint64_t label_bytes, label_checksum;
    uint64_t table_checksum;
    uint64_t checksum;
} kf_header;

typedef struct {
    uint64_t offset, bytes, checksum;
    kf_shard_stats stats;
    uint64_t parameters[KF_SHARD_PARAMETERS];
} kf_entry;

_Static_assert(sizeof(kf_header) == 112 && sizeof(kf_entry) == 80, "the layout is frozen");

/* The header of a whole index, without its sizes and checksums. */
kf_header kf_header_for(kf_kmer_spec kmer, const kf_filter_spec *spec);

/* The oldest version whose readers understand a file with this header. */
uint32_t kf_least_version(const kf_header *header);

/* Clears, in a header that has been checked, the bytes to which its version gives no meaning. */
void kf_header_normalise(kf_header *header);

kf_filter_spec kf_header_spec(const kf_header *header, kf_cpu cpu);

/* The shards that a file holds: all of them, or a part's. */
typedef struct {
    uint64_t first, count;
} kf_shard_range;

kf_shard_range kf_header_shards(const kf_header *header);

/* With its padding: the first shard follows it. */
uint64_t kf_table_bytes(uint64_t shards);

uint64_t kf_header_checksum(const kf_header *header);

/* These check all that can be checked without reading a shard. Their messages give only the cause. */
KF_MUST_USE kf_status kf_header_check(const kf_header *header, uint64_t file_bytes, kf_error *err);
KF_MUST_USE kf_status kf_table_check(const kf_header *header, const kf_entry *table, kf_error *err);

/* The entry of a shard, but for its offset. */
kf_entry kf_entry_for(const kf_filter_spec *spec, const kf_shard *shard);

kf_shard kf_entry_shard(const kf_entry *entry, void *data);

/* Keys and capacity added up, and the mean rate. */
kf_shard_stats kf_table_stats(const kf_entry *table, uint64_t shards);
