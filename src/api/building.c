/* The commands that make and change index files. */
#include "api/job.h"
#include "build/update.h"
#include "seqio/endings.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

static kf_status parse_part(const char *text, kf_build_options *build, kf_error *err)
{
    char *end;
    unsigned long long part = strtoull(text, &end, 10), parts = *end == '/' ? strtoull(end + 1, &end, 10) : 0;
    if (*end || part < 1 || part > parts || parts > 1 << KF_MAX_SHARD_BITS)
        return kf_fail(err, KF_ERR_USAGE,
                       KF_SETTING("part") " takes I/N with I from 1 to N, such as 2/8, not '%s'", text);
    build->part = (uint32_t)part;
    build->parts = (uint32_t)parts;
    return KF_OK;
}

/* Parts get different names, since the jobs of an array often share a folder. */
static kf_status name_output(const kf_build_options *build, char **path, kf_error *err)
{
    char *stem, part[48] = "";
    KF_TRY(kf_stem(&stem, build->inputs[0], err));
    if (build->parts)
        snprintf(part, sizeof part, ".part%" PRIu32 "of%" PRIu32, build->part, build->parts);
    int size = asprintf(path, "%s%s.kmf", stem, part);
    free(stem);
    if (size < 0)
        *path = NULL;
    return *path ? KF_OK : kf_fail_memory(err);
}

/* Programs could always give an index any name, so only the command is refused a misleading one. */
static kf_status take_output(kmerfilt_job *job, const char *path, kf_error *err)
{
    const kf_texts *lists = &job->settings.files_from;
    job->result.index = path;
    if (!path)
        return kf_fail(err, KF_ERR_USAGE, "name the merged index with " KF_SETTING("output"));
    if (job->settings.as_command && kf_is_compressed_name(path))
        return kf_fail(
            err, KF_ERR_USAGE,
            "%s: an index is not compressed; give " KF_SETTING("output") " a name that ends in .kmf", path);
    return kf_check_outputs(&path, 1, lists->items, lists->count, err);
}

static kf_status build(kmerfilt_job *job, kf_saved *saved, kf_error *err)
{
    const kf_settings *settings = &job->settings;
    const kmerfilt_screening *files = &settings->screening;
    kf_build_options wanted = {files->inputs, files->input_count, files->output,
                               kf_options_to_build(settings)};
    if (settings->part)
        KF_TRY(parse_part(settings->part, &wanted, err));
    if (!wanted.output) {
        KF_TRY(name_output(&wanted, &job->default_output, err));
        wanted.output = job->default_output;
    }
    KF_TRY(take_output(job, wanted.output, err));
    return kf_build(&job->context, &wanted, saved, err);
}

kf_status kf_run_building(kmerfilt_job *job, kf_error *err)
{
    const kmerfilt_screening *files = &job->settings.screening;
    kf_saved saved;
    if (files->input_count == 0)
        return kf_fail(err, KF_ERR_USAGE, "there is no input to index");
    if (job->command == KMERFILT_BUILD) {
        KF_TRY(build(job, &saved, err));
    } else if (job->command == KMERFILT_MERGE) {
        KF_TRY(take_output(job, files->output, err));
        KF_TRY(kf_merge(&job->context, files->output, files->inputs, files->input_count, &saved, err));
    } else {
        bool adding = job->command == KMERFILT_ADD;
        job->result.index = job->settings.index;
        KF_TRY(kf_update(&job->context, job->settings.index, job->command, files->inputs, files->input_count,
                         adding ? job->settings.options.labels : NULL, &saved, err));
    }
    job->info = kf_describe(&saved.header, saved.stats, saved.labels);
    return KF_OK;
}
