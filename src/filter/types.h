/* The table of all filter types, and what each can do. */
#pragma once

#include "filter/filter.h"

/* The operations of a type, with or without counts; null if the type keeps no counts. */
const kf_filter_ops *kf_filter_ops_for(kmerfilt_type type, bool counts);

/* At least the memory that building a shard of so many keys takes, the shard included. An update takes up to
 * three times as much. */
uint64_t kf_work_bytes(const kf_filter_spec *spec, uint64_t keys);

/* What a type can do. Capabilities that are joined with `|` must all be present. */
enum {
    KF_ANY_TYPE = 0,
    KF_CAN_COUNT = 1 << 0, /* The type can be built with counts, whether or not this filter was. */
    KF_CAN_ADD = 1 << 1,
    KF_CAN_REMOVE = 1 << 2,
    KF_CAN_MERGE = 1 << 3,
    KF_CAN_LIST = 1 << 4,
    KF_CAN_GROW = 1 << 5,
    KF_CAN_HOLD_BYTE_KEYS = 1 << 6,
    KF_IS_EXACT = 1 << 7,
    KF_CAN_LIST_COUNTS = 1 << 8,
    KF_CAN_LABEL = 1 << 9,
};

/* False also if `counts` is set and the type keeps none. `type` must be below KF_TYPES. */
bool kf_type_can(kmerfilt_type type, bool counts, unsigned capabilities);

typedef struct {
    char text[256];
} kf_type_names;

/* Lists the types that have the capabilities, for a message, with `conjunction` before the last. Types that
 * have them only with counts come last: "quotient, cuckoo, exact and bloom with", and that KF_SETTING. */
kf_type_names kf_types_that_can(unsigned capabilities, const char *conjunction);
