#include "cli/paths.h"

static kf_status verify(kf_call *call, void *argument, kf_error *err)
{
    (void)argument;
    kf_index *index;
    KF_TRY(kf_call_open_index(call, &index, err));
    kf_status status = kf_index_verify(index, &call->context, err);
    if (status == KF_OK)
        kf_summarise(&call->console, "%s: ok, every checksum of %s holds", index->path,
                     kf_as_bytes((double)index->header.file_bytes).text);
    kf_index_close(index);
    return status;
}

static kf_status verify_main(kf_call *call, kf_error *err)
{
    return kf_call_run(call, (const kf_option *[]){NULL}, KF_TAKES_INDEX, verify, NULL, err);
}

const kf_command kf_verify_command = {
    .name = "verify",
    .summary = "check every checksum of an index",
    .usage = "[options] [INDEX]",
    .about = "Reads a whole index, or a part, and exits with 1 if it is damaged. Without\n"
             "INDEX, it takes $KMERFILT_INDEX or the only *.kmf here.",
    .examples = "  kmerfilt verify genome.kmf\n",
    .most_files = 1,
    .main = verify_main,
};
