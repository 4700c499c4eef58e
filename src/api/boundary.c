#include "api/boundary.h"

#include "base/limits/resources.h"

#define SAME(a, b) ((int)(a) == (int)(b))
_Static_assert(SAME(KMERFILT_OK, KF_OK) && SAME(KMERFILT_ERR_USAGE, KF_ERR_USAGE) &&
                   SAME(KMERFILT_ERR_DATA, KF_ERR_DATA) && SAME(KMERFILT_ERR_IO, KF_ERR_IO) &&
                   SAME(KMERFILT_ERR_MEMORY, KF_ERR_MEMORY) && SAME(KMERFILT_ERR_FULL, KF_ERR_FULL) &&
                   SAME(KMERFILT_ERR_ABSENT, KF_ERR_ABSENT) && SAME(KMERFILT_ERR_CANCELLED, KF_ERR_CANCELLED),
               "statuses are passed on as they are");
_Static_assert(SAME(KMERFILT_BLOOM, KF_BLOOM) && SAME(KMERFILT_CLASSIC, KF_CLASSIC) &&
                   SAME(KMERFILT_QUOTIENT, KF_QUOTIENT) && SAME(KMERFILT_CUCKOO, KF_CUCKOO) &&
                   SAME(KMERFILT_STATIC, KF_STATIC) && SAME(KMERFILT_EXACT, KF_EXACT),
               "types are passed on as they are");

const char *kmerfilt_version(void)
{
    return KF_VERSION;
}

kmerfilt_status kf_report(kf_status status, const kf_error *err, kmerfilt_error *error)
{
    if (status != KF_OK && error)
        kf_spell_settings(error->message, sizeof error->message, err->message, NULL);
    return status == KF_ERR_CLOSED ? KMERFILT_ERR_IO : (kmerfilt_status)status;
}

kf_status kf_take_struct(void *own, size_t size, const void *given, kf_error *err)
{
    memset(own, 0, size);
    if (!given)
        return KF_OK;
    size_t given_size = *(const size_t *)given;
    if (given_size < sizeof given_size)
        return kf_fail(err, KF_ERR_USAGE, "the struct's first field, size, is not set");
    for (size_t at = size; at < given_size; at++)
        if (((const char *)given)[at])
            return kf_fail(err, KF_ERR_USAGE,
                           "the struct sets a field that libkmerfilt " KF_VERSION " does not know");
    memcpy(own, given, KF_MIN(size, given_size));
    return KF_OK;
}

kf_status kf_take_options(kmerfilt_options *own, const kmerfilt_options *given, kf_error *err)
{
    KF_TRY(kf_take_struct(own, sizeof *own, given, err));
    if (own->fpr == 0 && !own->small)
        own->fpr = KF_DEFAULT_FPR;
    return (unsigned)own->type < KF_TYPES ? KF_OK
                                          : kf_fail(err, KF_ERR_USAGE, "there is no type %d", (int)own->type);
}

static bool pass_on_progress(void *listener, const char *phase, uint64_t done, uint64_t total)
{
    const kmerfilt_options *options = listener;
    return options->progress(options->listener, phase, done, total);
}

static void pass_on_note(void *listener, kf_note_kind kind, const char *file, const char *text)
{
    const kmerfilt_options *options = listener;
    kf_error note;
    kmerfilt_error spelled;
    kf_error_set(&note, "%s", text);
    if (file)
        kf_error_prefix(&note, "%s", file);
    kf_spell_settings(spelled.message, sizeof spelled.message, note.message, NULL);
    options->notice(options->listener, kind == KF_WARNING, spelled.message);
}

static void apply_options(kf_api_call *call)
{
    const kmerfilt_options *options = &call->options;
    kf_context *context = &call->context;
    if (options->max_memory)
        context->max_memory = options->max_memory;
    context->tmp_dir = options->tmp_dir;
    context->reference = options->reference;
    context->may_fork = true;
    context->progress = options->progress ? pass_on_progress : NULL;
    context->note = options->notice ? pass_on_note : NULL;
    context->listener = &call->options;
}

kf_status kf_start_call(kf_api_call *call, const kmerfilt_options *given, kf_error *err)
{
    KF_TRY(kf_take_options(&call->options, given, err));
    KF_TRY(kf_context_init(&call->context, err));
    if (call->options.threads)
        call->context.threads = KF_MIN(call->options.threads, KF_MAX_THREADS);
    apply_options(call);
    return KF_OK;
}

kf_status kf_start_small_call(kf_api_call *call, const kmerfilt_options *given, kf_error *err)
{
    KF_TRY(kf_take_options(&call->options, given, err));
    call->context = (kf_context){.threads = 1};
    apply_options(call);
    return KF_OK;
}

kf_status kf_take_rule(kf_rule *own, const kmerfilt_rule *given, kf_error *err)
{
    kmerfilt_rule rule;
    KF_TRY(kf_take_struct(&rule, sizeof rule, given, err));
    *own = (kf_rule){rule.min_match, rule.min_complexity, rule.min_cover, rule.sensitive, rule.min_score};
    /* Here 0 turns the test off, but for the caller 0 always means the default. */
    if (rule.min_complexity == KMERFILT_ANY_COMPLEXITY)
        own->min_complexity = 0;
    else if (rule.min_complexity == 0)
        own->min_complexity = KF_DEFAULT_COMPLEXITY;
    return KF_OK;
}

static kf_status lend_shard(void *filter, uint64_t number, unsigned worker, kf_shard *shard, bool *borrowed,
                            kf_error *err)
{
    (void)worker, (void)err;
    *shard = ((const kf_filter *)filter)->shards[number];
    *borrowed = true;
    return KF_OK;
}

kf_status kf_save_filter(const kf_filter *filter, const kf_header *header, const kf_labels *labels,
                         const char *path, kf_error *err)
{
    kf_context context = {.threads = 1, .cpu = filter->spec.cpu};
    kf_saver *saver;
    kf_saved saved;
    kf_status status = kf_saver_open(&saver, &context, path, err);
    if (status == KF_OK)
        status = kf_saver_write(saver, header, lend_shard, (void *)filter,
                                labels && labels->count ? &labels->section : NULL, &saved, err);
    kf_saver_free(saver);
    return status;
}
