/* What a command line means by its bare file names, and by leaving the index or the output out. */
#include "cli/slips.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

static kf_status fail_usage(const kf_call *call, const char *fault, kf_error *err)
{
    return kf_fail(err, KF_ERR_USAGE, "%s; usage: kmerfilt %s %s", fault, call->command->name,
                   call->command->usage);
}

/* $KMERFILT_INDEX, else the only *.kmf in the working directory. */
static kf_status find_index(glob_t *found, const char **path, kf_error *err)
{
    *path = getenv("KMERFILT_INDEX");
    if (*path && **path)
        return KF_OK;
    errno = 0;
    int result = glob("*.kmf", GLOB_ERR, NULL, found);
    if (result == GLOB_NOSPACE || (result != 0 && errno == ENOMEM))
        return kf_fail_memory(err);
    if (result != 0)
        return kf_fail(
            err, KF_ERR_USAGE,
            "no index: no *.kmf is in this directory; make one with 'kmerfilt build', or name one with -x or $KMERFILT_INDEX");
    *path = found->gl_pathv[0];
    if (found->gl_pathc == 1)
        return KF_OK;
    kf_error_set(err, "%zu indexes are in this directory (", found->gl_pathc);
    enum { MOST_LISTED_BYTES = 700 };
    for (size_t i = 0; i < found->gl_pathc && strlen(err->message) < MOST_LISTED_BYTES; i++)
        kf_error_append(err, "%s%s", i ? ", " : "", found->gl_pathv[i]);
    kf_error_append(err, "); choose one with -x");
    return KF_ERR_USAGE;
}

static kf_status take_files(const kf_call *call, kf_error *err)
{
    KF_FOR_EACH_ARGUMENT (each, call)
        if (!each->setting)
            KF_TRY(kf_call_set(call, "inputs", each->value, err));
    return KF_OK;
}

static kf_status check_lanes(const kf_call *call, kf_error *err)
{
    size_t firsts = kf_count_given(call, "inputs"), seconds = kf_count_given(call, "mates");
    const char *other = kf_given(call, NULL, 0) ? kf_given(call, NULL, 0) : kf_given(call, "files_from", 0);
    if (firsts != seconds)
        return kf_fail(err, KF_ERR_USAGE, "each -1 needs its -2, but there are %zu and %zu", firsts, seconds);
    if (other) /* As the shell makes of `-1 *_R1.fq`. */
        return kf_fail(err, KF_ERR_USAGE,
                       "%s: -1 and -2 take one file each time, and no other file goes with them", other);
    if (kf_count_given(call, "single"))
        return kf_fail(err, KF_ERR_USAGE, "-1 and -2 are for pairs, and --single is for files without");
    return KF_OK;
}

/* Two bare names are mates. More are not guessed at: R1, R2 and I1 must never be taken for three lanes. */
static kf_status take_reads(const kf_call *call, kf_error *err)
{
    size_t files = kf_count_given(call, NULL), lists = kf_count_given(call, "files_from");
    if (kf_count_given(call, "inputs") || kf_count_given(call, "mates"))
        return check_lanes(call, err);
    if (files + lists == 0)
        return fail_usage(call, "a file name is missing", err);
    if (kf_count_given(call, "single"))
        return take_files(call, err);
    if (lists > 0)
        return kf_fail(err, KF_ERR_USAGE,
                       "--files-from needs --single; give the lanes of pairs with -1 and -2");
    if (files > 2)
        return kf_fail(
            err, KF_ERR_USAGE,
            "too many file names: two are mates; give --single for files of single reads, or -1 and -2 for each lane of pairs; an index needs -x before it, and each output its own option");
    KF_TRY(kf_call_set(call, "inputs", kf_given(call, NULL, 0), err));
    return files == 2 ? kf_call_set(call, "mates", kf_given(call, NULL, 1), err) : KF_OK;
}

static kf_status default_to_stdout(const kf_call *call, const char *name, kf_error *err)
{
    return kf_count_given(call, name) ? KF_OK : kf_call_set(call, name, "-", err);
}

static kf_status complete_screening(kf_call *call, glob_t *found, kf_error *err)
{
    kmerfilt_command id = call->command->id;
    KF_TRY(kf_check_swallowed_inputs(call, err));
    if (id == KMERFILT_QUERY &&
        kf_count_given(call, NULL) + kf_count_given(call, "files_from") + kf_count_given(call, "seq") == 0)
        return kf_fail(err, KF_ERR_USAGE, "give either files of reads ('-' is stdin) or --seq");
    KF_TRY(id == KMERFILT_QUERY ? take_files(call, err) : take_reads(call, err));
    KF_TRY(default_to_stdout(call, id == KMERFILT_FILTER ? "output" : "table", err));
    if (kf_count_given(call, "index"))
        return KF_OK;
    const char *index;
    KF_TRY(find_index(found, &index, err));
    kf_doubt_found_index(call, index);
    bool is_sequences; /* Indexing them anew in every run is not to happen unasked. */
    kmerfilt_error error;
    KF_TRY(kf_from_library(kmerfilt_holds_sequences(index, &is_sequences, &error), &error, err));
    if (is_sequences)
        return kf_fail(err, KF_ERR_DATA, "%s: not a kmerfilt index; make one of it with 'kmerfilt build'",
                       index);
    return kf_call_set(call, "index", index, err);
}

static kf_status complete_inspection(const kf_call *call, glob_t *found, kf_error *err)
{
    const char *index = kf_given(call, NULL, 0);
    if (kf_given(call, NULL, 1))
        return fail_usage(call, "too many file names", err);
    if (call->command->id & (KMERFILT_DUMP | KMERFILT_HIST))
        KF_TRY(default_to_stdout(call, "output", err));
    if (kf_count_given(call, "index"))
        return index ? kf_fail(err, KF_ERR_USAGE, "%s takes one index", call->command->name) : KF_OK;
    if (!index)
        KF_TRY(find_index(found, &index, err));
    return kf_call_set(call, "index", index, err);
}

kf_status kf_complete_settings(kf_call *call, glob_t *found, kf_error *err)
{
    if (call->command->id & KMERFILT_SCREENING_COMMANDS) {
        kf_status status = complete_screening(call, found, err);
        if (status == KF_ERR_USAGE)
            kf_advise_naming_index(call, err);
        return status;
    }
    if (!(call->command->id & KMERFILT_BUILDING_COMMANDS))
        return complete_inspection(call, found, err);
    if (kf_count_given(call, NULL) + kf_count_given(call, "files_from") == 0)
        return fail_usage(call, "a file name is missing", err);
    kf_note_stray_inputs(call);
    return take_files(call, err);
}
