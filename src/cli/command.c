#include "cli/command.h"

#include "base/bits.h"
#include "base/resources.h"

#include <stdio.h>
#include <stdlib.h>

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
          "bound on memory, such as 4G, besides any index that is searched (default: the job's allocation, else the machine's)",
          1}},
        {{0, "tmp-dir", KF_OPTION_TEXT, (void *)&context->tmp_dir, "DIR",
          "where to spill what does not fit (default: $TMPDIR)"}},
        {{'x', "index", KF_OPTION_TEXT, (void *)&call->index, "INDEX", "another way to name the index"}},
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
