/* The public functions that open an index of k-mers, and look sequences up in it. */
#include "api/boundary.h"
#include "index/load.h"
#include "match/by_label.h"
#include "match/scan.h"
#include "screen/reports/reports.h"

static kf_status open_index(const char *path, unsigned flags, kf_index **index, kf_error *err)
{
    kf_context context;
    if (flags & ~(KMERFILT_NO_VERIFY | KMERFILT_LOAD_MAP | KMERFILT_LOAD_COPY))
        return kf_fail(err, KF_ERR_USAGE, "unknown flags 0x%x", flags);
    if (flags & KMERFILT_LOAD_MAP && flags & KMERFILT_LOAD_COPY)
        return kf_fail(err, KF_ERR_USAGE, "an index is either mapped or copied");
    KF_TRY(kf_context_init(&context, err));
    context.may_fork = true;
    KF_TRY(kf_index_open(index, &context, path, err));
    if ((*index)->kmer.k == 0)
        return kf_fail(err, KF_ERR_USAGE, "%s: this is a set of byte keys; read it with kmerfilt_set_load",
                       path);
    kf_load_mode mode = flags & KMERFILT_LOAD_MAP    ? KF_LOAD_MAP
                        : flags & KMERFILT_LOAD_COPY ? KF_LOAD_COPY
                                                     : KF_LOAD_AUTO;
    return kf_index_load(*index, &context, mode, !(flags & KMERFILT_NO_VERIFY), err);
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
    const kf_index *own = kf_inner(index);
    /* The copy gets fresh checksums, which must not vouch for a damaged shard. */
    kf_status status = kf_index_verify(own, &(kf_context){.threads = 1}, &err);
    if (status == KF_OK)
        status = kf_save_filter(&own->filter, &own->header, &own->labels, path, &err);
    return kf_report(status, &err, error);
}

void kmerfilt_close(kmerfilt_index *index)
{
    kf_index_close((kf_index *)index);
}

void kmerfilt_describe(const kmerfilt_index *index, kmerfilt_info *info)
{
    const kf_index *own = kf_inner(index);
    kmerfilt_info all = kf_describe(&own->header, own->stats, own->labels.count);
    all.size = info->size;
    memcpy(info, &all, KF_MIN(all.size, sizeof all));
}

const char *kmerfilt_label(const kmerfilt_index *index, size_t label, uint64_t *kmers)
{
    const kf_labels *labels = &kf_inner(index)->labels;
    if (label >= labels->count)
        return NULL;
    if (kmers)
        *kmers = labels->kmers[label];
    return labels->names[label];
}

static kf_status matcher_for(const kf_index *index, const kmerfilt_rule *given, kf_matcher *matcher,
                             kf_error *err)
{
    kf_settings settings = {0};
    KF_TRY(kf_take_struct(&settings.rule, sizeof settings.rule, given, err));
    if (given)
        KF_TRY(kf_check_ranges(&settings, KMERFILT_FILTER, err));
    return kf_matcher_init(matcher, &index->filter, index->kmer, &settings.rule, index->header.min_match,
                           err);
}

/* For a call on one sequence. The kernels read past the end of their input, so its letters are copied first.
 */
static kf_status prepare(const kf_index *index, const kmerfilt_rule *rule, const char *letters, size_t length,
                         kf_matcher *matcher, kf_packed *packed, kf_error *err)
{
    KF_TRY(matcher_for(index, rule, matcher, err));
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
    KF_TRY(prepare(index, NULL, sequence, length, &matcher, packed, err));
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
    kf_status status = query(kf_inner(index), sequence, length, &packed, &scan, counts, &err);
    kf_scan_free(&scan);
    kf_packed_free(&packed);
    return kf_report(status, &err, error);
}

kmerfilt_status kmerfilt_match(const kmerfilt_index *index, const char *read, size_t length,
                               const kmerfilt_rule *rule, bool *match, kmerfilt_error *error)
{
    kf_error err;
    kf_matcher matcher;
    kf_packed packed = {0};
    kf_match_space scratch = {0};
    uint64_t covered = 0;
    kf_status status = prepare(kf_inner(index), rule, read, length, &matcher, &packed, &err);
    if (status == KF_OK)
        status = kf_match(&matcher, &packed, KF_WANT_MATCH, &scratch, NULL, &covered, &err);
    *match = covered > 0;
    kf_match_space_free(&scratch);
    kf_packed_free(&packed);
    return kf_report(status, &err, error);
}

kmerfilt_status kmerfilt_match_labels(const kmerfilt_index *index, const char *sequence, size_t length,
                                      const kmerfilt_rule *rule, kmerfilt_label_match *matches, size_t room,
                                      size_t *count, kmerfilt_error *error)
{
    kf_error err;
    kf_matcher matcher;
    kf_packed packed = {0};
    kf_label_space space = {0};
    kf_label_matches found = {0};
    *count = 0;
    kf_status status = prepare(kf_inner(index), rule, sequence, length, &matcher, &packed, &err);
    if (status == KF_OK)
        status =
            kf_match_labels(&(kf_label_matcher){&matcher, kf_panel_of(kf_inner(index)), .all_hits = true},
                            &packed, &space, NULL, &found, &err);
    const kf_label_match *all = status == KF_OK ? kf_matches_of(&found, 0, count) : NULL;
    for (size_t i = 0; all && i < KF_MIN(*count, room); i++)
        matches[i] = (kmerfilt_label_match){all[i].label, all[i].hits, all[i].covered};
    kf_label_matches_free(&found);
    kf_label_space_free(&space);
    kf_packed_free(&packed);
    return kf_report(status, &err, error);
}

static kf_status match_many(const kf_index *index, const kf_held_reads *reads, const kmerfilt_rule *rule,
                            const kmerfilt_options *options, kf_error *err)
{
    kf_matcher matcher;
    kf_settings settings = {0};
    kf_context context = {.threads = 1};
    KF_TRY(matcher_for(index, rule, &matcher, err));
    KF_TRY(kf_take_options(&settings.options, options, err));
    unsigned worthwhile = kf_threads_worth_starting(reads);
    if (worthwhile > 1) /* Looking up the job's allocation takes longer than a small call. */
        KF_TRY(kf_context_init(&context, err));
    kf_apply_options(&context, &settings);
    context.threads = KF_MIN(context.threads, worthwhile);
    kf_warn_of_held_reads(&context, index, &matcher, reads);
    return kf_screen_held(&context, index, &matcher, reads, err);
}

kmerfilt_status kmerfilt_match_many(const kmerfilt_index *index, const char *const *reads,
                                    const size_t *lengths, size_t count, const kmerfilt_rule *rule,
                                    const kmerfilt_options *options, bool *matches, uint64_t *covered,
                                    kmerfilt_error *error)
{
    kf_error err;
    kf_held_reads held = {reads, lengths, count, matches, covered};
    return kf_report(match_many(kf_inner(index), &held, rule, options, &err), &err, error);
}
