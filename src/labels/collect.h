/* Puts a section of labels together from the sets of each shard. The shards come in order, so a set's place
 * depends neither on the threads nor on whether the index was built in parts. */
#pragma once

#include "labels/shard.h"

typedef struct {
    uint64_t most_bytes;
    uint32_t labels;
    uint64_t *kmers;
    kf_dictionary sets;
    kf_buffer shards, maps;
} kf_collector;

/* Needing more than `most_bytes` is a KF_ERR_MEMORY. It is to be freed after a failure too. */
KF_MUST_USE kf_status kf_collector_init(kf_collector *collector, uint32_t labels, uint64_t most_bytes,
                                        kf_error *err);

/* Adds the k-mers of a shard that has just been built to a count for each label. */
void kf_count_label_kmers(const kf_shard_sets *sets, uint64_t *kmers);

/* Takes the sets of the next shard. The caller adds to `kmers`. */
KF_MUST_USE kf_status kf_collect_shard(kf_collector *collector, const kf_shard_sets *sets, kf_error *err);

/* Takes all the shards of the next part, and their k-mers. */
KF_MUST_USE kf_status kf_collect_part(kf_collector *collector, const kf_labels *part, kf_error *err);

/* The section, which lasts as long as the collector and the names. */
kf_label_section kf_collected(const kf_collector *collector, kf_cpu cpu, kf_labelling labelling,
                              const void *names, size_t name_bytes);

void kf_collector_free(kf_collector *collector);
