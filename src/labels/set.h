/* A set of labels, as a sparse bitmap: a word for each block of 48 labels in which it has a member, in order.
 * Related references mostly get neighbouring numbers, so few sets have more than a few words. */
#pragma once

#include "base/bits.h"

#include <stdbool.h>

/* From its lowest bit, a word has the members, the number of their block, and a mark if it is the last. */
enum {
    KF_BLOCK_LABELS = 48,
    KF_BLOCK_BITS = 15,
    KF_MAX_LABELS = KF_BLOCK_LABELS << KF_BLOCK_BITS,
};

#define KF_LAST_WORD ((uint64_t)1 << 63)

/* Sets lie end to end, and are known by the number of their first word. The first is the empty one. */
enum { KF_EMPTY_SET = 0 };

KF_INLINE uint64_t kf_word_members(uint64_t word)
{
    return word & kf_low_mask(KF_BLOCK_LABELS);
}

KF_INLINE uint32_t kf_word_block(uint64_t word)
{
    return (uint32_t)(word >> KF_BLOCK_LABELS & kf_low_mask(KF_BLOCK_BITS));
}

KF_INLINE uint64_t kf_word_of(uint32_t label)
{
    return (uint64_t)(label / KF_BLOCK_LABELS) << KF_BLOCK_LABELS | (uint64_t)1 << label % KF_BLOCK_LABELS;
}

/* Takes the lowest member out of `*members`, which are of this block and not none. */
KF_INLINE uint32_t kf_take_label(uint64_t *members, uint32_t block)
{
    uint32_t label = block * KF_BLOCK_LABELS + (uint32_t)__builtin_ctzll(*members);
    *members &= *members - 1;
    return label;
}

KF_INLINE size_t kf_set_words(const uint64_t *set)
{
    size_t words = 1;
    while (!(set[words - 1] & KF_LAST_WORD))
        words++;
    return words;
}

/* The rest of the set, from the word that would have this label. */
KF_INLINE const uint64_t *kf_set_seek(const uint64_t *set, uint32_t label)
{
    while (kf_word_block(*set) < label / KF_BLOCK_LABELS && !(*set & KF_LAST_WORD))
        set++;
    return set;
}

KF_INLINE bool kf_set_has(const uint64_t *set, uint32_t label)
{
    set = kf_set_seek(set, label);
    return kf_word_block(*set) == label / KF_BLOCK_LABELS && *set >> label % KF_BLOCK_LABELS & 1;
}

/* The first position after `at` that has another set, or `end`. It compares two at a time, so `sets[end]`
 * must be readable. */
KF_INLINE uint64_t kf_end_of_set(const uint32_t *sets, uint64_t at, uint64_t end)
{
    const uint64_t twice = sets[at] * ((uint64_t)1 << 32 | 1);
    uint64_t differing = 0;
    for (at++; at < end && !(differing = kf_load64(sets + at) ^ twice);)
        at += 2;
    return KF_MIN(at + (differing && !(uint32_t)differing), end);
}

/* Goes through the labels of a set, in order. */
typedef struct {
    const uint64_t *word;
    uint64_t members; /* Of that word, which are still to come. */
} kf_set_cursor;

KF_INLINE kf_set_cursor kf_set_start(const uint64_t *set)
{
    return (kf_set_cursor){set, kf_word_members(*set)};
}

KF_INLINE bool kf_set_next(kf_set_cursor *cursor, uint32_t *label)
{
    while (!cursor->members) {
        if (*cursor->word & KF_LAST_WORD)
            return false;
        cursor->members = kf_word_members(*++cursor->word);
    }
    *label = kf_take_label(&cursor->members, kf_word_block(*cursor->word));
    return true;
}
