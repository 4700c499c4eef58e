/* Numbers strings of bytes in the order in which they first come, and keeps each once. */
#pragma once

#include "base/buffer.h"

#include <stdbool.h>
#include <stdint.h>

/* A hash table with linear probing. All zero is empty. */
typedef struct {
    kf_buffer bytes; /* The strings, end to end. */
    kf_buffer ends;  /* uint64_t: where each string ends in `bytes`. */
    struct kf_dictionary_slot *slots;
    size_t slot_count;
    uint32_t count;
} kf_dictionary;

/* `*number` is the old `count` if the string is new. */
KF_MUST_USE kf_status kf_dictionary_add(kf_dictionary *dictionary, const void *string, size_t size,
                                        uint32_t *number, kf_error *err);

bool kf_dictionary_find(const kf_dictionary *dictionary, const void *string, size_t size, uint32_t *number);

/* Where a string starts in `bytes`. The next one's start is its end, even for the last. */
static inline uint64_t kf_dictionary_start(const kf_dictionary *dictionary, uint32_t number)
{
    return number ? ((const uint64_t *)dictionary->ends.data)[number - 1] : 0;
}

static inline const void *kf_dictionary_at(const kf_dictionary *dictionary, uint32_t number)
{
    return dictionary->bytes.data + kf_dictionary_start(dictionary, number);
}

/* The most memory that it takes until its table has next doubled. */
uint64_t kf_dictionary_memory(const kf_dictionary *dictionary);

void kf_dictionary_free(kf_dictionary *dictionary);
