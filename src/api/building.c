/* The public functions that make and change index files. */
#include "api/boundary.h"
#include "base/files/fileio.h"
#include "build/merge.h"
#include "build/update.h"

typedef enum { BUILD, ADD, REMOVE, MERGE } action;

static kf_status build(const kf_api_call *call, const char *const *inputs, size_t count, const char *path,
                       kf_saved *saved, kf_error *err)
{
    const kmerfilt_options *options = &call->options;
    kf_build_options job = {.inputs = inputs,
                            .input_count = count,
                            .output = path,
                            .k = options->k,
                            .stranded = options->stranded,
                            .type = (kf_type)options->type,
                            .type_given = options->type_given || options->type != KMERFILT_BLOOM,
                            .labels = options->labels,
                            .counts = options->counts,
                            .fpr = options->fpr,
                            .small = options->small,
                            .capacity = options->capacity,
                            .selection = {options->min_count, options->subtract, options->subtract_count,
                                          options->intersect, options->intersect_count}};
    KF_TRY(kf_check_build_output(&call->context, &job, err));
    return kf_build(&call->context, &job, saved, err);
}

static kf_status act(action what, const char *const *inputs, size_t count, const char *path,
                     const kmerfilt_options *options, kf_error *err)
{
    kf_api_call call;
    kf_saved saved;
    KF_TRY(kf_start_call(&call, options, err));
    if (count == 0)
        return kf_fail(err, KF_ERR_USAGE, "there is no input to index");
    if (!path)
        return kf_fail(err, KF_ERR_USAGE, "the index needs a path");
    if (what == BUILD)
        return build(&call, inputs, count, path, &saved, err);
    if (what == MERGE) {
        KF_TRY(kf_check_index_output(path, inputs, count, err));
        return kf_merge(&call.context, path, inputs, count, &saved, err);
    }
    if (kf_is_standard(path))
        return kf_fail(err, KF_ERR_USAGE, "only an index in a file can be changed");
    return kf_update(&call.context, path, what == ADD ? KF_ADD : KF_REMOVE, inputs, count,
                     what == ADD ? call.options.labels : NULL, &saved, err);
}

kmerfilt_status kmerfilt_build(const char *const *inputs, size_t count, const char *path,
                               const kmerfilt_options *options, kmerfilt_error *error)
{
    kf_error err;
    return kf_report(act(BUILD, inputs, count, path, options, &err), &err, error);
}

kmerfilt_status kmerfilt_add(const char *const *inputs, size_t count, const char *path,
                             const kmerfilt_options *options, kmerfilt_error *error)
{
    kf_error err;
    return kf_report(act(ADD, inputs, count, path, options, &err), &err, error);
}

kmerfilt_status kmerfilt_remove(const char *const *inputs, size_t count, const char *path,
                                const kmerfilt_options *options, kmerfilt_error *error)
{
    kf_error err;
    return kf_report(act(REMOVE, inputs, count, path, options, &err), &err, error);
}

kmerfilt_status kmerfilt_merge(const char *const *indexes, size_t count, const char *path,
                               const kmerfilt_options *options, kmerfilt_error *error)
{
    kf_error err;
    return kf_report(act(MERGE, indexes, count, path, options, &err), &err, error);
}
