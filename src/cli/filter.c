#include "cli/route.h"

typedef struct {
    kf_screen_settings screen;
    const char *kept[2], *rest[2];
} settings;

static kf_status filter(kf_screen *screen, void *argument, kf_error *err)
{
    const settings *s = argument;
    KF_TRY(kf_route_check_pairs(screen, err));
    if ((s->kept[1] || s->rest[1]) && !screen->paired)
        return kf_fail(err, KF_ERR_USAGE,
                       "-O and --rest2 are for second mates: give two files, or --interleaved");
    if (s->rest[1] && !s->rest[0])
        return kf_fail(err, KF_ERR_USAGE, "--rest2 needs --rest, for the first mates");

    enum { MATCHED = 0, UNMATCHED = 2 * (1 + KF_BIN_NONE) };
    const char *outputs[2 * (1 + KF_EXTRA_BINS)] = {0};
    const char **kept = outputs + (s->screen.deplete ? UNMATCHED : MATCHED),
               **rest = outputs + (s->screen.deplete ? MATCHED : UNMATCHED);
    kept[0] = s->kept[0] ? s->kept[0] : "-";
    kept[1] = s->kept[1];
    rest[0] = s->rest[0];
    rest[1] = s->rest[1];
    KF_TRY(kf_route(screen, KF_WANT_MATCH, outputs, KF_COUNT_OF(outputs), err));
    KF_TRY(kf_screen_finish(screen, err));

    kf_screen_totals totals = kf_screen_add_up(screen);
    kf_summarise(
        &screen->call->console, "%s of %s reads match %s (%.2f%%); kept %s",
        kf_with_commas(totals.reads_matched).text, kf_with_commas(totals.reads).text,
        screen->targets[0].index->path, kf_percent(totals.reads_matched, totals.reads),
        kf_with_commas(s->screen.deplete ? totals.reads - totals.reads_matched : totals.reads_matched).text);
    return KF_OK;
}

static kf_status filter_main(kf_call *call, kf_error *err)
{
    settings s = {0};
    const kf_option options[] = {
        {'x', "index", KF_OPTION_LIST, &s.screen.indexes, "INDEX",
         "the index (default: $KMERFILT_INDEX, else the only *.kmf here)"},
        {'d', "deplete", KF_OPTION_FLAG, &s.screen.deplete, NULL, "keep the reads that do not match"},
        {'o', "output", KF_OPTION_TEXT, (void *)&s.kept[0], "FILE",
         "the kept reads (default: stdout); .gz, .zst or .bam sets the format"},
        {'O', "output2", KF_OPTION_TEXT, (void *)&s.kept[1], "FILE",
         "their second mates (default: interleaved with the first)"},
        {0, "rest", KF_OPTION_TEXT, (void *)&s.rest[0], "FILE", "the reads that are not kept"},
        {0, "rest2", KF_OPTION_TEXT, (void *)&s.rest[1], "FILE", "their second mates"},
        {0},
    };
    return kf_screen_main(call, &s.screen, options, filter, &s, err);
}

const kf_command kf_filter_command = {
    .name = "filter",
    .summary = "keep, or remove, the reads that match an index",
    .usage = "[options] [-x INDEX] READS [MATES]",
    .about = "Writes the reads that match the index, unchanged and in order; with --deplete,\n"
             "the others. Two files are mates, and a pair matches when either mate does.",
    .examples = "  kmerfilt filter -x virus.kmf reads.fq.gz -o viral.fq.gz\n"
                "  kmerfilt filter -d -x human.kmf r1.fq.gz r2.fq.gz -o c1.fq.gz -O c2.fq.gz\n"
                "  kmerfilt filter -d -x human.kmf calls.bam -o clean.bam --rest human.bam\n",
    .least_files = 1,
    .most_files = 2,
    .main = filter_main,
};
