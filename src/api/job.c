/* The public functions that run a job: by names of settings, or with the public structs. */
#include "api/job.h"

#include "seqio/content.h"

#include <stdlib.h>

const kmerfilt_setting *kmerfilt_setting_at(size_t number)
{
    KF_FOR_EACH_SETTING (each)
        if (number-- == 0)
            return &each->public;
    return NULL;
}

static void start(kmerfilt_job *job, kmerfilt_command command, unsigned flags)
{
    *job = (kmerfilt_job){command, kf_seconds(), .profiled = flags & KMERFILT_PROFILE};
    job->settings.as_command = flags & KMERFILT_AS_COMMAND;
    job->settings.options.size = sizeof job->settings.options;
    job->settings.rule.size = sizeof job->settings.rule;
}

kmerfilt_status kmerfilt_job_create(kmerfilt_command command, unsigned flags, kmerfilt_job **job,
                                    kmerfilt_error *error)
{
    kf_error err;
    *job = NULL;
    if (!kf_command_name(command) || flags & ~(KMERFILT_AS_COMMAND | KMERFILT_PROFILE))
        return kf_report(kf_fail(&err, KF_ERR_USAGE, "there is no such command or flag"), &err, error);
    *job = malloc(sizeof **job);
    if (!*job)
        return kf_report(kf_fail_memory(&err), &err, error);
    start(*job, command, flags);
    return KMERFILT_OK;
}

static kf_status fail_unknown(const kmerfilt_job *job, const char *name, kf_error *err)
{
    return kf_fail(err, KF_ERR_USAGE, "%s is not a setting of %s", name, kf_command_name(job->command));
}

static kf_status set(kmerfilt_job *job, const char *name, const char *value, kf_error *err)
{
    const kf_setting *setting = kf_find_setting(job->command, name);
    if (!setting)
        return fail_unknown(job, name, err);
    if (job->has_run)
        return kf_fail(err, KF_ERR_USAGE, "the job has run already");
    KF_TRY(kf_set(&job->settings, setting, value, err));
    /* In the struct, a type or rate of zero is the default. Here it was asked for. */
    job->settings.options.type_given |= strcmp(name, "type") == 0;
    job->settings.fpr_given |= strcmp(name, "fpr") == 0;
    return KF_OK;
}

kmerfilt_status kmerfilt_job_set(kmerfilt_job *job, const char *name, const char *value,
                                 kmerfilt_error *error)
{
    kf_error err;
    return kf_report_job(&job->settings, set(job, name, value, &err), &err, error);
}

kmerfilt_options *kmerfilt_job_options(kmerfilt_job *job)
{
    return &job->settings.options;
}

const kmerfilt_rule *kmerfilt_job_rule(const kmerfilt_job *job)
{
    return &job->settings.rule;
}

/* The handles are loaded already, so the job changes nothing in them. */
static kf_status take_indexes(kmerfilt_job *job, const kmerfilt_index *const *indexes, size_t count,
                              kf_error *err)
{
    const kf_settings *settings = &job->settings;
    size_t named = settings->indexes.count + (settings->index != NULL);
    if ((named > 0) == (count > 0))
        return kf_fail(err, KF_ERR_USAGE, "%s needs an index, either open or by name",
                       kf_command_name(job->command));
    if (named + count > 1 && job->command != KMERFILT_CLASSIFY)
        return kf_fail(err, KF_ERR_USAGE, "%s takes one index; classify takes several, and merge unites them",
                       kf_command_name(job->command));
    job->targets = calloc(named + count, sizeof *job->targets);
    if (!job->targets)
        return kf_fail_memory(err);
    job->target_count = named + count;
    for (size_t i = 0; i < count; i++)
        job->targets[i].index = (kf_index *)kf_inner(indexes[i]);
    return settings->index ? kf_index_open(&job->targets->index, &job->context, settings->index, err) : KF_OK;
}

static kf_status run_command(kmerfilt_job *job, const kmerfilt_index *const *indexes, size_t count,
                             kf_error *err)
{
    KF_TRY(kf_read_file_lists(job, err));
    if (job->command & KMERFILT_BUILDING_COMMANDS)
        return count ? kf_fail(err, KF_ERR_USAGE, "an index that is to be written is given by name")
                     : kf_run_building(job, err);
    KF_TRY(take_indexes(job, indexes, count, err));
    KF_TRY(job->command & KMERFILT_SCREENING_COMMANDS ? kf_run_screening(job, err)
                                                      : kf_run_inspecting(job, err));
    const kf_index *first = job->targets->index;
    job->result.index = first->path;
    job->info = kf_describe(&first->header, first->stats, first->labels.count);
    if (job->settings.details) {
        KF_TRY(kf_buffer_append(&job->json.text, "", 1, err));
        job->result.json = job->json.text.data;
    }
    return KF_OK;
}

static kf_status run(kmerfilt_job *job, const kmerfilt_index *const *indexes, size_t count, kf_error *err)
{
    if (job->has_run)
        return kf_fail(err, KF_ERR_USAGE, "the job has run already");
    job->has_run = true;
    KF_TRY(kf_check_ranges(&job->settings, job->command, err));
    KF_TRY(kf_context_init(&job->context, err));
    job->profile.cores = job->context.threads;
    job->context.profile = job->profiled ? &job->profile : NULL;
    job->context.temps = job->settings.as_command ? &job->temps : NULL;
    kf_apply_options(&job->context, &job->settings);

    /* The lists of files join the inputs only for the run, since the inputs' own array is freed with the job.
     */
    const kmerfilt_screening given = job->settings.screening;
    kf_status status = run_command(job, indexes, count, err);
    job->settings.screening = given;
    job->result.info = &job->info;
    job->result.threaded_seconds = job->profile.threaded;
    job->result.serial_seconds = job->profile.serial;
    return status;
}

kmerfilt_status kmerfilt_job_run(kmerfilt_job *job, const kmerfilt_index *const *indexes, size_t count,
                                 kmerfilt_error *error)
{
    kf_error err;
    return kf_report_job(&job->settings, run(job, indexes, count, &err), &err, error);
}

const kmerfilt_result *kmerfilt_job_result(const kmerfilt_job *job)
{
    return &job->result;
}

void kmerfilt_job_abandon(kmerfilt_job *job)
{
    kf_temp_files_remove(&job->temps);
}

static void end(kmerfilt_job *job)
{
    kf_results_free(&job->screened);
    for (size_t i = 0; i < job->target_count; i++) {
        if (job->settings.index || job->settings.indexes.count > 0) /* Otherwise they are the caller's. */
            kf_index_close(job->targets[i].index);
        if (!job->settings.screening.names)
            free((char *)job->targets[i].name);
    }
    free(job->targets);
    kf_buffer_free(&job->listed_names);
    kf_buffer_free(&job->all_inputs);
    kf_buffer_free(&job->json.text);
    free(job->default_output);
    free(job->spectrum);
}

void kmerfilt_job_free(kmerfilt_job *job)
{
    if (!job)
        return;
    end(job);
    kf_free_lists(&job->settings);
    free(job);
}

kmerfilt_status kmerfilt_holds_sequences(const char *path, bool *holds, kmerfilt_error *error)
{
    kf_error err;
    kf_content content = KF_CONTENT_OTHER;
    kf_status status = kf_content_of(path, &content, &err);
    *holds = content == KF_CONTENT_SEQUENCES;
    return kf_report(status, &err, error);
}

static kmerfilt_status write_index(kmerfilt_command command, const char *const *inputs, size_t count,
                                   const char *path, const kmerfilt_options *options, kmerfilt_error *error)
{
    kf_error err;
    kmerfilt_job job;
    start(&job, command, 0);
    job.settings.screening = (kmerfilt_screening){.inputs = inputs, .input_count = count, .output = path};
    job.settings.index = path;
    kf_status status = path ? kf_take_options(&job.settings.options, options, &err)
                            : kf_fail(&err, KF_ERR_USAGE, "the index needs a path");
    if (status == KF_OK)
        status = run(&job, NULL, 0, &err);
    end(&job);
    return kf_report(status, &err, error);
}

kmerfilt_status kmerfilt_build(const char *const *inputs, size_t count, const char *path,
                               const kmerfilt_options *options, kmerfilt_error *error)
{
    return write_index(KMERFILT_BUILD, inputs, count, path, options, error);
}

kmerfilt_status kmerfilt_add(const char *const *inputs, size_t count, const char *path,
                             const kmerfilt_options *options, kmerfilt_error *error)
{
    return write_index(KMERFILT_ADD, inputs, count, path, options, error);
}

kmerfilt_status kmerfilt_remove(const char *const *inputs, size_t count, const char *path,
                                const kmerfilt_options *options, kmerfilt_error *error)
{
    return write_index(KMERFILT_REMOVE, inputs, count, path, options, error);
}

kmerfilt_status kmerfilt_merge(const char *const *indexes, size_t count, const char *path,
                               const kmerfilt_options *options, kmerfilt_error *error)
{
    return write_index(KMERFILT_MERGE, indexes, count, path, options, error);
}

static kf_status take_screening(kmerfilt_job *job, const kmerfilt_screening *given,
                                const kmerfilt_options *options, kf_error *err)
{
    kf_settings *settings = &job->settings;
    KF_TRY(kf_take_struct(&settings->screening, sizeof settings->screening, given, err));
    KF_TRY(kf_take_struct(&settings->rule, sizeof settings->rule, settings->screening.rule, err));
    job->command = settings->screening.classify ? KMERFILT_CLASSIFY : KMERFILT_FILTER;
    settings->mate_count = settings->screening.mates ? settings->screening.input_count : 0;
    /* A field that the job does not read would be a silent loss: reads that were to be written, and are not.
     */
    KF_FOR_EACH_SETTING (each)
        if (kf_setting_is_set(settings, each) && !kf_find_setting(job->command, each->public.name))
            return fail_unknown(job, each->public.name, err);
    KF_TRY(kf_take_options(&settings->options, options, err));
    settings->options.k = 0; /* The same options may have served to build the index. */
    return KF_OK;
}

static kf_status screen(kmerfilt_job *job, const kmerfilt_index *const *indexes, size_t count,
                        kmerfilt_totals *totals, kf_error *err)
{
    if (!totals)
        return run(job, indexes, count, err);
    kmerfilt_totals callers = {0};
    size_t shared_size = KF_MIN(totals->size, sizeof callers), bins = KF_EXTRA_BINS;
    if (shared_size < sizeof callers.size)
        return kf_fail(err, KF_ERR_USAGE, "the struct's first field, size, is not set");
    memcpy(&callers, totals, shared_size);
    for (size_t i = 0; i < count; i++)
        bins += job->command == KMERFILT_CLASSIFY ? kf_panel_labels(kf_panel_of(kf_inner(indexes[i]))) : 1;
    if (callers.bins && callers.bin_room < bins)
        return kf_fail(err, KF_ERR_USAGE, "there are %zu bins, but bin_room is %zu", bins, callers.bin_room);
    KF_TRY(run(job, indexes, count, err));
    if (callers.bins)
        memcpy(callers.bins, job->totals.bins, bins * sizeof *callers.bins);
    job->totals.size = callers.size;
    job->totals.bins = callers.bins;
    job->totals.bin_room = callers.bin_room;
    memcpy(totals, &job->totals, shared_size);
    return KF_OK;
}

kmerfilt_status kmerfilt_screen(const kmerfilt_index *const *indexes, size_t count,
                                const kmerfilt_screening *screening, const kmerfilt_options *options,
                                kmerfilt_totals *totals, kmerfilt_error *error)
{
    kf_error err;
    kmerfilt_job job;
    start(&job, KMERFILT_FILTER, 0);
    kf_status status = take_screening(&job, screening, options, &err);
    if (status == KF_OK)
        status = screen(&job, indexes, count, totals, &err);
    end(&job);
    return kf_report(status, &err, error);
}
