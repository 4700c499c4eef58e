#include "index/merge.h"
#include "cli/paths.h"

static kf_status merge(kf_call *call, void *argument, kf_error *err)
{
    const char *output = *(const char **)argument;
    if (!output)
        return kf_fail(err, KF_ERR_USAGE, "name the merged index with -o");
    KF_TRY(kf_check_outputs(&output, 1, call->files.items, call->files.count, err));
    KF_TRY(kf_check_index_output(output, err));
    kf_saved saved;
    KF_TRY(kf_merge(&call->context, output, call->files.items, call->files.count, &saved, err));
    kf_summarise_index(&call->console, output, &saved);
    return KF_OK;
}

static kf_status merge_main(kf_call *call, kf_error *err)
{
    const char *output = NULL;
    const kf_option options[] = {
        {'o', "output", KF_OPTION_TEXT, (void *)&output, "FILE", "the merged index (required)"},
        {0},
    };
    return kf_call_run(call, (const kf_option *[]){options, NULL}, KF_TAKES_MEMORY | KF_TAKES_TMP_DIR, merge,
                       (void *)&output, err);
}

const kf_command kf_merge_command = {
    .name = "merge",
    .summary = "unite indexes, or join the parts of one",
    .usage = "[options] -o OUT INDEX...",
    .about = "Makes the union of indexes with equal settings and, unless they are exact, equal\n"
             "--capacity. Given the files of build --part, in any order, it joins them.",
    .examples = "  kmerfilt merge -o both.kmf first.kmf second.kmf\n"
                "  kmerfilt merge -o genome.kmf genome.part*.kmf\n",
    .least_files = 1,
    .main = merge_main,
};
