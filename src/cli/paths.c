#include "cli/paths.h"

#include "base/files/fileio.h"
#include "build/build.h"
#include "seqio/endings.h"
#include "seqio/files.h"

#include <errno.h>
#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static kf_status fail_several(const glob_t *found, kf_error *err)
{
    char names[700] = "";
    for (size_t i = 0, used = 0; i < found->gl_pathc && used < sizeof names; i++)
        used +=
            (size_t)snprintf(names + used, sizeof names - used, "%s%s", i ? ", " : "", found->gl_pathv[i]);
    return kf_fail(err, KF_ERR_USAGE, "%zu indexes are in this directory (%s); choose one with -x",
                   found->gl_pathc, names);
}

kf_status kf_find_index(const kf_call *call, kf_index **index, kf_error *err)
{
    const char *named = getenv("KMERFILT_INDEX");
    if (named && *named)
        return kf_index_open(index, &call->context, named, err);
    glob_t found = {0};
    errno = 0;
    int result = glob("*.kmf", GLOB_ERR, NULL, &found);
    kf_status status = KF_OK;
    if (result == GLOB_NOSPACE || (result != 0 && errno == ENOMEM))
        status = kf_fail_memory(err);
    else if (result != 0)
        status = kf_fail(
            err, KF_ERR_USAGE,
            "no index: no *.kmf is in this directory; make one with 'kmerfilt build', or name one with -x or $KMERFILT_INDEX");
    else if (found.gl_pathc > 1)
        status = fail_several(&found, err);
    else
        status = kf_index_open(index, &call->context, found.gl_pathv[0], err);
    globfree(&found);
    return status;
}

kf_status kf_call_open_index(const kf_call *call, kf_index **index, kf_error *err)
{
    if (call->arguments.index && call->arguments.files.count)
        return kf_fail(err, KF_ERR_USAGE, "%s takes one index", call->command->name);
    const char *path = call->arguments.files.count ? call->arguments.files.items[0] : call->arguments.index;
    return path ? kf_index_open(index, &call->context, path, err) : kf_find_index(call, index, err);
}

kf_status kf_open_or_make_index(const kf_call *call, const char *path, kf_index **index, kf_error *err)
{
    struct stat info;
    bool standard = kf_is_standard(path);
    if ((standard ? fstat(STDIN_FILENO, &info) : stat(path, &info)) != 0 || !S_ISFIFO(info.st_mode)) {
        kf_status status = kf_index_open(index, &call->context, path, err);
        if (status == KF_OK || err->remedy != KF_REMEDY_BUILD_INDEX)
            return status;
    }
    const kf_arguments *arguments = &call->arguments;
    const kf_strings *reads[] = {&arguments->files, &arguments->firsts, &arguments->seconds,
                                 &arguments->lists};
    for (size_t i = 0; i < KF_COUNT_OF(reads); i++) /* A slip is not to cost the time of a build. */
        KF_TRY(kf_check_inputs(reads[i]->items, reads[i]->count, &standard, err));
    return kf_index_fasta(index, &call->context, path, err);
}

kf_status kf_check_index_name(const kf_call *call, const char *path, kf_error *err)
{
    const kf_arguments *arguments = &call->arguments;
    KF_TRY(kf_check_outputs(&path, 1, arguments->lists.items, arguments->lists.count, err));
    if (kf_is_compressed_name(path))
        return kf_fail(err, KF_ERR_USAGE, "%s: an index is not compressed; give -o a name that ends in .kmf",
                       path);
    return KF_OK;
}
