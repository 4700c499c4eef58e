#include "build/update.h"

#include "base/exactmath.h"
#include "base/files/fileio.h"
#include "build/fill.h"
#include "index/index.h"
#include "index/lock.h"
#include "seqio/files.h"

#include <inttypes.h>
#include <stdlib.h>

#define NEGLIGIBLE_CHANCE 1e-6

typedef struct {
    kf_context context; /* With only the threads that fit. */
    kmerfilt_command change;
    const char *const *inputs;
    size_t input_count;
    const char *labels;
    kf_saved *saved;
    kf_index *index;
    kf_budget budget;
    kf_spill spill;
    kf_input input;
    kf_saver *saver;
} updater;

kf_build_options kf_rebuild_options(const kf_header *header, const char *output, const char *const *inputs,
                                    size_t count)
{
    kmerfilt_options index = {.k = header->k,
                              .stranded = !(header->flags & KF_FLAG_CANONICAL),
                              .type = KMERFILT_EXACT,
                              .counts = header->flags & KF_FLAG_COUNTS};
    return (kf_build_options){inputs, count, output, index, .rebuilding = true};
}

static kf_status rebuild(const updater *u, kf_error *err)
{
    size_t count = u->input_count;
    const char **all = malloc((count + 1) * sizeof *all);
    if (!all)
        return kf_fail_memory(err);
    all[0] = u->index->path;
    memcpy((void *)(all + 1), (const void *)u->inputs, count * sizeof *all);
    kf_build_options options = kf_rebuild_options(&u->index->header, u->index->path, all, count + 1);
    options.index.labels = u->labels;
    kf_status status = kf_build(&u->context, &options, u->saved, err);
    free((void *)all);
    return status;
}

static kf_status check_able(const updater *u, kf_error *err)
{
    const kf_index *index = u->index;
    const kf_filter_spec *spec = &index->filter.spec;
    KF_TRY(kf_index_require_whole(index, err));
    if (index->kmer.k == 0)
        return kf_fail(err, KF_ERR_USAGE, "%s: the index holds byte keys, not k-mers", index->path);
    if (spec->labelled && (u->change == KMERFILT_REMOVE || spec->type != KMERFILT_EXACT))
        return kf_fail(err, KF_ERR_USAGE, "%s: a labelled index %s; build it again", index->path,
                       u->change == KMERFILT_REMOVE
                           ? "cannot remove k-mers"
                           : "can be added to only if it has " KF_SETTING("type") " exact");
    if (u->labels && !spec->labelled)
        return kf_fail(
            err, KF_ERR_USAGE,
            "%s: the index has no labels; build one with " KF_SETTING("labels") " from it and the new files",
            index->path);
    if (u->change == KMERFILT_ADD && !kf_type_can(spec->type, spec->counts, KF_CAN_ADD))
        return kf_fail(err, KF_ERR_USAGE, "%s: a %s index cannot be added to; %s can", index->path,
                       index->filter.ops->name, kf_types_that_can(KF_CAN_ADD, "and").text);
    if (u->change == KMERFILT_REMOVE && !kf_type_can(spec->type, spec->counts, KF_CAN_REMOVE))
        return kf_fail_with_remedy(err, KF_ERR_USAGE, KF_REMEDY_DEPLETE,
                                   "%s: a %s index cannot remove k-mers; %s can", index->path,
                                   index->filter.ops->name, kf_types_that_can(KF_CAN_REMOVE, "and").text);
    return KF_OK;
}

static kf_status change_shard(void *context, uint64_t number, const kf_keys *keys, kf_buffer *scratch,
                              kf_shard *shard, kf_error *err)
{
    (void)scratch;
    const updater *u = context;
    const kf_filter *filter = &u->index->filter;
    KF_TRY(kf_index_read_shard(u->index, number, shard, err));
    if (keys->size == 0)
        return KF_OK;
    return (u->change == KMERFILT_ADD ? filter->ops->insert : filter->ops->remove)(&filter->spec, shard, keys,
                                                                                   err);
}

static kf_status apply(void *argument, kf_error *err)
{
    updater *u = argument;
    const kf_index *index = u->index;
    KF_TRY(kf_spill_allow(&u->spill, u->budget.store_bytes, err));
    KF_TRY(kf_saver_open(&u->saver, &u->context, index->path, err));
    KF_TRY(kf_ingest(&u->input, &u->spill, &u->budget, index->kmer,
                     (kf_ingested_files){u->inputs, u->input_count}, err));

    /* Far more keys than the index can hold would not fit the memory that was planned for its shards. */
    uint64_t distinct = u->input.totals.distinct, most = KF_MAX(index->stats.capacity, index->stats.keys);
    if (distinct > kf_capacity_for(most))
        return u->change == KMERFILT_ADD ? KF_ERR_FULL : KF_ERR_ABSENT;
    kf_header header = index->header;
    if (u->change == KMERFILT_ADD && distinct > index->stats.keys)
        header.short_length = u->input.short_length;
    KF_TRY(kf_fill_sorted(u->saver, &header, &u->input, &u->context, &u->budget, change_shard, u, err));
    KF_TRY(kf_saver_commit(u->saver, u->saved, err));
    if (u->change == KMERFILT_REMOVE && distinct > 0 &&
        kf_pow(index->stats.fpr, distinct) > NEGLIGIBLE_CHANCE)
        kf_note(
            &u->context, u->inputs[0],
            "so few k-mers may all have been false positives; if they were never added, others have been lost");
    return KF_OK;
}

static kf_status update_locked(updater *u, const char *path, kf_error *err)
{
    KF_TRY(kf_index_open(&u->index, &u->context, path, err));
    KF_TRY(check_able(u, err));
    KF_TRY(kf_check_inputs(u->inputs, u->input_count, &(bool){false}, err));
    if (u->change == KMERFILT_ADD && u->index->filter.ops->grows)
        return rebuild(u, err);
    const kf_filter_spec *spec = &u->index->filter.spec;
    KF_TRY(kf_budget_plan(&u->budget, &u->context, spec,
                          (kf_needs){.counting = spec->counts, .updating = true}, err));
    u->context.threads = u->budget.threads;
    kf_status status = kf_with_team(&u->context, apply, u, err);
    if (status == KF_ERR_FULL) {
        uint64_t needed =
            KF_MAX(u->index->stats.keys + u->input.totals.distinct, u->index->header.planned_keys);
        kf_error_set(err,
                     "%s: left as it was: about %" PRIu64 " more k-mers would break its " KF_SETTING(
                         "fpr") " of %g; build it with " KF_SETTING("capacity") " %" PRIu64,
                     path, u->input.totals.distinct, u->index->header.fpr, kf_capacity_for(needed));
    }
    if (status == KF_ERR_ABSENT)
        kf_error_set(
            err,
            "%s: left as it was: it lacks some k-mers of %s%s, which was never added, or shares them with what has been removed",
            path, u->inputs[0], u->input_count > 1 ? " or another input" : "");
    return status;
}

kf_status kf_update(const kf_context *context, const char *path, kmerfilt_command change,
                    const char *const *inputs, size_t count, const char *labels, kf_saved *saved,
                    kf_error *err)
{
    int lock;
    if (!path || kf_is_standard(path))
        return kf_fail(err, KF_ERR_USAGE, "name the index file to change with " KF_SETTING("index"));
    KF_TRY(kf_check_outputs(&path, 1, inputs, count, err));
    KF_TRY(kf_lock_index(context, path, &lock, err));
    updater u = {*context, change, inputs, count, labels, saved};
    u.spill = kf_spill_start(&u.context);
    kf_status status = update_locked(&u, path, err);
    kf_saver_free(u.saver);
    kf_store_free(u.input.store);
    kf_spill_end(&u.spill);
    kf_index_close(u.index);
    kf_unlock_index(lock);
    return status;
}
