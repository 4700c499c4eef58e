/* Merges index files into a new one. */
#include "base/limits/fit.h"
#include "build/update.h"
#include "index/index.h"
#include "index/lock.h"
#include "labels/collect.h"

#include <inttypes.h>
#include <stdlib.h>

typedef struct {
    kf_context context; /* With only the threads that fit. */
    const char *output;
    kf_index **indexes;
    size_t count;
    kf_saver *saver;
    kf_collector collector;
} merger;

/* The first setting in which two indexes differ, or null. */
static const char *differing_setting(const kf_header *a, const kf_header *b)
{
    if ((a->flags ^ b->flags) & KF_FLAG_LABELS)
        return KF_SETTING("labels");
    if (a->type != b->type)
        return KF_SETTING("type");
    if (a->k != b->k)
        return KF_SETTING("k");
    unsigned flags = a->flags ^ b->flags;
    if (flags & (KF_FLAG_COUNTS | KF_FLAG_CANONICAL))
        return flags & KF_FLAG_COUNTS ? KF_SETTING("counts") : KF_SETTING("stranded");
    if (flags)
        return "the release that built them";
    if (a->min_match != b->min_match)
        return KF_SETTING("small");
    return a->fpr != b->fpr ? KF_SETTING("fpr") : NULL;
}

static bool same_size(const kf_header *a, const kf_header *b)
{
    return a->shard_bits == b->shard_bits && a->planned_keys == b->planned_keys;
}

static bool same_build(const kf_header *a, const kf_header *b)
{
    return !differing_setting(a, b) && same_size(a, b) && a->asked_capacity == b->asked_capacity &&
           a->parts == b->parts && a->build_id == b->build_id && a->short_length == b->short_length;
}

static kf_status write_all(merger *m, const kf_header *header, kf_shard_maker *make,
                           const kf_label_section *labels, kf_saved *saved, kf_error *err)
{
    KF_TRY(kf_saver_open(&m->saver, &m->context, m->output, err));
    return kf_saver_write(m->saver, header, make, m, labels, saved, err);
}

/* Joining parts. */

static int by_part(const void *a, const void *b)
{
    uint32_t x = (*(kf_index *const *)a)->header.part, y = (*(kf_index *const *)b)->header.part;
    return (x > y) - (x < y);
}

/* The part that agrees with most others, so that the odd one out is the one that is named. */
static const kf_index *most_agreed(const merger *m)
{
    const kf_index *best = NULL;
    size_t most = 0;
    for (size_t i = 0; i < m->count && 2 * most <= m->count; i++) {
        size_t agreeing = 0;
        for (size_t j = 0; m->indexes[i]->header.parts > 0 && j < m->count; j++)
            agreeing += same_build(&m->indexes[i]->header, &m->indexes[j]->header);
        if (agreeing > most) {
            most = agreeing;
            best = m->indexes[i];
        }
    }
    return best;
}

static const char *difference_between_builds(const kf_header *a, const kf_header *b)
{
    const char *setting = differing_setting(a, b);
    if (setting)
        return setting;
    return a->parts != b->parts ? "the number of parts" : "its input or " KF_SETTING("capacity");
}

static kf_status check_parts(merger *m, const kf_index *model, kf_error *err)
{
    for (size_t i = 0; i < m->count; i++) {
        const kf_index *index = m->indexes[i];
        if (index->header.parts == 0)
            return kf_fail(err, KF_ERR_DATA, "%s: a whole index among parts; join the parts first",
                           index->path);
        if (!same_build(&index->header, &model->header))
            return kf_fail(err, KF_ERR_DATA,
                           "%s: a foreign part, not of the same build as %s: it differs in %s", index->path,
                           model->path, difference_between_builds(&index->header, &model->header));
    }
    qsort((void *)m->indexes, m->count, sizeof(kf_index *), by_part);
    uint32_t parts = model->header.parts;
    for (size_t i = 1; i < m->count; i++)
        if (m->indexes[i]->header.part == m->indexes[i - 1]->header.part)
            return kf_fail(err, KF_ERR_DATA, "part %" PRIu32 "/%" PRIu32 " is given twice, as %s and %s",
                           m->indexes[i]->header.part, parts, m->indexes[i - 1]->path, m->indexes[i]->path);
    for (size_t i = 0; i < parts; i++)
        if (i == m->count || m->indexes[i]->header.part != i + 1)
            return kf_fail(err, KF_ERR_DATA,
                           "part %zu/%" PRIu32 " is missing (%zu of the %" PRIu32
                           " parts are given); build it with " KF_SETTING("part") " %zu/%" PRIu32,
                           i + 1, parts, m->count, parts, i + 1, parts);
    return KF_OK;
}

static kf_status copy_shard(void *context, uint64_t number, unsigned worker, kf_shard *shard, bool *borrowed,
                            kf_error *err)
{
    (void)worker, (void)borrowed;
    const merger *m = context;
    kf_index *const *part = m->indexes;
    while (number >= (*part)->range.first + (*part)->range.count)
        part++;
    return kf_index_read_shard(*part, number, shard, err);
}

static bool same_names(const kf_label_section *a, const kf_label_section *b)
{
    uint64_t bytes = a->head.bytes[KF_LABEL_NAMES];
    return bytes == b->head.bytes[KF_LABEL_NAMES] &&
           memcmp(a->arrays[KF_LABEL_NAMES], b->arrays[KF_LABEL_NAMES], bytes) == 0;
}

/* Each part has only its own sets, which are numbered again as one build would have. */
static kf_status join_labels(merger *m, const kf_index *model, kf_label_section *joined, kf_error *err)
{
    const kf_label_section *first = &model->labels.section;
    uint64_t taken = KF_FIXED_BYTES;
    for (size_t i = 0; i < m->count; i++)
        taken += m->indexes[i]->header.label_bytes;
    KF_TRY(kf_collector_init(&m->collector, model->labels.count,
                             m->context.max_memory - KF_MIN(taken, m->context.max_memory), err));
    for (size_t i = 0; i < m->count; i++) {
        if (!same_names(&m->indexes[i]->labels.section, first))
            return kf_fail(
                err, KF_ERR_DATA,
                "%s: a foreign part, not of the same build as %s: it differs in its labels, or their order",
                m->indexes[i]->path, model->path);
        KF_TRY(kf_collect_part(&m->collector, &m->indexes[i]->labels, err));
    }
    *joined = kf_collected(&m->collector, m->context.cpu, first->head.labelling,
                           first->arrays[KF_LABEL_NAMES], first->head.bytes[KF_LABEL_NAMES]);
    return KF_OK;
}

static kf_status join_parts(merger *m, const kf_index *model, kf_saved *saved, kf_error *err)
{
    KF_TRY(check_parts(m, model, err));
    kf_header header = model->header;
    header.part = header.parts = 0;
    header.build_id = 0;
    if (model->labels.count == 0)
        return write_all(m, &header, copy_shard, NULL, saved, err);
    kf_label_section labels;
    KF_TRY(join_labels(m, model, &labels, err));
    return write_all(m, &header, copy_shard, &labels, saved, err);
}

/* Uniting whole indexes. */

static kf_status unite_shard(void *context, uint64_t number, unsigned worker, kf_shard *shard, bool *borrowed,
                             kf_error *err)
{
    (void)worker, (void)borrowed;
    const merger *m = context;
    const kf_filter *filter = &m->indexes[0]->filter;
    KF_TRY(kf_index_read_shard(m->indexes[0], number, shard, err));
    for (size_t i = 1; i < m->count; i++) {
        kf_shard other;
        KF_TRY(kf_index_read_shard(m->indexes[i], number, &other, err));
        kf_status status = filter->ops->merge(&filter->spec, shard, &other, err);
        kf_shard_free(&other);
        if (status != KF_OK) {
            kf_error_prefix(err, "%s", m->indexes[i]->path);
            return status;
        }
    }
    return KF_OK;
}

static kf_status unite(merger *m, const char *const *inputs, kf_saved *saved, kf_error *err)
{
    const kf_index *first = m->indexes[0], *largest = first, *misfit = NULL;
    const kf_filter_ops *ops = first->filter.ops;
    uint64_t keys = 0;
    for (size_t i = 0; i < m->count; i++) {
        const kf_index *index = m->indexes[i];
        const char *setting = differing_setting(&first->header, &index->header);
        if (setting)
            return kf_fail(err, KF_ERR_DATA, "%s and %s cannot be merged: they differ in %s", first->path,
                           index->path, setting);
        if (i > 0 && (!same_size(&first->header, &index->header) || index->header.planned_keys == 0))
            misfit = index;
        if (index->stats.keys > largest->stats.keys)
            largest = index;
        keys += index->stats.keys;
    }
    if (first->labels.count > 0 && !ops->grows)
        return kf_fail(err, KF_ERR_USAGE,
                       "%s: labelled indexes can be merged only if they have " KF_SETTING("type") " exact",
                       first->path);
    if (!kf_type_can(first->filter.spec.type, first->filter.spec.counts, KF_CAN_MERGE))
        return kf_fail(err, KF_ERR_USAGE, "%s: %s indexes cannot be merged; %s can", first->path, ops->name,
                       kf_types_that_can(KF_CAN_MERGE, "and").text);
    if (ops->grows) {
        kf_build_options options = kf_rebuild_options(&first->header, m->output, inputs, m->count);
        return kf_build(&m->context, &options, saved, err);
    }
    if (misfit)
        return kf_fail(
            err, KF_ERR_DATA,
            "%s and %s cannot be merged: they were not built with one capacity; build each with " KF_SETTING(
                "capacity") " %" PRIu64,
            first->path, misfit->path, kf_capacity_for(keys));
    kf_status status = write_all(m, &largest->header, unite_shard, NULL, saved, err);
    if (status == KF_ERR_FULL)
        kf_error_set(err,
                     "%s: not written: together they would break the " KF_SETTING(
                         "fpr") " of %g; build each index with " KF_SETTING("capacity") " %" PRIu64,
                     m->output, first->header.fpr, kf_capacity_for(KF_MAX(keys, first->header.planned_keys)));
    return status;
}

static kf_status merge_locked(merger *m, const char *const *inputs, size_t count, kf_saved *saved,
                              kf_error *err)
{
    uint64_t shard_bytes = 1;
    for (; m->count < count; m->count++) {
        KF_TRY(kf_index_open(&m->indexes[m->count], &m->context, inputs[m->count], err));
        const kf_index *index = m->indexes[m->count];
        shard_bytes = KF_MAX(shard_bytes, index->header.file_bytes / KF_MAX(index->range.count, 1));
    }
    const kf_index *model = most_agreed(m);
    /* Finished shards wait their turn to be written, and a union holds several for each. */
    enum { JOIN_LEAST_SHARDS = 1, JOIN_THREAD_SHARDS = 4, UNION_LEAST_SHARDS = 4, UNION_THREAD_SHARDS = 12 };
    KF_TRY(kf_fit_threads(&m->context, (model ? JOIN_LEAST_SHARDS : UNION_LEAST_SHARDS) * shard_bytes,
                          (model ? JOIN_THREAD_SHARDS : UNION_THREAD_SHARDS) * shard_bytes, err));
    return model ? join_parts(m, model, saved, err) : unite(m, inputs, saved, err);
}

kf_status kf_merge(const kf_context *context, const char *output, const char *const *inputs, size_t count,
                   kf_saved *saved, kf_error *err)
{
    KF_TRY(kf_check_index_output(output, inputs, count, err));
    int lock = -1;
    merger m = {*context, output, .indexes = calloc(count, sizeof(kf_index *))};
    kf_status status = m.indexes ? kf_lock_index(context, output, &lock, err) : kf_fail_memory(err);
    if (status == KF_OK)
        status = merge_locked(&m, inputs, count, saved, err);
    kf_saver_free(m.saver);
    kf_collector_free(&m.collector);
    for (size_t i = 0; i < m.count; i++)
        kf_index_close(m.indexes[i]);
    free((void *)m.indexes);
    kf_unlock_index(lock);
    return status;
}
