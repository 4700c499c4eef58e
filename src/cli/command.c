#include "cli/command.h"

#include "base/bits.h"
#include "base/resources.h"

#include <errno.h>
#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

static void print_help(const kf_command *command, const kf_option *const *tables)
{
    printf("Usage: kmerfilt %s %s\n\n%s\n\nOptions:\n", command->name, command->usage, command->about);
    kf_options_print(tables);
    printf("\nExamples:\n%s", command->examples);
}

static kf_status check_files(const kf_call *call, kf_error *err)
{
    const kf_command *command = call->command;
    bool too_few = call->files.count < command->least_files;
    if (too_few || (command->most_files && call->files.count > command->most_files))
        return kf_fail(err, KF_ERR_USAGE, "%s; usage: kmerfilt %s %s",
                       too_few ? "a file name is missing" : "too many file names", command->name,
                       command->usage);
    return KF_OK;
}

kf_status kf_call_run(kf_call *call, const kf_option *const *own, unsigned takes, kf_action *action,
                      void *settings, kf_error *err)
{
    kf_context *context = &call->context;
    uint64_t threads = context->threads;
    bool help = false;
    const kf_option optional[][2] = {
        {{0, "reference", KF_OPTION_TEXT, (void *)&context->reference, "FILE",
          "the FASTA file that CRAM input was compressed against"}},
        {{0, "max-memory", KF_OPTION_SIZE, &context->max_memory, "SIZE",
          "bound on memory, such as 4G (default: the job's allocation, else the machine's)", 1}},
        {{0, "tmp-dir", KF_OPTION_TEXT, (void *)&context->tmp_dir, "DIR",
          "where to spill what does not fit (default: $TMPDIR)"}},
    };
    const kf_option common[] = {
        {'t', "threads", KF_OPTION_COUNT, &threads, "N", "threads in all (default: the job's CPUs)", 1,
         KF_MAX_THREADS},
        {'q', "quiet", KF_OPTION_FLAG, &call->console.quiet, NULL, "no progress bar and no summary"},
        {'h', "help", KF_OPTION_FLAG, &help, NULL, "show this help"},
        {0},
    };
    const kf_option *tables[12];
    size_t count = 0;
    while (*own)
        tables[count++] = *own++;
    for (size_t i = 0; i < KF_COUNT_OF(optional); i++)
        if (takes >> i & 1)
            tables[count++] = optional[i];
    tables[count++] = common;
    tables[count] = NULL;

    kf_status status = kf_options_parse(tables, call->arguments, &call->files, err);
    if (status == KF_OK && help) {
        print_help(call->command, tables);
    } else if (status == KF_OK && (status = check_files(call, err)) == KF_OK) {
        context->threads = (unsigned)threads;
        kf_console_attach(&call->console, context);
        status = action(call, settings, err);
    }
    kf_options_free(tables);
    free((void *)call->files.items);
    return status;
}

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
    return call->files.count ? kf_index_open(index, &call->context, call->files.items[0], err)
                             : kf_find_index(call, index, err);
}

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
    static const char *const compressions[] = {".gz", ".bgz", ".bgzf", ".zst", ".zstd", ".xz", ".bz2", NULL};
    const char *slash = strrchr(path, '/'), *name = slash ? slash + 1 : path;
    if (strcmp(path, "-") == 0)
        name = "stdin";
    *stem = strndup(name, without_ending(name, without_ending(name, strlen(name), compressions), NULL));
    return *stem ? KF_OK : kf_fail_memory(err);
}

void kf_summarise_index(kf_call *call, const char *path, const kf_saved *saved)
{
    const kf_header *header = &saved->header;
    const kf_filter_ops *ops = kf_filter_ops_for(header->type, header->flags & KF_FLAG_COUNTS);
    char part[48] = "", rate[48] = "no false positives";
    if (header->parts)
        snprintf(part, sizeof part, "part %u/%u, ", header->part, header->parts);
    if (header->type != KF_EXACT)
        snprintf(rate, sizeof rate, "%.2g%% false positives", 100 * saved->stats.fpr);
    kf_summarise(&call->console, "%s: %s%s%s distinct %u-mers, %s, %s, %s", path, part,
                 ops->exact_keys ? "" : "about ", kf_with_commas(saved->stats.keys).text, header->k,
                 ops->name, kf_as_bytes((double)header->file_bytes).text, rate);
}
