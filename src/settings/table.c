/* Every setting, in the order of --help. CONTRIBUTING.md shows how to add one. */
#include "base/limits/resources.h"
#include "index/load.h"
#include "match/rule.h"
#include "settings/settings.h"

enum {
    BUILD = KMERFILT_BUILD,
    ADD = KMERFILT_ADD,
    REMOVE = KMERFILT_REMOVE,
    MERGE = KMERFILT_MERGE,
    QUERY = KMERFILT_QUERY,
    FILTER = KMERFILT_FILTER,
    CLASSIFY = KMERFILT_CLASSIFY,
    INFO = KMERFILT_INFO,
    DUMP = KMERFILT_DUMP,
    HIST = KMERFILT_HIST,
    WRITING = KMERFILT_BUILDING_COMMANDS,
    SORTING = FILTER | CLASSIFY,
    SCREENING = KMERFILT_SCREENING_COMMANDS,
    INSPECTING = INFO | KMERFILT_VERIFY | DUMP | HIST,
    ALL = WRITING | SCREENING | INSPECTING,
};

enum { MOST_HIGH = 10000000, MOST_LEVEL = 19 };

static const char everyday[] = "Options", indexing[] = "Index options", input[] = "Input options",
                  matching[] = "Matching options", output[] = "Output options",
                  resources[] = "Resource options";

static const char *type_name(unsigned type)
{
    return type < KF_TYPES ? kf_filter_ops_for(type, false)->name : NULL;
}

static const char *format_name(unsigned format)
{
    static const char *const names[] = {[KF_ROWS_OF_READS] = "reads",
                                        [KF_ROWS_OF_KMERS] = "kmers",
                                        [KF_ROWS_OF_INTERVALS] = "bed",
                                        [KF_ROWS_OF_LABELS] = "labels"};
    return format < KF_COUNT_OF(names) ? names[format] : NULL;
}

static const char *load_name(unsigned mode)
{
    static const char *const names[] = {
        [KF_LOAD_AUTO] = "auto", [KF_LOAD_MAP] = "map", [KF_LOAD_COPY] = "copy"};
    return mode < KF_COUNT_OF(names) ? names[mode] : NULL;
}

/* clang-format off */
#define FIELD(name) {offsetof(kf_settings, name), sizeof(__typeof__(((kf_settings *)0)->name))}

/* The commands, name, kind, heading, flag, letter, name of the value, and help; then where it is stored. */
const kf_setting kf_setting_table[] = {
    {{QUERY | FILTER, "index", KMERFILT_LIST, everyday, "index", 'x', "INDEX",
      "the index, or a FASTA file to index for this run (default: $KMERFILT_INDEX, else the only *.kmf here)"},
     FIELD(indexes.items), FIELD(indexes.count)},
    {{CLASSIFY, "index", KMERFILT_LIST, everyday, "index", 'x', "INDEX",
      "an index or FASTA file, whose labels or else whose stem name its bins; repeatable"},
     FIELD(indexes.items), FIELD(indexes.count)},
    {{ADD | REMOVE, "index", KMERFILT_TEXT, everyday, "index", 'x', "INDEX",
      "the index to change (required)"}, FIELD(index)},
    {{INSPECTING, "index", KMERFILT_TEXT, everyday, "index", 'x', "INDEX",
      "another way to name the index"}, FIELD(index)},
    {{FILTER, "deplete", KMERFILT_FLAG, everyday, "deplete", 'd', NULL,
      "keep the reads that do not match"}, FIELD(screening.deplete), .in_summary = true},
    {{BUILD, "output", KMERFILT_TEXT, everyday, "output", 'o', "FILE",
      "the index (default: the first input's stem and .kmf, in this directory)"}, FIELD(screening.output)},
    {{MERGE, "output", KMERFILT_TEXT, everyday, "output", 'o', "FILE",
      "the merged index (required)"}, FIELD(screening.output)},
    {{DUMP, "output", KMERFILT_TEXT, everyday, "output", 'o', "FILE",
      "write here, not to stdout; .gz and .zst compress"}, FIELD(screening.output)},
    {{HIST, "output", KMERFILT_TEXT, everyday, "output", 'o', "FILE",
      "write here, not to stdout"}, FIELD(screening.output)},
    {{FILTER, "output", KMERFILT_TEXT, everyday, "output", 'o', "FILE",
      "the kept reads (default: stdout); .gz, .zst or .bam sets the format"}, FIELD(screening.output)},
    {{QUERY, "table", KMERFILT_TEXT, everyday, "output", 'o', "FILE",
      "the table (default: stdout); .gz and .zst compress"}, FIELD(screening.table)},
    {{CLASSIFY, "table", KMERFILT_TEXT, everyday, "output", 'o', "FILE",
      "the table (default: stdout)"}, FIELD(screening.table)},
    {{FILTER, "output2", KMERFILT_TEXT, everyday, "output2", 'O', "FILE",
      "their second mates (default: interleaved with the first)"}, FIELD(screening.output2)},
    {{CLASSIFY, "report", KMERFILT_TEXT, everyday, "report", 0, "FILE",
      "write a row for each label that was matched: its reads, and the share of its k-mers that they cover"},
     FIELD(screening.report)},
    {{CLASSIFY, "prefix", KMERFILT_TEXT, everyday, "prefix", 'p', "PREFIX",
      "also write each bin's reads to PREFIX.BIN.fq.gz, with BIN_1 and BIN_2 for pairs; with labels, only bins that get reads"},
     FIELD(screening.prefix)},
    {{QUERY, "format", KMERFILT_CHOICE, everyday, "format", 0, "FORMAT",
      "reads (default): a row per read; kmers: a row per k-mer; bed: the covered intervals; labels: a row per read and label that it matches", format_name},
     FIELD(format)},
    {{QUERY, "seq", KMERFILT_LIST, everyday, "seq", 0, "ACGT...",
      "query this sequence or k-mer instead of a file; repeatable"},
     FIELD(sequences.items), FIELD(sequences.count)},
    {{SCREENING, "sensitive", KMERFILT_FLAG, everyday, "sensitive", 0, NULL,
      "match through substitutions, insertions and deletions"}, FIELD(rule.sensitive)},
    {{BUILD, "k", KMERFILT_COUNT, everyday, "kmer-size", 'k', "N",
      "bases in a k-mer, 1 to 64 (default: 31)"}, FIELD(options.k), .least = 1, .most = KF_MAX_K},
    {{BUILD, "fpr", KMERFILT_REAL, everyday, "fpr", 'e', "P",
      "false-positive rate of a k-mer, 1e-6 to 0.25 (default: 0.01)"}, FIELD(options.fpr)},
    {{BUILD, "small", KMERFILT_FLAG, everyday, "small", 0, NULL,
      "the smallest index, of 2 bits per k-mer: static at a rate of 0.25, with a default --min-match of k + 10"},
     FIELD(options.small)},
    {{BUILD, "labels", KMERFILT_TEXT, everyday, "labels", 0, "FILE",
      "remember where each k-mer is from: 'file' labels each input with its stem, 'record' each record with its name, and a table has rows of a file or record name, a tab and a label; the type is then static (default) or exact"},
     FIELD(options.labels)},
    {{ADD, "labels", KMERFILT_TEXT, everyday, "labels", 0, "FILE",
      "for a labelled index: 'file', 'record' or a table, as for build (default: as the index was built)"},
     FIELD(options.labels)},
    {{DUMP, "labels", KMERFILT_FLAG, everyday, "labels", 0, NULL,
      "add a column of each k-mer's labels"}, FIELD(with_labels)},
    {{HIST, "high", KMERFILT_COUNT, everyday, "high", 0, "N",
      "gather the counts above N in row N + 1 (default: 10000)"}, FIELD(high), .least = 1, .most = MOST_HIGH},
    {{INFO, "details", KMERFILT_FLAG, everyday, "json", 0, NULL,
      "print JSON"}, FIELD(details)},
    {{ALL, "threads", KMERFILT_COUNT, everyday, "threads", 't', "N",
      "threads in all (default: the job's CPUs)"},
     FIELD(options.threads), .least = 1, .most = KF_MAX_THREADS, .clamps = true},
    {{ALL, "quiet", KMERFILT_FLAG, everyday, "quiet", 'q', NULL,
      "no progress bar and no summary"}, FIELD(quiet)},

    {{BUILD, "type", KMERFILT_CHOICE, indexing, "type", 0, "TYPE",
      "bloom (default), classic, quotient, cuckoo, static or exact", type_name}, FIELD(options.type)},
    {{BUILD, "stranded", KMERFILT_FLAG, indexing, "stranded", 0, NULL,
      "tell a k-mer from its reverse complement"}, FIELD(options.stranded)},
    {{BUILD, "counts", KMERFILT_FLAG, indexing, "counts", 0, NULL,
      "keep how often each k-mer occurred (bloom, quotient, exact)"}, FIELD(options.counts)},
    {{BUILD, "capacity", KMERFILT_COUNT, indexing, "capacity", 0, "N",
      "room for N k-mers, such as 50M, for a later add or merge (default: fit the input)"},
     FIELD(options.capacity), .least = 1, .most = KF_MAX_KEYS},

    {{BUILD, "min_count", KMERFILT_COUNT, input, "min-count", 0, "N",
      "only k-mers seen at least N times"}, FIELD(options.min_count), .least = 1},
    {{BUILD, "subtract", KMERFILT_LIST, input, "subtract", 0, "FILE",
      "leave out the k-mers of this one file; repeatable"},
     FIELD(options.subtract), FIELD(options.subtract_count)},
    {{BUILD, "intersect", KMERFILT_LIST, input, "intersect", 0, "FILE",
      "keep only the k-mers of this one file; repeatable"},
     FIELD(options.intersect), FIELD(options.intersect_count)},
    {{SORTING, "inputs", KMERFILT_LIST, input, "r1", '1', "FILE",
      "the first mates of a lane, in place of READS; repeatable"},
     FIELD(screening.inputs), FIELD(screening.input_count)},
    {{SORTING, "mates", KMERFILT_LIST, input, "r2", '2', "FILE",
      "the second mates of that lane; repeatable"}, FIELD(screening.mates), FIELD(mate_count)},
    {{SORTING, "interleaved", KMERFILT_FLAG, input, "interleaved", 0, NULL,
      "READS holds both mates of each pair, in turn"}, FIELD(screening.interleaved)},
    {{SORTING, "single", KMERFILT_FLAG, input, "single", 0, NULL,
      "every file holds single reads, however many files there are"}, FIELD(screening.single)},
    {{SORTING, "files_from", KMERFILT_LIST, input, "files-from", 0, "LIST",
      "with --single: more input files, one per line; '-' is stdin"},
     FIELD(files_from.items), FIELD(files_from.count)},
    {{WRITING | QUERY, "files_from", KMERFILT_LIST, input, "files-from", 0, "LIST",
      "more input files, one per line; '-' is stdin"}, FIELD(files_from.items), FIELD(files_from.count)},
    {{SORTING, "no_name_check", KMERFILT_FLAG, input, "no-name-check", 0, NULL,
      "do not check that mates have one name"}, FIELD(screening.no_name_check)},
    {{BUILD | ADD | REMOVE | SCREENING, "reference", KMERFILT_TEXT, input, "reference", 0, "FILE",
      "the FASTA file that CRAM input was compressed against"}, FIELD(options.reference)},

    {{SORTING, "both", KMERFILT_FLAG, matching, "both", 0, NULL,
      "a pair matches only if both mates do"}, FIELD(screening.both)},
    {{FILTER, "label", KMERFILT_LIST, matching, "label", 0, "NAME",
      "match only by the k-mers of this label of the index; repeatable"},
     FIELD(screening.labels), FIELD(screening.label_count)},
    {{SCREENING, "min_cover", KMERFILT_REAL, matching, "min-cover", 0, "F",
      "share of a read, 0 to 1, that matching stretches must cover (default: 0)"},
     FIELD(rule.min_cover), .most = 1},
    {{SCREENING, "min_match", KMERFILT_COUNT, matching, "min-match", 0, "N",
      "bases in a matching stretch of consecutive hits (default: k + 7, or k + 10 if it was built --small; with --sensitive at least 38)"},
     FIELD(rule.min_match), .least = 1},
    {{SCREENING, "min_complexity", KMERFILT_COUNT, matching, "min-complexity", 0, "N",
      "different 8-mers in every matching stretch; 0 lets any repeat match (default: 3/4 of those in min-match bases, at most 24; 30 with --sensitive and a k below 31)"},
     FIELD(rule.min_complexity), .most = KF_MAX_COMPLEXITY, .zero = KMERFILT_ANY_COMPLEXITY},
    {{SCREENING, "min_score", KMERFILT_COUNT, matching, "min-score", 0, "N",
      "with --sensitive: different 8-mers in a matching stretch, less 4 for each edit (default: 35 for most reads; it follows k, the index's --fpr and the read's length)"},
     FIELD(rule.min_score), .least = 1, .most = KF_MAX_SCORE},
    {{CLASSIFY, "min_margin", KMERFILT_COUNT, matching, "min-margin", 0, "N",
      "hits by which the best label must beat the next, or the read is ambiguous (default: a lead that false positives cannot explain)"},
     FIELD(screening.min_margin), .most = UINT32_MAX, .zero = 1 /* The best always leads. */, .clamps = true},
    {{SCREENING, "k", KMERFILT_COUNT, matching, "kmer-size", 'k', "N",
      "if -x names a FASTA file: bases in a k-mer (default: 31)"},
     FIELD(options.k), .least = 1, .most = KF_MAX_K},
    {{SCREENING, "fpr", KMERFILT_REAL, matching, "fpr", 'e', "P",
      "if -x names a FASTA file: false-positive rate of a k-mer (default: 0.01)"}, FIELD(options.fpr)},

    {{FILTER, "rest", KMERFILT_TEXT, output, "rest", 0, "FILE",
      "the reads that are not kept"}, FIELD(screening.rest)},
    {{FILTER, "rest2", KMERFILT_TEXT, output, "rest2", 0, "FILE",
      "their second mates"}, FIELD(screening.rest2)},
    {{FILTER, "mask", KMERFILT_FLAG, output, "mask", 0, NULL,
      "write every read; those that would be dropped get N for each base"}, FIELD(screening.mask)},
    {{FILTER, "rename", KMERFILT_TEXT, output, "rename", 0, "TEXT",
      "name each read or pair by this text and its number in the input, and drop the rest of its title"},
     FIELD(screening.rename)},
    {{CLASSIFY, "assignments", KMERFILT_TEXT, output, "assignments", 0, "FILE",
      "write a row for each read or pair: its bin, and its leading labels"}, FIELD(screening.assignments)},
    {{CLASSIFY, "suffix", KMERFILT_TEXT, output, "suffix", 0, "ENDING",
      "end the names of --prefix otherwise, such as fa.gz, fq.zst or bam"}, FIELD(screening.suffix)},
    {{SORTING, "bam", KMERFILT_FLAG, output, "bam", 0, NULL,
      "write the reads as BAM whatever the output's name, stdout too"}, FIELD(screening.bam)},
    {{SORTING, "level", KMERFILT_COUNT, output, "level", 0, "N",
      "compression level: up to 12 for .gz and .bam, 19 for .zst"},
     FIELD(screening.level), .most = MOST_LEVEL, .zero = KMERFILT_LEVEL_0},
    {{SCREENING, "summary", KMERFILT_TEXT, output, "summary", 0, "FILE",
      "write totals and settings as JSON"}, FIELD(screening.summary)},
    {{SCREENING, "multiqc", KMERFILT_TEXT, output, "multiqc", 0, "FILE",
      "write totals for MultiQC; name it *_mqc.json"}, FIELD(screening.multiqc)},
    {{SCREENING, "sample", KMERFILT_TEXT, output, "sample", 0, "NAME",
      "the sample's name in those (default: the first input's stem)"}, FIELD(screening.sample)},

    {{WRITING | SCREENING | DUMP | HIST, "max_memory", KMERFILT_SIZE, resources, "max-memory", 0, "SIZE",
      "bound on memory, such as 4G, besides any index that is searched (default: the job's allocation, else the machine's)"},
     FIELD(options.max_memory), .least = 1},
    {{WRITING | SCREENING, "tmp_dir", KMERFILT_TEXT, resources, "tmp-dir", 0, "DIR",
      "where to spill what does not fit (default: $TMPDIR)"}, FIELD(options.tmp_dir)},
    {{BUILD, "part", KMERFILT_TEXT, resources, "part", 0, "I/N",
      "build only the I-th of N parts, which merge joins"}, FIELD(part)},
    {{SCREENING, "load", KMERFILT_CHOICE, resources, "load", 0, "HOW",
      "map: share the index with other jobs; copy: into huge pages of this job's own; auto (default): copy if that is faster and memory is plentiful", load_name},
     FIELD(load)},
    {{SCREENING, "no_verify", KMERFILT_FLAG, resources, "no-verify", 0, NULL,
      "do not read the index in and check it first; for a few look-ups"}, FIELD(no_verify)},

    /* These have no flag. */
    {{WRITING | QUERY, "inputs", KMERFILT_LIST}, FIELD(screening.inputs), FIELD(screening.input_count)},
    {{SCREENING, "details", KMERFILT_FLAG}, FIELD(details)},
};
/* clang-format on */

const size_t kf_setting_count = KF_COUNT_OF(kf_setting_table);
