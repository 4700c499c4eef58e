/* The public functions on sets of byte keys. A set is a filter of one shard, saved as an index with k = 0. */
#include "api/boundary.h"
#include "base/checksum.h"
#include "index/index.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

struct kmerfilt_set {
    kf_header header;
    kf_filter filter;
    kf_shard shard;
    uint64_t held; /* In a Bloom filter, which cannot tell when it is full: keys that were new to it. */
};

static void adopt(kmerfilt_set *set, const kf_header *header, kf_cpu cpu)
{
    kf_filter_spec spec = kf_header_spec(header, cpu);
    set->header = *header;
    set->filter = (kf_filter){kf_filter_ops_for(spec.type, spec.counts), spec, &set->shard};
}

static kf_status make_empty_shard(kmerfilt_set *set, kf_error *err)
{
    const kf_filter *filter = &set->filter;
    if (filter->ops->sorted) {
        kf_buffer scratch = {0};
        kf_status status = filter->ops->build(&filter->spec, &(kf_keys){0}, &scratch, &set->shard, err);
        kf_buffer_free(&scratch);
        return status;
    }
    kf_shard layout;
    filter->ops->layout(&filter->spec, &layout);
    KF_TRY(kf_shard_alloc(&set->shard, layout.bytes, err));
    memcpy(set->shard.parameters, layout.parameters, sizeof layout.parameters);
    return KF_OK;
}

static kf_status create(kmerfilt_set *set, const kmerfilt_options *given, kf_error *err)
{
    kmerfilt_options options;
    KF_TRY(kf_take_options(&options, given, err));
    if (!kf_type_can(options.type, false, KF_CAN_HOLD_BYTE_KEYS))
        return kf_fail(err, KF_ERR_USAGE, "the %s type holds only k-mers; %s take byte keys",
                       kf_filter_ops_for(options.type, false)->name,
                       kf_types_that_can(KF_CAN_HOLD_BYTE_KEYS, "and").text);
    if (options.capacity == 0)
        return kf_fail(err, KF_ERR_USAGE, "a set needs a capacity");
    if (options.fpr == 0 && !options.small)
        options.fpr = KF_DEFAULT_FPR;
    kf_filter_spec spec = {.type = options.type, .counts = options.counts, .fpr = options.fpr};
    KF_TRY(kf_cpu_choose(&spec.cpu, err));
    KF_TRY(kf_plan_filter(&spec, options.capacity, err));
    /* New keys that are false positives go uncounted in `held`, so room is left for them. */
    if (!kf_filter_ops_for(spec.type, spec.counts)->sorted)
        spec.capacity += (uint64_t)((double)spec.capacity * spec.fpr / 2);
    kf_header header = kf_header_for((kf_kmer_spec){0}, &spec);
    header.asked_capacity = options.capacity;
    adopt(set, &header, spec.cpu);
    return make_empty_shard(set, err);
}

static kf_status load(kmerfilt_set *set, const char *path, kf_error *err)
{
    kf_context context = {.threads = 1};
    kf_index *index;
    KF_TRY(kf_cpu_choose(&context.cpu, err));
    KF_TRY(kf_index_open(&index, &context, path, err));
    kf_status status = kf_index_require_whole(index, err);
    if (index->kmer.k > 0 || !index->filter.ops->byte_keys)
        status =
            kf_fail(err, KF_ERR_USAGE, "%s: this is an index of k-mers; open it with kmerfilt_open", path);
    if (status == KF_OK)
        status = kf_index_read_shard(index, 0, &set->shard, err);
    adopt(set, &index->header, context.cpu);
    set->held = index->stats.keys;
    kf_index_close(index);
    return status;
}

static kmerfilt_status hand_over(kmerfilt_set **set, kf_status status, const kf_error *err,
                                 kmerfilt_error *error)
{
    if (status != KF_OK) {
        kmerfilt_set_free(*set);
        *set = NULL;
    }
    return kf_report(status, err, error);
}

kmerfilt_status kmerfilt_set_create(const kmerfilt_options *options, kmerfilt_set **set,
                                    kmerfilt_error *error)
{
    kf_error err;
    *set = calloc(1, sizeof **set);
    return hand_over(set, *set ? create(*set, options, &err) : kf_fail_memory(&err), &err, error);
}

kmerfilt_status kmerfilt_set_load(const char *path, kmerfilt_set **set, kmerfilt_error *error)
{
    kf_error err;
    *set = calloc(1, sizeof **set);
    return hand_over(set, *set ? load(*set, path, &err) : kf_fail_memory(&err), &err, error);
}

kmerfilt_status kmerfilt_set_save(const kmerfilt_set *set, const char *path, kmerfilt_error *error)
{
    kf_error err;
    return kf_report(kf_save_filter(&set->filter, &set->header, NULL, path, &err), &err, error);
}

void kmerfilt_set_free(kmerfilt_set *set)
{
    if (set)
        kf_shard_free(&set->shard);
    free(set);
}

static uint64_t hash_of(const kmerfilt_set *set, const void *key, size_t size)
{
    return kf_checksum(set->filter.spec.cpu, key, size);
}

static bool has(const kmerfilt_set *set, uint64_t hash)
{
    uint8_t hit;
    set->filter.ops->contains(&set->filter, &hash, 1, &hit);
    return hit;
}

kmerfilt_status kmerfilt_set_insert(kmerfilt_set *set, const void *key, size_t size, kmerfilt_error *error)
{
    kf_error err;
    uint64_t hash = hash_of(set, key, size), capacity = set->header.asked_capacity;
    bool counted = !set->filter.ops->sorted && !has(set, hash);
    /* After a load, `held` is an estimate: the leeway is for its error, and kf_plan_filter left room for it.
     */
    bool full = counted && (double)set->held >= (double)capacity + 2 * sqrt((double)capacity);
    kf_status status =
        full ? KF_ERR_FULL
             : set->filter.ops->insert(&set->filter.spec, &set->shard, &(kf_keys){&hash, NULL, 1}, &err);
    set->held += counted && status == KF_OK;
    if (status == KF_ERR_FULL)
        kf_error_set(&err, "the set has no room for this key: it was made for %" PRIu64 " keys", capacity);
    return kf_report(status, &err, error);
}

bool kmerfilt_set_contains(const kmerfilt_set *set, const void *key, size_t size)
{
    return has(set, hash_of(set, key, size));
}

uint64_t kmerfilt_set_count(const kmerfilt_set *set, const void *key, size_t size)
{
    uint64_t hash = hash_of(set, key, size), count;
    if (!set->filter.spec.counts)
        return has(set, hash);
    set->filter.ops->count(&set->filter, &hash, 1, &count);
    return count;
}

kmerfilt_status kmerfilt_set_delete(kmerfilt_set *set, const void *key, size_t size, kmerfilt_error *error)
{
    kf_error err;
    const kf_filter_ops *ops = set->filter.ops;
    uint64_t hash = hash_of(set, key, size);
    kf_status status = ops->remove
                           ? ops->remove(&set->filter.spec, &set->shard, &(kf_keys){&hash, NULL, 1}, &err)
                           : kf_fail(&err, KF_ERR_USAGE, "a %s set cannot delete; %s can", ops->name,
                                     kf_types_that_can(KF_CAN_HOLD_BYTE_KEYS | KF_CAN_REMOVE, "and").text);
    if (status == KF_OK && set->held > 0 && !ops->sorted && !has(set, hash))
        set->held--;
    return kf_report(status, &err, error);
}
