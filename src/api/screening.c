/* The commands that screen files of reads. */
#include "api/job.h"
#include "base/files/fileio.h"
#include "seqio/files.h"

#include <unistd.h>

/* Makes an index of a FASTA file, in a scratch file that lasts until the index is closed. */
static kf_status index_fasta(const kmerfilt_job *job, const char *path, kf_index **index, kf_error *err)
{
    const kf_settings *settings = &job->settings;
    bool stdin_used = kf_is_standard(path);
    /* A slip is not to cost the time of a build. */
    KF_TRY(kf_check_inputs(settings->screening.inputs, settings->screening.input_count, &stdin_used, err));
    KF_TRY(kf_check_inputs(settings->screening.mates, settings->mate_count, &stdin_used, err));
    KF_TRY(kf_check_inputs(settings->files_from.items, settings->files_from.count, &stdin_used, err));
    kf_build_options options = {&path, 1, .index = kf_options_to_build(settings), .in_place_of_index = true};
    kf_saved saved;
    KF_TRY(kf_build(&job->context, &options, &saved, err));
    return kf_index_adopt(index, &job->context, saved.fd, path, err);
}

/* A pipe can be read only once, and is taken for FASTA. */
static kf_status open_or_make(const kmerfilt_job *job, const char *path, kf_index **index, bool *made,
                              kf_error *err)
{
    struct stat info;
    if ((kf_is_standard(path) ? fstat(STDIN_FILENO, &info) : stat(path, &info)) != 0 ||
        !S_ISFIFO(info.st_mode)) {
        kf_status status = kf_index_open(index, &job->context, path, err);
        if (status == KF_OK || err->remedy != KF_REMEDY_BUILD_INDEX)
            return status;
    }
    *made = true;
    return index_fasta(job, path, index, err);
}

static kf_status open_targets(kmerfilt_job *job, kf_error *err)
{
    const kf_settings *settings = &job->settings;
    bool any_made = false;
    for (size_t i = 0; i < job->target_count; i++) {
        kf_target *target = &job->targets[i];
        if (!target->index)
            KF_TRY(open_or_make(job, settings->indexes.items[i], &target->index, &any_made, err));
        if (settings->screening.names)
            target->name = settings->screening.names[i];
        else
            KF_TRY(kf_stem((char **)&target->name, target->index->path, err));
    }
    for (size_t i = 0; !any_made && i < job->target_count; i++) {
        const kf_index *index = job->targets[i].index;
        bool other_k = settings->options.k && settings->options.k != index->kmer.k;
        if (other_k || (settings->fpr_given && settings->options.fpr != index->header.fpr))
            return kf_fail_with_remedy(err, KF_ERR_USAGE, KF_REMEDY_REBUILD,
                                       "%s: %s is the index's own, which was set when it was built",
                                       index->path, other_k ? KF_SETTING("k") : KF_SETTING("fpr"));
    }
    return KF_OK;
}

static kf_status check_inputs(const kmerfilt_job *job, kf_error *err)
{
    const kf_settings *settings = &job->settings;
    size_t count = settings->screening.input_count;
    if (job->command == KMERFILT_QUERY && (count > 0) == (settings->sequences.count > 0))
        return kf_fail(err, KF_ERR_USAGE, "give either files of reads ('-' is stdin) or " KF_SETTING("seq"));
    if (job->command != KMERFILT_QUERY && count == 0)
        return kf_fail(err, KF_ERR_USAGE, "there is no input to screen");
    if (settings->screening.mates && settings->mate_count != count)
        return kf_fail(err, KF_ERR_USAGE, "each file of reads needs one file of mates");
    return KF_OK;
}

kf_status kf_run_screening(kmerfilt_job *job, kf_error *err)
{
    kmerfilt_screening *given = &job->settings.screening;
    KF_TRY(check_inputs(job, err));
    KF_TRY(open_targets(job, err));
    if (job->command == KMERFILT_QUERY && !given->table)
        given->table = "/dev/null"; /* Its totals come from making the rows. */
    kf_screen_options options = {job->command, &job->settings,    given,
                                 job->targets, job->target_count, job->started};
    KF_TRY(kf_screen(&job->context, &options, &job->screened, &job->json, err));

    job->totals = kf_public_totals(&job->screened.totals, &options);
    job->result.totals = &job->totals;
    job->result.bin_names = job->screened.bins.names;
    job->result.by_label = kf_sorts_by_label(&options);
    job->result.rows = job->screened.rows;
    job->result.row_count = job->screened.row_count;
    return KF_OK;
}
