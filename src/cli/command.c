#include "cli/command.h"

#include "base/limits/resources.h"
#include "build/build.h"
#include "cli/file_lists.h"
#include "cli/help.h"

#include <stdlib.h>

const kf_option kf_list_option[] = {
    {0, "files-from", KF_OPTION_LIST, KF_FIELD(lists), "LIST",
     "more input files, one per line; '-' is stdin"},
    {0},
};

const kf_option kf_reference_option[] = {
    {0, "reference", KF_OPTION_TEXT, KF_FIELD(reference), "FILE",
     "the FASTA file that CRAM input was compressed against"},
    {0},
};

const kf_option kf_memory_option[] = {
    {0, "max-memory", KF_OPTION_SIZE, KF_FIELD(max_memory), "SIZE",
     "bound on memory, such as 4G, besides any index that is searched (default: the job's allocation, else the machine's)",
     1},
    {0},
};

const kf_option kf_tmp_dir_option[] = {
    {0, "tmp-dir", KF_OPTION_TEXT, KF_FIELD(tmp_dir), "DIR",
     "where to spill what does not fit (default: $TMPDIR)"},
    {0},
};

const kf_option kf_index_option[] = {
    {'x', "index", KF_OPTION_TEXT, KF_FIELD(index), "INDEX", "another way to name the index"},
    {0},
};

const kf_option kf_common_options[] = {
    {'t', "threads", KF_OPTION_COUNT, KF_FIELD(threads), "N", "threads in all (default: the job's CPUs)", 1,
     KF_MAX_THREADS},
    {'q', "quiet", KF_OPTION_FLAG, KF_FIELD(quiet), NULL, "no progress bar and no summary"},
    {'h', "help", KF_OPTION_FLAG, KF_FIELD(help), NULL, "show this help"},
    {0},
};

kf_status kf_fail_usage(const kf_call *call, const char *fault, kf_error *err)
{
    return kf_fail(err, KF_ERR_USAGE, "%s; usage: kmerfilt %s %s", fault, call->command->name,
                   call->command->usage);
}

static kf_status check_and_run(kf_call *call, kf_error *err)
{
    const kf_command *command = call->command;
    const kf_arguments *arguments = &call->arguments;
    if (arguments->files.count < command->least_files)
        return kf_fail_usage(call, "a file name is missing", err);
    if (command->most_files && arguments->files.count > command->most_files)
        return kf_fail_usage(call, "too many file names", err);
    kf_context *context = &call->context;
    context->threads = (unsigned)arguments->threads;
    context->max_memory = arguments->max_memory;
    context->tmp_dir = arguments->tmp_dir;
    context->reference = arguments->reference;
    call->console.quiet = arguments->quiet;
    kf_console_attach(&call->console, context);
    return command->run(call, err);
}

kf_status kf_call_run(kf_call *call, kf_error *err)
{
    kf_arguments *arguments = &call->arguments;
    *arguments = (kf_arguments){.threads = call->context.threads,
                                .max_memory = call->context.max_memory,
                                .fpr = KF_UNSET_RATE,
                                .min_complexity = KF_UNSET,
                                .min_margin = KF_UNSET,
                                .level = KF_UNSET};
    kf_buffer listed_names = {0};
    kf_status status = kf_options_parse(call->command->options, call->words, arguments, err);
    if (status == KF_OK && arguments->help) {
        kf_print_help(call->command->name, call->command->usage, call->command->about, call->command->options,
                      call->command->examples);
    } else if (status == KF_OK) {
        status = kf_read_file_lists(arguments, &listed_names, err);
        if (status == KF_OK)
            status = check_and_run(call, err);
    }
    kf_options_free(call->command->options, arguments);
    kf_buffer_free(&listed_names);
    return status;
}
