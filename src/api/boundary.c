#include "api/boundary.h"

#include "base/limits/resources.h"

#include <math.h>
#include <stdio.h>

const char *kmerfilt_version(void)
{
    return KF_VERSION;
}

/* Most flags are their settings' names with dashes, but a few are better known by their letters. */
static size_t write_flag(char *out, size_t room, const char *name, size_t size)
{
    static const char *const letters[][2] = {
        {"k", "-k"}, {"index", "-x"}, {"output", "-o"}, {"output2", "-O"}, {"mates", "-2"}};
    for (size_t i = 0; i < KF_COUNT_OF(letters); i++)
        if (strlen(letters[i][0]) == size && memcmp(name, letters[i][0], size) == 0)
            return (size_t)snprintf(out, room, "%s", letters[i][1]);
    size_t written = (size_t)snprintf(out, room, "--%.*s", (int)size, name);
    for (char *at = strchr(out, '_'); at; at = strchr(at, '_'))
        *at = '-';
    return written;
}

/* Copies a message without the marks of KF_SETTING. */
static void name_settings(kmerfilt_error *out, const char *message, bool as_flags)
{
    static const char marks[] = KF_SETTING("");
    char *at = out->message, *last = at + sizeof out->message - 1;
    while (*message && at < last) {
        size_t size = *message == marks[0] ? strspn(message + 1, "abcdefghijklmnopqrstuvwxyz_0123456789") : 0;
        if (size == 0 || message[1 + size] != marks[1]) {
            *at++ = *message++;
            continue;
        }
        size_t room = (size_t)(last - at) + 1;
        size_t written = as_flags ? write_flag(at, room, message + 1, size)
                                  : (size_t)snprintf(at, room, "%.*s", (int)size, message + 1);
        at += KF_MIN(written, room - 1);
        message += size + strlen(marks);
    }
    *at = '\0';
}

kmerfilt_status kf_report(kf_status status, const kf_error *err, kmerfilt_error *error)
{
    if (status != KF_OK && error)
        name_settings(error, err->message, false);
    return status == KF_ERR_CLOSED ? KMERFILT_ERR_IO : status;
}

kmerfilt_status kf_report_job(const kf_settings *settings, kf_status status, const kf_error *err,
                              kmerfilt_error *error)
{
    static const char *const remedies[] = {
        [KF_NO_REMEDY] = "",
        [KF_REMEDY_BUILD_INDEX] = "; if it holds sequences, make one with 'kmerfilt build'",
        [KF_REMEDY_NAME_INDEX] =
            "; put -x before an index (build also takes an exact one, but not from a pipe)",
        [KF_REMEDY_NAME_GENOME] = "; to screen against the first, put -x before it",
        [KF_REMEDY_DEPLETE] = "; to remove reads from a sample, use 'kmerfilt filter --deplete'",
        [KF_REMEDY_JOIN_PARTS] = "; join the parts with 'kmerfilt merge'",
        [KF_REMEDY_GIVE_PAIRS] = ": give two files, or --interleaved",
        [KF_REMEDY_REBUILD] =
            "; 'kmerfilt build -k N --fpr P' makes another, and -x also takes the FASTA file",
        [KF_REMEDY_LIST_LABELS] = "; 'kmerfilt info --json' lists them",
    };
    if (!settings->as_command)
        return kf_report(status, err, error);
    if (status != KF_OK && error) {
        kf_error whole = *err;
        kf_error_append(&whole, "%s", remedies[err->remedy]);
        name_settings(error, whole.message, true);
    }
    return status;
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
    return (unsigned)own->type < KF_TYPES ? KF_OK
                                          : kf_fail(err, KF_ERR_USAGE, "there is no type %d", (int)own->type);
}

static bool pass_on_progress(void *listener, const char *phase, uint64_t done, uint64_t total)
{
    const kmerfilt_options *options = &((const kf_settings *)listener)->options;
    return options->progress(options->listener, phase, done, total);
}

static void pass_on_note(void *listener, kf_note_kind kind, const char *file, const char *text)
{
    const kf_settings *settings = listener;
    const kmerfilt_options *options = &settings->options;
    if (kind == KF_HINT && settings->quiet)
        return;
    kf_error note;
    kmerfilt_error named;
    kf_error_set(&note, "%s", text);
    if (file)
        kf_error_prefix(&note, "%s", file);
    name_settings(&named, note.message, settings->as_command);
    options->notice(options->listener, kind == KF_WARNING, named.message);
}

void kf_apply_options(kf_context *context, kf_settings *settings)
{
    const kmerfilt_options *options = &settings->options;
    if (options->threads)
        context->threads = KF_MIN(options->threads, KF_MAX_THREADS);
    if (options->max_memory)
        context->max_memory = options->max_memory;
    context->tmp_dir = options->tmp_dir;
    context->reference = options->reference;
    context->may_fork = !settings->as_command;
    context->progress = options->progress ? pass_on_progress : NULL;
    context->note = options->notice ? pass_on_note : NULL;
    context->listener = settings;
}

kmerfilt_info kf_describe(const kf_header *header, kf_shard_stats stats, uint32_t labels)
{
    bool counts = header->flags & KF_FLAG_COUNTS;
    const kf_filter_ops *ops = kf_filter_ops_for(header->type, counts);
    uint64_t shards = kf_header_shards(header).count;
    /* Of the filter itself: the header and the shard table matter only in the smallest indexes. */
    uint64_t filter_bytes = header->file_bytes - sizeof(kf_header) - kf_table_bytes(shards);
    return (kmerfilt_info){
        .size = sizeof(kmerfilt_info),
        .type = (kmerfilt_type)header->type,
        .k = header->k,
        .stranded = !(header->flags & KF_FLAG_CANONICAL),
        .counts = counts,
        .kmers = stats.keys,
        .bytes = header->file_bytes,
        .fpr = stats.fpr,
        .labels = labels,
        .format_version = header->version,
        .part = header->part,
        .parts = header->parts,
        .kmers_estimated = !ops->exact_keys,
        .min_match = header->min_match,
        .count_limit = counts ? ops->count_limit : 1,
        .shards = shards,
        .capacity = header->asked_capacity ? header->asked_capacity : stats.capacity,
        .label_bytes = header->label_bytes,
        .fpr_requested = header->fpr,
        .bits_per_kmer = stats.keys ? 8 * (double)filter_bytes / (double)stats.keys : INFINITY,
    };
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
