#include "base/emit.h"
#include "cli/screening.h"

static const kf_option options[] = {
    {'x', "index", KF_OPTION_LIST, KF_FIELD(indexes), "INDEX",
     "an index or FASTA file, whose labels or else whose stem name its bins; repeatable"},
    {'o', "output", KF_OPTION_TEXT, KF_FIELD(output), "FILE", "the table (default: stdout)"},
    {'p', "prefix", KF_OPTION_TEXT, KF_FIELD(prefix), "PREFIX",
     "also write each bin's reads to PREFIX.BIN.fq.gz, with BIN_1 and BIN_2 for pairs; with labels, only bins that get reads"},
    {0, "suffix", KF_OPTION_TEXT, KF_FIELD(suffix), "ENDING",
     "end those names otherwise, such as fa.gz, fq.zst or bam"},
    {0, "report", KF_OPTION_TEXT, KF_FIELD(report), "FILE",
     "write a row for each label that was matched: its reads, and the share of its k-mers that they cover"},
    {0, "assignments", KF_OPTION_TEXT, KF_FIELD(assignments), "FILE",
     "write a row for each read or pair: its bin, and its leading labels"},
    {0, "min-margin", KF_OPTION_COUNT, KF_FIELD(min_margin), "N",
     "hits by which the best label must beat the next, or the read is ambiguous (default: a lead that false positives cannot explain)",
     0, UINT32_MAX},
    {0},
};

static void summarise(kf_console *console, const kf_screen_options *screening, const kf_totals *totals)
{
    uint64_t reads = kf_totals_all(totals).reads, matched = kf_totals_matched(totals).reads;
    kf_summarise(console, "%s of %s reads (%.2f%%) match %s", kf_with_commas(matched).text,
                 kf_with_commas(reads).text, kf_percent(matched, reads),
                 kf_sorts_by_label(screening) ? "a label" : "an index");
}

static kf_status classify(kf_call *call, kf_error *err)
{
    const kf_arguments *arguments = &call->arguments;
    kf_screen_options screening = {.job = KF_CLASSIFY,
                                   .table = arguments->output ? arguments->output : "-",
                                   .prefix = arguments->prefix,
                                   .suffix = arguments->suffix,
                                   .report = arguments->report,
                                   .assignments = arguments->assignments};
    if (arguments->min_margin != KF_UNSET) /* The best always leads, so 0 is as 1. */
        screening.min_margin = KF_MAX(arguments->min_margin, 1);
    return kf_call_screen(call, screening, summarise, err);
}

const kf_command kf_classify_command = {
    .name = "classify",
    .summary = "sort reads among labels, or among several indexes",
    .usage = "[options] [-x INDEX]... READS [MATES]",
    .about = "Sends each read or pair to the label or index that it matches best, to\n"
             "'ambiguous' if several lead, else to 'none', and prints how many went to each.",
    .examples = "  kmerfilt classify -x panel.kmf reads.fq.gz --report report.tsv\n"
                "  kmerfilt classify -x human.kmf -x mouse.kmf r1.fq.gz r2.fq.gz -p tumour\n",
    .options = {options, kf_read_options, kf_rule_options, kf_reference_option, kf_memory_option,
                kf_tmp_dir_option, kf_common_options},
    .run = classify,
};
