#include "filter/types.h"

#include <stdio.h>
#include <string.h>

extern const kf_filter_ops kf_bloom_ops, kf_counting_bloom_ops, kf_classic_ops, kf_quotient_ops,
    kf_counting_quotient_ops, kf_cuckoo_ops, kf_static_ops, kf_exact_ops;

const kf_filter_ops *kf_filter_ops_for(kmerfilt_type type, bool counts)
{
    /* Each row has the type's operations without counts, and then with them. */
    static const kf_filter_ops *const table[KF_TYPES][2] = {
        [KMERFILT_BLOOM] = {&kf_bloom_ops, &kf_counting_bloom_ops},
        [KMERFILT_CLASSIC] = {&kf_classic_ops, NULL},
        [KMERFILT_QUOTIENT] = {&kf_quotient_ops, &kf_counting_quotient_ops},
        [KMERFILT_CUCKOO] = {&kf_cuckoo_ops, NULL},
        [KMERFILT_STATIC] = {&kf_static_ops, NULL},
        [KMERFILT_EXACT] = {&kf_exact_ops, &kf_exact_ops},
    };
    return table[type][counts];
}

bool kf_type_can(kmerfilt_type type, bool counts, unsigned capabilities)
{
    const kf_filter_ops *ops = kf_filter_ops_for(type, counts);
    if (!ops)
        return false;
    unsigned present = kf_filter_ops_for(type, true) ? KF_CAN_COUNT : 0;
    present |= ops->insert ? KF_CAN_ADD : 0;
    present |= ops->remove ? KF_CAN_REMOVE : 0;
    present |= ops->merge ? KF_CAN_MERGE : 0;
    present |= ops->list ? KF_CAN_LIST : 0;
    present |= ops->grows ? KF_CAN_GROW : 0;
    present |= ops->byte_keys ? KF_CAN_HOLD_BYTE_KEYS : 0;
    present |= ops->exact ? KF_IS_EXACT : 0;
    present |= ops->labels ? KF_CAN_LABEL : 0;
    present |= counts && (ops->list || ops->list_counts) ? KF_CAN_LIST_COUNTS : 0;
    return (present & capabilities) == capabilities;
}

kf_type_names kf_types_that_can(unsigned capabilities, const char *conjunction)
{
    kmerfilt_type types[KF_TYPES];
    size_t size = 0;
    for (kmerfilt_type type = 0; type < KF_TYPES; type++)
        if (kf_type_can(type, false, capabilities))
            types[size++] = type;
    size_t without_counts = size;
    for (kmerfilt_type type = 0; type < KF_TYPES; type++)
        if (!kf_type_can(type, false, capabilities) && kf_type_can(type, true, capabilities))
            types[size++] = type;

    kf_type_names list = {""};
    char before_last[16];
    snprintf(before_last, sizeof before_last, " %s ", conjunction);
    for (size_t i = 0; i < size; i++) {
        size_t length = strlen(list.text);
        const char *separator = i + 1 == size ? before_last : ", ";
        snprintf(list.text + length, sizeof list.text - length, "%s%s%s", i > 0 ? separator : "",
                 kf_filter_ops_for(types[i], false)->name,
                 i < without_counts ? "" : " with " KF_SETTING("counts"));
    }
    return list;
}

uint64_t kf_work_bytes(const kf_filter_spec *spec, uint64_t keys)
{
    const kf_filter_ops *ops = kf_filter_ops_for(spec->type, spec->counts);
    if (ops->sorted)
        return ops->work_bytes(spec, keys);
    kf_shard shard;
    ops->layout(&(kf_filter_spec){.fpr = spec->fpr, .capacity = keys}, &shard);
    return shard.bytes;
}
