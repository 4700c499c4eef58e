/* add and remove, which differ only in their direction. */
#include "build/update.h"
#include "base/files/fileio.h"
#include "cli/command.h"

static const kf_option options[] = {
    {'x', "index", KF_OPTION_TEXT, KF_FIELD(index), "INDEX", "the index to change (required)"},
    {0},
};

static const kf_option labels_option[] = {
    {0, "labels", KF_OPTION_TEXT, KF_FIELD(labels), "FILE",
     "for a labelled index: 'file', 'record' or a table, as for build (default: as the index was built)"},
    {0},
};

static kf_status update(kf_call *call, kf_change change, kf_error *err)
{
    const char *index = call->arguments.index;
    const kf_strings *files = &call->arguments.files;
    if (!index || kf_is_standard(index))
        return kf_fail(err, KF_ERR_USAGE, "name the index file to change with -x");
    kf_saved saved;
    call->console.last_phase = "indexing";
    KF_TRY(kf_update(&call->context, index, change, files->items, files->count, call->arguments.labels,
                     &saved, err));
    kf_summarise_index(&call->console, index, &saved);
    return KF_OK;
}

static kf_status add_kmers(kf_call *call, kf_error *err)
{
    return update(call, KF_ADD, err);
}

static kf_status remove_kmers(kf_call *call, kf_error *err)
{
    return update(call, KF_REMOVE, err);
}

const kf_command kf_add_command = {
    .name = "add",
    .summary = "add the k-mers of sequences to an index",
    .usage = "[options] -x INDEX SEQUENCES...",
    .about = "Adds k-mers to an index of any type but static. The index needs room for them\n"
             "(build --capacity) unless it is exact; otherwise it is left as it was.",
    .examples = "  kmerfilt build --capacity 20M -o panel.kmf first.fa\n"
                "  kmerfilt add -x panel.kmf second.fa third.fa\n",
    .options = {options, labels_option, kf_list_option, kf_reference_option, kf_memory_option,
                kf_tmp_dir_option, kf_common_options},
    .least_files = 1,
    .run = add_kmers,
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
    .options = {options, kf_list_option, kf_reference_option, kf_memory_option, kf_tmp_dir_option,
                kf_common_options},
    .least_files = 1,
    .run = remove_kmers,
};
