/* The public functions that make and run a job. */
#include "api/job.h"

#include "seqio/content.h"

#include <stdlib.h>

const kmerfilt_setting *kmerfilt_setting_at(size_t number)
{
    return number < kf_setting_count ? &kf_setting_table[number].public : NULL;
}

void kf_job_start(kmerfilt_job *job, kmerfilt_command command, unsigned flags)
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
    kf_job_start(*job, command, flags);
    return KMERFILT_OK;
}

static kf_status set(kmerfilt_job *job, const char *name, const char *value, kf_error *err)
{
    const kf_setting *setting = kf_find_setting(job->command, name);
    if (!setting)
        return kf_fail(err, KF_ERR_USAGE, "%s is not a setting of %s", name, kf_command_name(job->command));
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
        return kf_fail(err, KF_ERR_USAGE, "%s needs an index, either open or by name, and not both",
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

kf_status kf_job_run(kmerfilt_job *job, const kmerfilt_index *const *indexes, size_t count, kf_error *err)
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
    return kf_report_job(&job->settings, kf_job_run(job, indexes, count, &err), &err, error);
}

const kmerfilt_result *kmerfilt_job_result(const kmerfilt_job *job)
{
    return &job->result;
}

void kmerfilt_job_abandon(kmerfilt_job *job)
{
    if (job)
        kf_temp_files_remove(&job->temps);
}

void kf_job_end(kmerfilt_job *job)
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
    kf_job_end(job);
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
