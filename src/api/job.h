/* What a job holds, from its settings to its result. */
#pragma once

#include "api/boundary.h"
#include "screen/step1_prepare.h"

/* It must stay where it is. */
struct kmerfilt_job {
    kmerfilt_command command;
    double started;
    bool profiled, has_run;
    kf_settings settings;
    kf_context context;
    kf_temp_files temps;
    kf_profile profile;
    kf_buffer listed_names, all_inputs; /* From the setting `files_from`. */

    /* The indexes that it reads. */
    kf_target *targets;
    size_t target_count;

    /* The result, and what that points to. */
    kmerfilt_result result;
    kmerfilt_info info;
    kmerfilt_totals totals;
    kf_results screened;
    kf_document json;
    char *default_output;
    uint64_t *spectrum;
};

void kf_job_start(kmerfilt_job *job, kmerfilt_command command, unsigned flags);
KF_MUST_USE kf_status kf_job_run(kmerfilt_job *job, const kmerfilt_index *const *indexes, size_t count,
                                 kf_error *err);
void kf_job_end(kmerfilt_job *job);

/* The functions below are called once the job's context is made. Each has a file of its own. */

/* Adds the names in the lists of `files_from` to the inputs. */
KF_MUST_USE kf_status kf_read_file_lists(kmerfilt_job *job, kf_error *err);

/* build, add, remove and merge */
KF_MUST_USE kf_status kf_run_building(kmerfilt_job *job, kf_error *err);

/* query, filter and classify. It opens the indexes that the job has not been given. */
KF_MUST_USE kf_status kf_run_screening(kmerfilt_job *job, kf_error *err);

/* info, verify, dump and hist, on the job's one index. */
KF_MUST_USE kf_status kf_run_inspecting(kmerfilt_job *job, kf_error *err);

/* Checks that the index can be listed, and leaves the job's context with the threads that fit. */
KF_MUST_USE kf_status kf_dump_prepare(kmerfilt_job *job, kf_error *err);
KF_MUST_USE kf_status kf_dump(const kmerfilt_job *job, kf_writer *writer, kf_error *err);
