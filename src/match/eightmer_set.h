/* A small set of 8-mers, which can forget its latest members. */
#pragma once

#include "base/bits.h"

#include <stdbool.h>

enum { KF_EIGHTMER_SLOT_BITS = 9, KF_EIGHTMER_SLOTS = 1 << KF_EIGHTMER_SLOT_BITS };

/* Linear probing. All zero is empty; it must never be full. */
typedef struct {
    uint64_t used[KF_EIGHTMER_SLOTS / 64];
    uint16_t slots[KF_EIGHTMER_SLOTS];
    uint16_t order[KF_EIGHTMER_SLOTS]; /* The slots, as they were filled. */
    unsigned size;
} kf_eightmer_set;

KF_INLINE void kf_eightmer_set_clear(kf_eightmer_set *set)
{
    memset(set->used, 0, sizeof set->used);
    set->size = 0;
}

/* `*slot` gets its place, or the free one where it would go. */
KF_INLINE bool kf_eightmer_set_find(const kf_eightmer_set *set, uint16_t eightmer, unsigned *slot)
{
    const uint32_t golden_ratio = 0x9e3779b1U;
    *slot = eightmer * golden_ratio >> (32 - KF_EIGHTMER_SLOT_BITS);
    for (; set->used[*slot / 64] >> *slot % 64 & 1; *slot = (*slot + 1) % KF_EIGHTMER_SLOTS)
        if (set->slots[*slot] == eightmer)
            return true;
    return false;
}

KF_INLINE void kf_eightmer_set_add(kf_eightmer_set *set, uint16_t eightmer)
{
    unsigned slot;
    if (kf_eightmer_set_find(set, eightmer, &slot))
        return;
    set->used[slot / 64] |= (uint64_t)1 << slot % 64;
    set->slots[slot] = eightmer;
    set->order[set->size++] = (uint16_t)slot;
}

/* Makes it what it was when it had that size. */
KF_INLINE void kf_eightmer_set_shrink(kf_eightmer_set *set, unsigned size)
{
    while (set->size > size) {
        unsigned slot = set->order[--set->size];
        set->used[slot / 64] &= ~((uint64_t)1 << slot % 64);
    }
}
