#include "build/merge.h"
#include "build/build.h"
#include "cli/paths.h"

static const kf_option options[] = {
    {'o', "output", KF_OPTION_TEXT, KF_FIELD(output), "FILE", "the merged index (required)"},
    {0},
};

static kf_status merge(kf_call *call, kf_error *err)
{
    const char *output = call->arguments.output;
    const kf_strings *files = &call->arguments.files;
    if (!output)
        return kf_fail(err, KF_ERR_USAGE, "name the merged index with -o");
    KF_TRY(kf_check_index_output(output, files->items, files->count, err));
    KF_TRY(kf_check_index_name(call, output, err));
    kf_saved saved;
    KF_TRY(kf_merge(&call->context, output, files->items, files->count, &saved, err));
    kf_summarise_index(&call->console, output, &saved);
    return KF_OK;
}

const kf_command kf_merge_command = {
    .name = "merge",
    .summary = "unite indexes, or join the parts of one",
    .usage = "[options] -o OUT INDEX...",
    .about = "Makes the union of indexes with equal settings and, unless they are exact, equal\n"
             "--capacity. Given the files of build --part, in any order, it joins them.",
    .examples = "  kmerfilt merge -o both.kmf first.kmf second.kmf\n"
                "  kmerfilt merge -o genome.kmf genome.part*.kmf\n",
    .options = {options, kf_list_option, kf_memory_option, kf_tmp_dir_option, kf_common_options},
    .least_files = 1,
    .run = merge,
};
