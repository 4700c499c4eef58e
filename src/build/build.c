#include "build/build.h"

#include "base/files/fileio.h"
#include "build/fill.h"
#include "index/index.h"
#include "seqio/content.h"
#include "seqio/files.h"

#include <inttypes.h>

typedef struct {
    const kf_build_options *options;
    kf_context context; /* With only the threads that fit. */
    kf_budget budget;
    kf_kmer_spec kmer;
    kf_filter_spec spec;
    kf_labeller labeller;
    bool inherits_labels;
    kf_labelling inherited; /* KF_BY_TABLE also if the inputs differ in it. */
    kf_spill spill;
    kf_input input;
    kf_saver *saver;
    kf_saved *saved;
} builder;

/* Eleven hits in a row are 22 bits of evidence at a rate of a quarter. */
enum { SMALL_EXTRA_BASES = 10 };

/* Seven standard errors of the sketch. */
static uint64_t with_margin(uint64_t keys)
{
    enum { MARGIN_DIVISOR = 66 };
    return keys + keys / MARGIN_DIVISOR + 1;
}

uint64_t kf_capacity_for(uint64_t keys)
{
    enum { THREE_DIGITS = 1000 };
    uint64_t needed = with_margin(keys) + kf_chance_margin(keys), unit = 1;
    while (needed / unit >= THREE_DIGITS)
        unit *= 10;
    return kf_round_up(needed, unit);
}

kf_status kf_plan_filter(kf_filter_spec *spec, uint64_t capacity, kf_error *err)
{
    const kf_filter_ops *ops = kf_filter_ops_for(spec->type, spec->counts);
    if (!ops)
        return kf_fail(err, KF_ERR_USAGE, "the %s type keeps no counts; %s do",
                       kf_filter_ops_for(spec->type, false)->name,
                       kf_types_that_can(KF_CAN_COUNT, "and").text);
    if (!(spec->fpr >= KF_MIN_FPR && spec->fpr <= KF_MAX_FPR) && !(ops->exact && spec->fpr == 0))
        return kf_fail(
            err, KF_ERR_USAGE,
            KF_SETTING("fpr") " must be from 1e-6 to 0.25; for no false positives, use " KF_SETTING(
                "type") " exact");
    if (capacity > KF_MAX_KEYS)
        return kf_fail(err, KF_ERR_USAGE, KF_SETTING("capacity") " can be at most %" PRIu64, KF_MAX_KEYS);
    if (capacity > 0 && !kf_type_can(spec->type, spec->counts, KF_CAN_ADD))
        return kf_fail(err, KF_ERR_USAGE,
                       "the %s type takes no keys once built, so it has no capacity; every other type does",
                       ops->name);
    /* A Bloom filter of a given capacity cannot be sized again if its keys fall badly, so it gets more room.
     */
    spec->capacity =
        ops->sorted || capacity == 0 ? capacity : with_margin(capacity) + kf_chance_margin(capacity);
    return KF_OK;
}

/* The first index among the inputs sets the defaults for k-mers, and any may bring labels. */
static kf_status learn_from_indexes(builder *b, kf_error *err)
{
    const kf_build_options *options = b->options;
    bool first = true;
    b->kmer = (kf_kmer_spec){KF_DEFAULT_K, true};
    for (size_t i = 0; i < options->input_count; i++) {
        bool is_index;
        KF_TRY(kf_probe_index(options->inputs[i], &is_index, err));
        if (!is_index)
            continue;
        kf_index *index;
        KF_TRY(kf_index_open(&index, &b->context, options->inputs[i], err));
        if (first && index->kmer.k > 0)
            b->kmer = index->kmer;
        if (index->labels.count > 0) {
            kf_labelling own = index->labels.section.head.labelling;
            b->inherited = b->inherits_labels && b->inherited != own ? KF_BY_TABLE : own;
            b->inherits_labels = true;
            if (options->index.labels && !options->rebuilding) /* To `add`, that goes without saying. */
                kf_tell(&b->context, KF_NOTE, options->inputs[i],
                        "it keeps its own labels; " KF_SETTING("labels") " names only those of other inputs");
        }
        first = false;
        kf_index_close(index);
    }
    return KF_OK;
}

static kf_status choose_kmer(builder *b, kf_error *err)
{
    const kmerfilt_options *options = &b->options->index;
    b->kmer.k = options->k ? options->k : b->kmer.k;
    b->kmer.canonical &= !options->stranded;
    if (kf_type_can(options->type, false, KF_IS_EXACT) && b->kmer.k > KF_MAX_INVERTIBLE_K)
        return kf_fail(err, KF_ERR_USAGE,
                       "the exact type takes k up to %d; every other type takes k up to %d",
                       KF_MAX_INVERTIBLE_K, KF_MAX_K);
    return KF_OK;
}

/* Otherwise the type gives way to what `small` or labels need. */
static bool has_type(const kmerfilt_options *options)
{
    return options->type_given || options->type != KMERFILT_BLOOM;
}

static kf_status choose_labels(builder *b, kf_error *err)
{
    const kmerfilt_options *options = &b->options->index;
    bool able = !has_type(options) || kf_type_can(options->type, false, KF_CAN_LABEL);
    if (options->labels && !able)
        return kf_fail(
            err, KF_ERR_USAGE, "the %s type keeps no labels; leave " KF_SETTING("type") " out, or choose %s",
            kf_filter_ops_for(options->type, false)->name, kf_types_that_can(KF_CAN_LABEL, "or").text);
    if (b->inherits_labels && !able)
        kf_tell(&b->context, KF_NOTE, NULL, "the %s type keeps no labels, so it gets the k-mers of them all",
                kf_filter_ops_for(options->type, false)->name);
    b->spec.labelled = able && (options->labels || b->inherits_labels);
    if (!b->spec.labelled)
        return KF_OK;
    if (options->counts)
        return kf_fail(err, KF_ERR_USAGE,
                       "an index keeps " KF_SETTING("labels") " or " KF_SETTING("counts") ", not both");
    if (options->min_count > 1)
        return kf_fail(err, KF_ERR_USAGE,
                       "with labels, build an exact index of each input with " KF_SETTING(
                           "min_count") " first, and give those as the inputs");
    if (options->capacity > 0)
        return kf_fail(err, KF_ERR_USAGE,
                       "a labelled index needs no " KF_SETTING("capacity") "; one of " KF_SETTING(
                           "type") " exact grows by itself");
    if (!has_type(options))
        b->spec.type = KMERFILT_STATIC;
    return KF_OK;
}

static kf_status choose_filter(builder *b, kf_error *err)
{
    const kmerfilt_options *options = &b->options->index;
    b->spec = (kf_filter_spec){
        .type = options->type, .counts = options->counts, .fpr = options->fpr, .cpu = b->context.cpu};
    KF_TRY(choose_labels(b, err));
    if (!options->small) {
        b->spec.fpr = options->fpr == 0 ? KF_DEFAULT_FPR : options->fpr;
        return KF_OK;
    }
    if ((has_type(options) && options->type != KMERFILT_STATIC) ||
        (options->fpr != 0 && options->fpr != KF_MAX_FPR))
        return kf_fail(err, KF_ERR_USAGE,
                       KF_SETTING("small") " sets " KF_SETTING("type") " and " KF_SETTING("fpr") " itself");
    b->spec.type = KMERFILT_STATIC;
    b->spec.fpr = KF_MAX_FPR;
    return KF_OK;
}

static kf_status check_output(const builder *b, kf_error *err)
{
    const kf_build_options *options = b->options;
    if (!options->output || options->rebuilding)
        return KF_OK;
    KF_TRY(
        kf_check_outputs(&options->output, 1, options->index.subtract, options->index.subtract_count, err));
    KF_TRY(
        kf_check_outputs(&options->output, 1, options->index.intersect, options->index.intersect_count, err));
    const char *others[] = {b->context.reference, kf_table_named_by(options->index.labels)};
    KF_TRY(kf_check_outputs(&options->output, 1, others, KF_COUNT_OF(others), err));
    return kf_check_index_output(options->output, options->inputs, options->input_count, err);
}

/* Everything that can be refused before the input is read. */
static kf_status prepare(builder *b, kf_error *err)
{
    const kf_build_options *options = b->options;
    KF_TRY(check_output(b, err));
    KF_TRY(learn_from_indexes(b, err));
    KF_TRY(choose_filter(b, err));
    KF_TRY(kf_plan_filter(&b->spec, options->index.capacity, err));
    KF_TRY(choose_kmer(b, err));
    kf_needs needs = {.counting = options->index.counts || options->index.min_count > 1,
                      .selecting = kf_selects(&options->index),
                      .comparing = options->index.subtract_count + options->index.intersect_count > 0};
    KF_TRY(kf_budget_plan(&b->budget, &b->context, &b->spec, needs, err));
    b->context.threads = b->budget.threads;
    KF_TRY(kf_spill_allow(&b->spill, b->budget.store_bytes, err));
    bool stdin_used = false;
    KF_TRY(kf_check_inputs(options->inputs, options->input_count, &stdin_used, err));
    KF_TRY(kf_check_inputs(options->index.subtract, options->index.subtract_count, &stdin_used, err));
    KF_TRY(kf_check_inputs(options->index.intersect, options->index.intersect_count, &stdin_used, err));
    const char *table = kf_table_named_by(options->index.labels);
    if (table && kf_is_standard(table))
        KF_TRY(kf_check_inputs(&table, 1, &stdin_used, err));
    if (b->spec.labelled)
        KF_TRY(kf_labeller_init(&b->labeller, options->index.labels, b->inherited, options->inputs,
                                options->input_count, err));
    return kf_saver_open(&b->saver, &b->context, options->output, err);
}

static kf_status read_input(builder *b, kf_error *err)
{
    const kf_build_options *options = b->options;
    const char *first = kf_is_standard(options->inputs[0]) ? "stdin" : options->inputs[0];
    const char *others = options->input_count > 1 ? " and the other inputs" : "";
    KF_TRY(kf_ingest(&b->input, &b->spill, &b->budget, b->kmer,
                     (kf_ingested_files){options->inputs, options->input_count, options->in_place_of_index,
                                         b->spec.labelled ? &b->labeller : NULL},
                     err));
    if (b->input.totals.keys == 0 && !options->rebuilding)
        return kf_fail(err, KF_ERR_DATA, "%s%s: no k-mer to index: %s", first, others,
                       b->input.sequences ? "no sequence has k bases in a row; try a smaller " KF_SETTING("k")
                                          : "there is no sequence");
    kf_labeller_report(&b->labeller, &b->context);
    if (b->inherits_labels && b->labeller.labelling != b->inherited)
        b->labeller.labelling = KF_BY_TABLE;
    if (!kf_selects(&options->index))
        return KF_OK;
    KF_TRY(kf_select(&b->input, &options->index, options->index.counts, &b->labeller.names, &b->spill,
                     &b->budget, b->kmer, err));
    if (b->input.totals.keys == 0)
        return kf_fail(err, KF_ERR_DATA,
                       "%s%s: no k-mer is left by " KF_SETTING("min_count") ", " KF_SETTING(
                           "subtract") " and " KF_SETTING("intersect"),
                       first, others);
    return KF_OK;
}

static kf_status build_shard(void *context, uint64_t number, const kf_keys *keys, kf_buffer *scratch,
                             kf_shard *shard, kf_error *err)
{
    (void)number;
    const kf_filter_spec *spec = context;
    return kf_filter_ops_for(spec->type, spec->counts)->build(spec, keys, scratch, shard, err);
}

static kf_status write_index(builder *b, kf_error *err)
{
    const kf_build_options *options = b->options;
    const kf_filter_ops *ops = kf_filter_ops_for(b->spec.type, options->index.counts);
    uint64_t distinct = b->input.totals.distinct, capacity = options->index.capacity;
    if (distinct > KF_MAX_KEYS)
        return kf_fail(err, KF_ERR_DATA, "an index holds at most %" PRIu64 " k-mers", KF_MAX_KEYS);
    if (ops->grows)
        b->spec.capacity = 0;
    else if (capacity > 0 && distinct > with_margin(capacity))
        return KF_ERR_FULL;
    /* The margin for chance that a layout adds is not needed twice: a small filter is measured once filled.
     */
    if (!ops->sorted && capacity == 0)
        b->spec.capacity =
            KF_MAX(with_margin(distinct), kf_chance_margin(distinct) + 1) - kf_chance_margin(distinct);
    b->spec.shard_bits = kf_shard_bits_for(capacity > 0 && !ops->grows ? capacity : distinct);

    kf_header header = kf_header_for(b->kmer, &b->spec);
    header.asked_capacity = ops->grows ? 0 : capacity;
    header.short_length = b->input.short_length;
    header.min_match = options->index.small ? b->kmer.k + SMALL_EXTRA_BASES : 0;
    header.part = options->part;
    header.parts = options->parts;
    header.build_id = options->parts ? b->input.totals.fingerprint : 0;
    if (b->spec.labelled)
        KF_TRY(kf_fill_labelled(b->saver, &header, &b->input, &b->context, &b->budget, &b->labeller, err));
    else if (ops->sorted)
        KF_TRY(kf_fill_sorted(b->saver, &header, &b->input, &b->context, &b->budget, build_shard, &b->spec,
                              err));
    else
        KF_TRY(kf_fill_unsorted(b->saver, &header, capacity == 0, &b->input, &b->context, &b->budget, err));
    return kf_saver_commit(b->saver, b->saved, err);
}

static kf_status read_and_write(void *argument, kf_error *err)
{
    builder *b = argument;
    KF_TRY(read_input(b, err));
    return write_index(b, err);
}

kf_status kf_build(const kf_context *context, const kf_build_options *options, kf_saved *saved, kf_error *err)
{
    builder b = {.options = options, .context = *context, .saved = saved};
    b.spill = kf_spill_start(&b.context);
    kf_status status = prepare(&b, err);
    if (status == KF_OK)
        status = kf_with_team(&b.context, read_and_write, &b, err);
    if (status == KF_ERR_FULL)
        kf_error_set(err,
                     "%s: the input's k-mers, about %" PRIu64
                     ", do not fit; give " KF_SETTING("capacity") " %" PRIu64 " or more",
                     options->output, b.input.totals.distinct,
                     kf_capacity_for(KF_MAX(b.input.totals.distinct, b.spec.capacity)));
    kf_saver_free(b.saver);
    kf_labeller_free(&b.labeller);
    kf_store_free(b.input.store);
    kf_spill_end(&b.spill);
    return status;
}

kf_status kf_check_index_output(const char *path, const char *const *inputs, size_t count, kf_error *err)
{
    KF_TRY(kf_check_outputs(&path, 1, inputs, count, err));
    return kf_check_replacing(path, KF_CONTENT_INDEX, err);
}
