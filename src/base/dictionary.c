#include "base/dictionary.h"

#include "base/bits.h"

#include <stdlib.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

/* The hash is kept, so that neither a collision nor doubling the table need look at a string. */
typedef struct kf_dictionary_slot {
    uint32_t hash;
    uint32_t number_after; /* The string's number plus 1, or 0 in a free slot. */
} slot;

enum { FIRST_SLOTS = 64, MOST_STRINGS = 1 << 30 };

static slot *slot_for(const kf_dictionary *dictionary, const void *string, size_t size, uint32_t hash)
{
    for (size_t at = hash;; at++) {
        slot *each = &dictionary->slots[at & (dictionary->slot_count - 1)];
        if (each->number_after == 0)
            return each;
        if (each->hash != hash)
            continue;
        uint64_t start = kf_dictionary_start(dictionary, each->number_after - 1);
        if (kf_dictionary_start(dictionary, each->number_after) - start == size &&
            memcmp(dictionary->bytes.data + start, string, size) == 0)
            return each;
    }
}

static kf_status double_slots(kf_dictionary *dictionary, kf_error *err)
{
    size_t count = KF_MAX(2 * dictionary->slot_count, FIRST_SLOTS);
    slot *slots = dictionary->count < MOST_STRINGS ? calloc(count, sizeof *slots) : NULL;
    if (!slots)
        return kf_fail_memory(err);
    for (size_t i = 0; i < dictionary->slot_count; i++) {
        size_t at = dictionary->slots[i].hash;
        if (dictionary->slots[i].number_after == 0)
            continue;
        while (slots[at & (count - 1)].number_after)
            at++;
        slots[at & (count - 1)] = dictionary->slots[i];
    }
    free(dictionary->slots);
    dictionary->slots = slots;
    dictionary->slot_count = count;
    return KF_OK;
}

kf_status kf_dictionary_add(kf_dictionary *dictionary, const void *string, size_t size, uint32_t *number,
                            kf_error *err)
{
    if (dictionary->count >= dictionary->slot_count / 4 * 3)
        KF_TRY(double_slots(dictionary, err));
    uint32_t hash = (uint32_t)XXH3_64bits(string, size);
    slot *place = slot_for(dictionary, string, size, hash);
    if (place->number_after == 0) {
        KF_TRY(kf_buffer_append(&dictionary->bytes, string, size, err));
        KF_TRY(
            kf_buffer_append(&dictionary->ends, &(uint64_t){dictionary->bytes.size}, sizeof(uint64_t), err));
        *place = (slot){hash, ++dictionary->count};
    }
    *number = place->number_after - 1;
    return KF_OK;
}

bool kf_dictionary_find(const kf_dictionary *dictionary, const void *string, size_t size, uint32_t *number)
{
    if (dictionary->count == 0)
        return false;
    *number = slot_for(dictionary, string, size, (uint32_t)XXH3_64bits(string, size))->number_after - 1;
    return *number < dictionary->count;
}

uint64_t kf_dictionary_memory(const kf_dictionary *dictionary)
{
    enum { OLD_AND_DOUBLED = 3 };
    return dictionary->bytes.size + dictionary->ends.size +
           OLD_AND_DOUBLED * dictionary->slot_count * sizeof(slot);
}

void kf_dictionary_free(kf_dictionary *dictionary)
{
    kf_buffer_free(&dictionary->bytes);
    kf_buffer_free(&dictionary->ends);
    free(dictionary->slots);
    *dictionary = (kf_dictionary){0};
}
