/* The labels of an index: the section that ends its file, as docs/format/labels.md specifies it.
 *
 * K-mers are many, but the sets of labels that hold them are few, so each set is stored once. A shard numbers
 * the sets that it has, the most frequent first, and keeps such a number with each k-mer. Its map leads from
 * there to the set. The sets are the colour classes of Almodaresi, Pandey and Patro, "Rainbowfish" (2017). */
#pragma once

#include "filter/static/bumped.h"
#include "labels/set.h"

/* What the labels were named after. The values are stored. */
typedef enum { KF_BY_FILE, KF_BY_RECORD, KF_BY_TABLE } kf_labelling;

/* The arrays that follow the head, in order. */
typedef enum {
    KF_LABEL_KMERS,  /* uint64_t for each label */
    KF_LABEL_SHARDS, /* kf_label_shard */
    KF_LABEL_SETS,   /* uint64_t */
    KF_LABEL_MAPS,   /* uint32_t */
    KF_LABEL_NAMES,  /* Each ends in a zero byte. */
    KF_LABEL_ARRAYS,
} kf_label_array;

/* Both structures are the file's own bytes. */
typedef struct {
    uint64_t labelling;
    uint64_t bytes[KF_LABEL_ARRAYS], checksums[KF_LABEL_ARRAYS];
} kf_label_head;

typedef struct {
    uint64_t map_start;
    uint32_t sets;
    /* A `static` shard's ribbon has numbers for so many sets. Any others share the next number, and have
     * theirs in a second ribbon of this shape, which follows the first. */
    uint32_t frequent;
    kf_ribbon_shape rare;
} kf_label_shard;

/* A section in memory, which it does not own. */
typedef struct {
    kf_label_head head;
    const void *arrays[KF_LABEL_ARRAYS];
} kf_label_section;

/* A section that has been checked. All zero is that of an index without labels. */
typedef struct {
    kf_label_section section;
    uint32_t count;
    const char **names;
    const uint64_t *kmers;
    const kf_label_shard *shards;
    const uint64_t *sets;
    const uint32_t *maps;
    uint32_t largest_set; /* In labels. */
} kf_labels;

/* Takes the `size` bytes of a section, which must outlive it and have KF_SLACK, for a file of `shards`. If it
 * succeeds, and each shard fits, look-ups stay within the section. The message gives only the cause. */
KF_MUST_USE kf_status kf_labels_parse(kf_labels *labels, kf_cpu cpu, const void *data, uint64_t size,
                                      uint64_t head_checksum, uint64_t shards, kf_error *err);

/* `shard` has passed its type's `valid`. */
bool kf_label_shard_fits(const kf_label_shard *record, kmerfilt_type type, const kf_shard *shard);

/* The set that has this number in a shard. Only a false positive or damage gives a number without one. */
KF_INLINE uint32_t kf_mapped_set(const kf_labels *labels, const kf_label_shard *shard, uint64_t number)
{
    /* Misses come at random, so there is no branch. Even empty maps have bytes after them. */
    uint64_t known = -(uint64_t)(number < shard->sets);
    return labels->maps[(shard->map_start + number) & known] & (uint32_t)known;
}

bool kf_find_label(const kf_labels *labels, const char *name, uint32_t *label);

void kf_labels_free(kf_labels *labels);
