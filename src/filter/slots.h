/* What the quotient and cuckoo filters share: both keep short fingerprints in packed slots, filled to 95%. */
#pragma once

#include "filter/bitfield.h"
#include "filter/filter.h"

#define KF_SLOT_LOAD 0.95

/* The parameters of a shard. */
enum {
    KF_SLOTS_RANGE,    /* Quotients, or pairs of buckets. */
    KF_SLOTS_SHAPE,    /* The fingerprint's stored bits in the lowest byte; the rest is the type's own. */
    KF_SLOTS_DISTINCT, /* Different fingerprints held. */
    KF_SLOTS_USED,     /* Slots that the content takes. */
};

enum { KF_SLOTS_SHAPE_SHIFT = 8 }; /* Where the type's own bits of KF_SLOTS_SHAPE start. */

/* What decides how much space a type needs for a false-positive rate. */
typedef struct {
    double metadata_bits; /* For each slot. */
    unsigned compared;    /* A look-up meets this many slots' worth of fingerprints. */
    unsigned reserved;    /* Slot values that cannot be used as fingerprints. */
} kf_slot_costs;

/* The fingerprint width that keeps the rate in the least space. */
unsigned kf_slot_bits(const kf_slot_costs *costs, double fpr);

/* These convert between a number of slots and the number of keys that they may hold at the rate. */
uint64_t kf_slot_limit(const kf_slot_costs *costs, double fpr, unsigned bits, uint64_t slots);
uint64_t kf_slots_needed(const kf_slot_costs *costs, double fpr, uint64_t keys);

/* Fails unless the two shards give a key the same fingerprint. */
KF_MUST_USE kf_status kf_slots_check_mergeable(const kf_shard *shard, const kf_shard *other, kf_error *err);

#define kf_fail_full(err) kf_fail(err, KF_ERR_FULL, "the filter has no room left at its false-positive rate")
#define kf_fail_absent(err) kf_fail(err, KF_ERR_ABSENT, "a key to remove is not in the filter")

KF_INLINE unsigned kf_slots_stored_bits(const kf_shard *shard)
{
    return shard->parameters[KF_SLOTS_SHAPE] & ((1U << KF_SLOTS_SHAPE_SHIFT) - 1);
}

/* Reads the stored bits from the shard of a hash. All valid shards of a filter agree on them. */
KF_INLINE unsigned kf_slots_filter_bits(const kf_filter *filter, uint64_t hash)
{
    return kf_slots_stored_bits(&filter->shards[kf_top_bits(hash, filter->spec.shard_bits)]);
}

/* The lowest and the highest bit of each slot in a word, for comparing them all at once. */
typedef struct {
    uint64_t lowest, highest;
} kf_slot_lanes;

KF_INLINE kf_slot_lanes kf_slot_lanes_of(unsigned width, unsigned lanes)
{
    uint64_t lowest = 0;
    for (unsigned lane = 0; lane < lanes; lane++)
        lowest = lowest << width | 1;
    return (kf_slot_lanes){lowest, lowest << (width - 1)};
}

/* Returns zero if no lane holds the value. Otherwise the lowest set bit of the result is the highest bit
 * of the first lane that does: that lane becomes zero, so subtracting 1 from it sets its highest bit. */
KF_INLINE uint64_t kf_slot_matches(kf_slot_lanes lanes, uint64_t word, uint64_t value)
{
    uint64_t difference = word ^ value * lanes.lowest;
    return (difference - lanes.lowest) & ~difference & lanes.highest;
}
