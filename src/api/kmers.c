/* The public functions on indexes of k-mers. */
#include "api/boundary.h"
#include "base/resources.h"
#include "index/index.h"
#include "match/scan.h"
#include "match/skip.h"

/* The public handle is a kf_index under another name. */
static const kf_index *inner(const kmerfilt_index *index)
{
    return (const kf_index *)index;
}

static kf_status build(const char *const *inputs, size_t count, const char *path,
                       const kmerfilt_options *given, kf_error *err)
{
    kmerfilt_options options;
    kf_context context;
    KF_TRY(kf_take_options(&options, given, err));
    if (count == 0)
        return kf_fail(err, KF_ERR_USAGE, "there is no input to index");
    KF_TRY(kf_check_outputs(&path, 1, inputs, count, err));
    KF_TRY(kf_context_init(&context, err));
    context.threads = options.threads ? KF_MIN(options.threads, KF_MAX_THREADS) : context.threads;
    context.max_memory = options.max_memory ? options.max_memory : context.max_memory;
    context.tmp_dir = options.tmp_dir;
    kf_build_options job = {.inputs = inputs,
                            .input_count = count,
                            .output = path,
                            .k = options.k,
                            .stranded = options.stranded,
                            .type = (kf_type)options.type,
                            .counts = options.counts,
                            .fpr = options.fpr,
                            .capacity = options.capacity,
                            .selection = {.min_count = options.min_count}};
    kf_saved saved;
    return kf_build(&context, &job, &saved, err);
}

kmerfilt_status kmerfilt_build(const char *const *inputs, size_t count, const char *path,
                               const kmerfilt_options *options, kmerfilt_error *error)
{
    kf_error err;
    return kf_report(build(inputs, count, path, options, &err), &err, error);
}

static kf_status open_index(const char *path, unsigned flags, kf_index **index, kf_error *err)
{
    kf_context context;
    if (flags & ~KMERFILT_NO_VERIFY)
        return kf_fail(err, KF_ERR_USAGE, "unknown flags 0x%x", flags);
    KF_TRY(kf_context_init(&context, err));
    KF_TRY(kf_index_open(index, &context, path, err));
    if ((*index)->kmer.k == 0)
        return kf_fail(err, KF_ERR_USAGE, "%s: this is a set of byte keys; read it with kmerfilt_set_load",
                       path);
    return kf_index_map(*index, &context, !(flags & KMERFILT_NO_VERIFY), err);
}

kmerfilt_status kmerfilt_open(const char *path, unsigned flags, kmerfilt_index **index, kmerfilt_error *error)
{
    kf_error err;
    kf_index *opened = NULL;
    kf_status status = open_index(path, flags, &opened, &err);
    if (status != KF_OK)
        kf_index_close(opened);
    *index = status == KF_OK ? (kmerfilt_index *)opened : NULL;
    return kf_report(status, &err, error);
}

kmerfilt_status kmerfilt_save(const kmerfilt_index *index, const char *path, kmerfilt_error *error)
{
    kf_error err;
    /* The copy gets fresh checksums, which must not vouch for a damaged shard. */
    kf_status status = kf_index_verify(inner(index), &(kf_context){.threads = 1}, &err);
    if (status == KF_OK)
        status = kf_save_filter(&inner(index)->filter, &inner(index)->header, path, &err);
    return kf_report(status, &err, error);
}

void kmerfilt_close(kmerfilt_index *index)
{
    kf_index_close((kf_index *)index);
}

void kmerfilt_describe(const kmerfilt_index *index, kmerfilt_info *info)
{
    const kf_index *own = inner(index);
    kmerfilt_info all = {info->size,
                         (kmerfilt_type)own->filter.spec.type,
                         own->kmer.k,
                         !own->kmer.canonical,
                         own->filter.spec.counts,
                         own->stats.keys,
                         own->header.file_bytes,
                         own->stats.fpr};
    memcpy(info, &all, KF_MIN(all.size, sizeof all));
}

/* The kernels read past the end of their input, so the caller's letters are copied first. */
static kf_status pack(const kf_index *index, const char *letters, size_t length, kf_packed *packed,
                      kf_error *err)
{
    kf_buffer copy = {0};
    kf_status status = kf_buffer_append(&copy, letters, length, err);
    if (status == KF_OK)
        status = kf_pack(packed, index->filter.spec.cpu, &(kf_record){.bases = copy.data, .length = length},
                         1, NULL, err);
    kf_buffer_free(&copy);
    return status;
}

static kf_status query(const kf_index *index, const char *sequence, size_t length, kf_packed *packed,
                       kf_scan *scan, uint64_t *counts, kf_error *err)
{
    kf_matcher matcher;
    KF_TRY(kf_matcher_init(&matcher, &index->filter, index->kmer, &(kf_rule){0}, err));
    KF_TRY(pack(index, sequence, length, packed, err));
    KF_TRY(kf_scan_run(scan, &matcher, packed, NULL, err));
    for (size_t i = 0; i < length; i++)
        counts[i] = 0;
    kf_run run;
    for (uint64_t at = 0; kf_next_run(packed, index->kmer.k, &at, length, &run);)
        for (; run.start < run.end; run.start += KF_COUNTS_AT_ONCE)
            kf_scan_counts(scan, run.start, KF_MIN(run.end - run.start, KF_COUNTS_AT_ONCE),
                           counts + run.start);
    return KF_OK;
}

kmerfilt_status kmerfilt_query(const kmerfilt_index *index, const char *sequence, size_t length,
                               uint64_t *counts, kmerfilt_error *error)
{
    kf_error err;
    kf_packed packed = {0};
    kf_scan scan = {0};
    kf_status status = query(inner(index), sequence, length, &packed, &scan, counts, &err);
    kf_scan_free(&scan);
    kf_packed_free(&packed);
    return kf_report(status, &err, error);
}

static kf_status matcher_for(const kf_index *index, const kmerfilt_rule *given, kf_matcher *matcher,
                             kf_error *err)
{
    kmerfilt_rule rule;
    KF_TRY(kf_take_struct(&rule, sizeof rule, given, err));
    int complexity = rule.min_complexity == KMERFILT_ANY_COMPLEXITY ? 0
                     : rule.min_complexity == 0                     ? KF_DEFAULT_COMPLEXITY
                                                                    : rule.min_complexity;
    return kf_matcher_init(matcher, &index->filter, index->kmer,
                           &(kf_rule){rule.min_match, complexity, rule.min_cover}, err);
}

kmerfilt_status kmerfilt_match(const kmerfilt_index *index, const char *read, size_t length,
                               const kmerfilt_rule *rule, bool *match, kmerfilt_error *error)
{
    kf_error err;
    kf_matcher matcher;
    kf_packed packed = {0};
    kf_buffer scratch = {0};
    uint64_t covered = 0;
    kf_status status = matcher_for(inner(index), rule, &matcher, &err);
    if (status == KF_OK)
        status = pack(inner(index), read, length, &packed, &err);
    if (status == KF_OK)
        status = kf_skip_scan(&matcher, &packed, KF_WANT_MATCH, &scratch, NULL, &covered, &err);
    *match = covered > 0;
    kf_buffer_free(&scratch);
    kf_packed_free(&packed);
    return kf_report(status, &err, error);
}
