/* The public function that screens files of reads. */
#include "api/boundary.h"
#include "screen/step1_prepare.h"
#include "seqio/writer.h"

#include <stdlib.h>

/* A field that the job does not read would be a silent loss: reads that were to be written, and are not. */
static kf_status check_screening(const kmerfilt_screening *s, size_t indexes, kf_error *err)
{
    if (s->input_count == 0 || indexes == 0)
        return kf_fail(err, KF_ERR_USAGE, "screening needs an input and an index");
    if (s->single && (s->interleaved || s->mates))
        return kf_fail(err, KF_ERR_USAGE, "single is for files without pairs");
    if (s->classify && (s->output || s->output2 || s->rest || s->rest2 || s->deplete || s->mask ||
                        s->rename || s->label_count))
        return kf_fail(
            err, KF_ERR_USAGE,
            "output, rest, deplete, mask, rename and labels are for filtering; classifying writes reads by prefix");
    if (!s->classify &&
        (indexes > 1 || s->prefix || s->suffix || s->table || s->report || s->assignments || s->min_margin))
        return kf_fail(
            err, KF_ERR_USAGE,
            "several indexes, prefix, suffix, table, report, assignments and min_margin need classify");
    if (s->level < KMERFILT_LEVEL_0 || s->level > INT8_MAX)
        return kf_fail(err, KF_ERR_USAGE, "there is no such level of compression");
    return KF_OK;
}

static int level_of(const kmerfilt_screening *s)
{
    if (s->level == 0)
        return KF_DEFAULT_LEVEL;
    return s->level == KMERFILT_LEVEL_0 ? 0 : (int)s->level;
}

static kf_screen_options options_for(const kmerfilt_screening *s)
{
    kf_pairing pairing = s->single ? KF_PAIRS_NONE : KF_PAIRS_BY_FLAGS;
    return (kf_screen_options){.job = s->classify ? KF_CLASSIFY : KF_FILTER,
                               .inputs = s->inputs,
                               .mates = s->mates,
                               .input_count = s->input_count,
                               .pairing = s->interleaved ? KF_PAIRS_INTERLEAVED : pairing,
                               .both = s->both,
                               .ignore_names = s->no_name_check,
                               .table = s->table,
                               .summary = s->summary,
                               .multiqc = s->multiqc,
                               .sample = s->sample,
                               .started = kf_seconds(),
                               .level = level_of(s),
                               .bam = s->bam,
                               .kept = {s->output, s->output2},
                               .rest = {s->rest, s->rest2},
                               .deplete = s->deplete,
                               .mask = s->mask,
                               .rename = s->rename,
                               .prefix = s->prefix,
                               .suffix = s->suffix,
                               .labels = s->labels,
                               .label_count = s->label_count,
                               .report = s->report,
                               .assignments = s->assignments,
                               .min_margin = s->min_margin};
}

/* The handles are mapped already, so the screening changes nothing in them. */
static kf_status name_targets(kf_target *targets, const kmerfilt_index *const *indexes, size_t count,
                              const char *const *names, kf_error *err)
{
    for (size_t i = 0; i < count; i++) {
        targets[i].index = (kf_index *)kf_inner(indexes[i]);
        if (names)
            targets[i].name = names[i];
        else
            KF_TRY(kf_stem((char **)&targets[i].name, targets[i].index->path, err));
    }
    return KF_OK;
}

/* `out` is the caller's struct, as this release has it. */
static void fill_totals(kmerfilt_totals *out, const kf_totals *totals, const kf_screen_options *options)
{
    kf_amount all = kf_totals_all(totals), matched = kf_totals_matched(totals);
    out->reads = all.reads;
    out->bases = all.bases;
    out->reads_matched = matched.reads;
    out->bases_matched = matched.bases;
    out->reads_kept = options->job == KF_FILTER ? kf_reads_kept(totals, options->deplete) : 0;
    out->reads_too_short = totals->too_short;
    for (size_t bin = 0; out->bins && bin < totals->bin_count; bin++)
        out->bins[bin] = (kmerfilt_bin){totals->bins[bin].reads, totals->bins[bin].bases};
}

static kf_status screen(const kmerfilt_index *const *indexes, size_t count, const kmerfilt_screening *given,
                        const kmerfilt_options *resources, kmerfilt_totals *out, kf_error *err)
{
    kmerfilt_screening screening;
    kf_api_call call;
    KF_TRY(kf_take_struct(&screening, sizeof screening, given, err));
    KF_TRY(check_screening(&screening, count, err));
    KF_TRY(kf_start_call(&call, resources, err));
    size_t bins = KF_EXTRA_BINS;
    for (size_t i = 0; i < count; i++)
        bins += screening.classify ? kf_panel_labels(kf_panel_of(kf_inner(indexes[i]))) : 1;
    if (out->bins && out->bin_room < bins)
        return kf_fail(err, KF_ERR_USAGE, "there are %zu bins, but bin_room is %zu", bins, out->bin_room);
    kf_screen_options options = options_for(&screening);
    KF_TRY(kf_take_rule(&options.rule, screening.rule, err));
    kf_target *targets = calloc(count, sizeof *targets);
    if (!targets)
        return kf_fail_memory(err);
    options.targets = targets;
    options.target_count = count;
    kf_totals totals = {0};
    kf_status status = name_targets(targets, indexes, count, screening.names, err);
    if (status == KF_OK)
        status = kf_screen(&call.context, &options, &totals, err);
    if (status == KF_OK)
        fill_totals(out, &totals, &options);
    kf_totals_free(&totals);
    for (size_t i = 0; !screening.names && i < count; i++)
        free((char *)targets[i].name);
    free(targets);
    return status;
}

kmerfilt_status kmerfilt_screen(const kmerfilt_index *const *indexes, size_t count,
                                const kmerfilt_screening *screening, const kmerfilt_options *options,
                                kmerfilt_totals *totals, kmerfilt_error *error)
{
    kf_error err;
    kmerfilt_totals own = {0};
    size_t shared_size = totals ? KF_MIN(totals->size, sizeof own) : 0;
    if (totals && shared_size < sizeof own.size)
        return kf_report(kf_fail(&err, KF_ERR_USAGE, "the struct's first field, size, is not set"), &err,
                         error);
    if (totals)
        memcpy(&own, totals, shared_size);
    kf_status status = screen(indexes, count, screening, options, &own, &err);
    if (status == KF_OK && totals)
        memcpy(totals, &own, shared_size);
    return kf_report(status, &err, error);
}
