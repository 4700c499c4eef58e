#include "cli/paths.h"

#include "base/fileio.h"
#include "seqio/writer.h"

#include <errno.h>
#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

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
    if (call->index && call->files.count)
        return kf_fail(err, KF_ERR_USAGE, "%s takes one index", call->command->name);
    const char *path = call->files.count ? call->files.items[0] : call->index;
    return path ? kf_index_open(index, &call->context, path, err) : kf_find_index(call, index, err);
}

static const char *const compressions[] = {".gz", ".bgz", ".bgzf", ".zst", ".zstd", ".xz", ".bz2", NULL};

/* The size of `name` without its last ending, if that is one of `endings`, or any when they are null. */
static size_t without_ending(const char *name, size_t size, const char *const *endings)
{
    const char *dot = memrchr(name, '.', size);
    if (!dot || dot == name)
        return size;
    size_t kept = (size_t)(dot - name);
    for (const char *const *each = endings; each && *each; each++)
        if (strlen(*each) == size - kept && strncasecmp(dot, *each, size - kept) == 0)
            return kept;
    return endings ? size : kept;
}

kf_status kf_stem(char **stem, const char *path, kf_error *err)
{
    const char *slash = strrchr(path, '/'), *name = slash ? slash + 1 : path;
    if (kf_is_standard(path))
        name = "stdin";
    *stem = strndup(name, without_ending(name, without_ending(name, strlen(name), compressions), NULL));
    return *stem ? KF_OK : kf_fail_memory(err);
}

kf_status kf_check_index_output(const char *path, kf_error *err)
{
    static const char *const sequences[] = {".fa",  ".fasta", ".fna",  ".fq", ".fastq",
                                            ".sam", ".bam",   ".cram", NULL};
    size_t whole = strlen(path), plain = without_ending(path, whole, compressions);
    struct stat info;
    /* As when the output's name is forgotten in `-o *.fa`. */
    if (without_ending(path, plain, sequences) < plain && stat(path, &info) == 0 && S_ISREG(info.st_mode) &&
        !kf_is_index(path))
        return kf_fail(err, KF_ERR_USAGE,
                       "%s: the index would replace this file of sequences; give -o a name that ends in .kmf",
                       path);
    if (plain < whole)
        return kf_fail(err, KF_ERR_USAGE, "%s: an index is not compressed; give -o a name that ends in .kmf",
                       path);
    return KF_OK;
}

kf_status kf_check_text_output(const char *path, kf_error *err)
{
    if (path && kf_output_kind_of(path) == KF_OUTPUT_BAM)
        return kf_fail(err, KF_ERR_USAGE,
                       "%s: this output is a table or summary, not BAM; filter writes reads", path);
    return KF_OK;
}
