/* add and remove, which differ only in their direction. */
#include "index/update.h"
#include "base/fileio.h"
#include "cli/command.h"

typedef struct {
    kf_change change;
    const char *index;
} settings;

static kf_status update(kf_call *call, void *argument, kf_error *err)
{
    const settings *s = argument;
    if (!s->index || kf_is_standard(s->index))
        return kf_fail(err, KF_ERR_USAGE, "name the index file to change with -x");
    KF_TRY(kf_check_outputs(&s->index, 1, call->files.items, call->files.count, err));
    kf_saved saved;
    KF_TRY(kf_update(&call->context, s->index, s->change, call->files.items, call->files.count, &saved, err));
    kf_summarise_index(&call->console, s->index, &saved);
    return KF_OK;
}

static kf_status update_main(kf_call *call, kf_error *err)
{
    settings s = {.change = call->command == &kf_add_command ? KF_ADD : KF_REMOVE};
    const kf_option options[] = {
        {'x', "index", KF_OPTION_TEXT, (void *)&s.index, "INDEX", "the index to change (required)"},
        {0},
    };
    return kf_call_run(call, (const kf_option *[]){options, NULL},
                       KF_TAKES_REFERENCE | KF_TAKES_MEMORY | KF_TAKES_TMP_DIR, update, &s, err);
}

const kf_command kf_add_command = {
    .name = "add",
    .summary = "add the k-mers of sequences to an index",
    .usage = "[options] -x INDEX SEQUENCES...",
    .about = "Adds k-mers to an index of any type but static. The index needs room for them\n"
             "(build --capacity) unless it is exact; otherwise it is left as it was.",
    .examples = "  kmerfilt build --capacity 20M -o panel.kmf first.fa\n"
                "  kmerfilt add -x panel.kmf second.fa third.fa\n",
    .least_files = 1,
    .main = update_main,
};

const kf_command kf_remove_command = {
    .name = "remove",
    .summary = "remove the k-mers of sequences from an index",
    .usage = "[options] -x INDEX SEQUENCES...",
    .about = "Removes the k-mers of sequences that are in a quotient, cuckoo, exact or\n"
             "counting bloom index. If any of them is a miss, the index is left as it was.\n"
             "Give only what went in: removing a false positive loses another k-mer.",
    .examples = "  kmerfilt build --type cuckoo --capacity 20M -o panel.kmf first.fa\n"
                "  kmerfilt add -x panel.kmf second.fa\n"
                "  kmerfilt remove -x panel.kmf second.fa\n",
    .least_files = 1,
    .main = update_main,
};
