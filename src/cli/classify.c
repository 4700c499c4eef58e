#include "cli/paths.h"
#include "cli/route.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

typedef struct {
    kf_screen_settings screen;
    const char *table, *prefix, *suffix;
} settings;

static kf_status check_labels(const kf_screen *screen, kf_error *err)
{
    for (size_t bin = 0; bin < screen->target_count; bin++)
        for (size_t later = bin + 1; later < screen->target_count + KF_EXTRA_BINS; later++)
            if (strcmp(kf_bin_label(screen, bin), kf_bin_label(screen, later)) == 0)
                return kf_fail(
                    err, KF_ERR_USAGE,
                    "%s: two bins would be named '%s'; rename the index, or link to it under another name",
                    screen->targets[bin].index->path, kf_bin_label(screen, bin));
    return KF_OK;
}

static kf_status name_outputs(const kf_screen *screen, const settings *s, char **outputs, kf_error *err)
{
    const char *dot =
        s->prefix[strlen(s->prefix) - 1] == '/' ? "" : "."; /* A folder's files are not hidden. */
    const char *suffix = !s->suffix ? "fq.gz" : s->suffix + (s->suffix[0] == '.');
    for (size_t i = 0; i < 2 * (screen->target_count + KF_EXTRA_BINS); i += screen->paired ? 1 : 2) {
        const char *mate = !screen->paired ? "" : i % 2 ? "_2" : "_1";
        if (asprintf(&outputs[i], "%s%s%s%s.%s", s->prefix, dot, kf_bin_label(screen, i / 2), mate, suffix) <
            0) {
            outputs[i] = NULL;
            return kf_fail_memory(err);
        }
    }
    return KF_OK;
}

static kf_status put_table(kf_screen *screen, size_t output, kf_error *err)
{
    uint64_t total = kf_screen_add_up(screen).reads;
    kf_document table = {0};
    kf_print(&table, "bin\treads\tbases\tpercent\n");
    for (size_t bin = 0; bin < screen->target_count + KF_EXTRA_BINS; bin++) {
        uint64_t reads = screen->bins[bin].reads, bases = screen->bins[bin].bases;
        kf_print_text(&table, kf_bin_label(screen, bin));
        kf_print(&table, "\t%" PRIu64 "\t%" PRIu64 "\t%.4f\n", reads, bases, kf_percent(reads, total));
    }
    return kf_screen_put(screen, output, &table, err);
}

/* `outputs` has two places for each bin, and one for the table. */
static kf_status classify_into(kf_screen *screen, const settings *s, char **outputs, size_t table,
                               kf_error *err)
{
    KF_TRY(kf_route_check_pairs(screen, err));
    KF_TRY(check_labels(screen, err));
    KF_TRY(kf_check_text_output(s->table, err));
    if (s->suffix && !s->prefix)
        return kf_fail(err, KF_ERR_USAGE, "--suffix needs --prefix, without which no reads are written");
    if (s->prefix)
        KF_TRY(name_outputs(screen, s, outputs, err));
    outputs[table] = (char *)(s->table ? s->table : "-");
    KF_TRY(kf_route(screen, screen->target_count > 1 ? KF_WANT_COVER : KF_WANT_MATCH,
                    (const char *const *)outputs, table + 1, err));
    if (s->prefix && !s->suffix && kf_reader_format(screen->reader) == KF_FORMAT_FASTA)
        kf_say(&screen->call->console, "note",
               "the bins hold FASTA, as the input does; --suffix fa.gz names them so");
    KF_TRY(put_table(screen, table, err));
    KF_TRY(kf_screen_finish(screen, err));
    kf_screen_totals totals = kf_screen_add_up(screen);
    kf_summarise(&screen->call->console, "%s of %s reads (%.2f%%) match an index",
                 kf_with_commas(totals.reads_matched).text, kf_with_commas(totals.reads).text,
                 kf_percent(totals.reads_matched, totals.reads));
    return KF_OK;
}

static kf_status classify(kf_screen *screen, void *argument, kf_error *err)
{
    size_t table = 2 * (screen->target_count + KF_EXTRA_BINS);
    char **outputs = calloc(table + 1, sizeof *outputs);
    if (!outputs)
        return kf_fail_memory(err);
    kf_status status = classify_into(screen, argument, outputs, table, err);
    for (size_t i = 0; i < table; i++)
        free(outputs[i]);
    free((void *)outputs);
    return status;
}

static kf_status classify_main(kf_call *call, kf_error *err)
{
    settings s = {0};
    const kf_option options[] = {
        {'x', "index", KF_OPTION_LIST, &s.screen.indexes, "INDEX",
         "an index, whose stem names its bin; repeatable"},
        {'o', "output", KF_OPTION_TEXT, (void *)&s.table, "FILE", "the table (default: stdout)"},
        {'p', "prefix", KF_OPTION_TEXT, (void *)&s.prefix, "PREFIX",
         "also write each bin's reads to PREFIX.BIN.fq.gz, with BIN_1 and BIN_2 for pairs"},
        {0, "suffix", KF_OPTION_TEXT, (void *)&s.suffix, "ENDING",
         "end those names otherwise, such as fa.gz, fq.zst or bam"},
        {0},
    };
    return kf_screen_main(call, &s.screen, options, classify, &s, err);
}

const kf_command kf_classify_command = {
    .name = "classify",
    .summary = "sort reads among several indexes",
    .usage = "[options] -x A.kmf -x B.kmf... READS [MATES]",
    .about = "Sends each read or pair to the index that covers most of its bases, to\n"
             "'ambiguous' on a tie, else to 'none', and prints how many went to each.",
    .examples = "  kmerfilt classify -x human.kmf -x mouse.kmf reads.fq.gz\n"
                "  kmerfilt classify -x human.kmf -x mouse.kmf r1.fq.gz r2.fq.gz -p tumour\n",
    .least_files = 1,
    .most_files = 2,
    .main = classify_main,
};
