/* The public functions that take their settings in structs. Each runs a job on its stack. */
#include "api/job.h"

static kmerfilt_status write_index(kmerfilt_command command, const char *const *inputs, size_t count,
                                   const char *path, const kmerfilt_options *options, kmerfilt_error *error)
{
    kf_error err;
    kmerfilt_job job;
    kf_job_start(&job, command, 0);
    job.settings.screening = (kmerfilt_screening){.inputs = inputs, .input_count = count, .output = path};
    job.settings.index = path;
    kf_status status = path ? kf_take_options(&job.settings.options, options, &err)
                            : kf_fail(&err, KF_ERR_USAGE, "the index needs a path");
    if (status == KF_OK)
        status = kf_job_run(&job, NULL, 0, &err);
    kf_job_end(&job);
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
            return kf_fail(err, KF_ERR_USAGE, "%s is not a setting of %s", each->public.name,
                           kf_command_name(job->command));
    KF_TRY(kf_take_options(&settings->options, options, err));
    settings->options.k = 0; /* The same options may have served to build the index. */
    return KF_OK;
}

static kf_status screen(kmerfilt_job *job, const kmerfilt_index *const *indexes, size_t count,
                        kmerfilt_totals *totals, kf_error *err)
{
    if (!totals)
        return kf_job_run(job, indexes, count, err);
    kmerfilt_totals callers = {0};
    size_t shared_size = KF_MIN(totals->size, sizeof callers), bins = KF_EXTRA_BINS;
    if (shared_size < sizeof callers.size)
        return kf_fail(err, KF_ERR_USAGE, "the struct's first field, size, is not set");
    memcpy(&callers, totals, shared_size);
    for (size_t i = 0; i < count; i++)
        bins += job->command == KMERFILT_CLASSIFY ? kf_panel_labels(kf_panel_of(kf_inner(indexes[i]))) : 1;
    if (callers.bins && callers.bin_room < bins)
        return kf_fail(err, KF_ERR_USAGE, "there are %zu bins, but bin_room is %zu", bins, callers.bin_room);
    KF_TRY(kf_job_run(job, indexes, count, err));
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
    kf_job_start(&job, KMERFILT_FILTER, 0);
    kf_status status = take_screening(&job, screening, options, &err);
    if (status == KF_OK)
        status = screen(&job, indexes, count, totals, &err);
    kf_job_end(&job);
    return kf_report(status, &err, error);
}
