/* What the program says of itself, and of its commands. */
#include "cli/call.h"

const char kf_program_about[] = "kmerfilt indexes the k-mers of DNA, and finds the reads that share them.";

const char kf_program_examples[] = "  kmerfilt build genome.fa\n"
                                   "  kmerfilt query reads.fq\n"
                                   "  kmerfilt filter --deplete reads.fq.gz -o clean.fq.gz\n";

const kf_command kf_commands[] = {
    {
        .id = KMERFILT_BUILD,
        .name = "build",
        .summary = "index the k-mers of sequences",
        .usage = "[options] SEQUENCES...",
        .about = "Indexes the k-mers of FASTA, FASTQ, SAM, BAM or CRAM files, compressed or not,\n"
                 "or of exact indexes. '-' is stdin. The index is sized to its input.",
        .examples = "  kmerfilt build genome.fa\n"
                    "  kmerfilt build -k 25 -e 1e-4 -o viruses.kmf viruses/*.fa.gz\n"
                    "  kmerfilt build --labels file -o panel.kmf genomes/*.fa.gz\n"
                    "  kmerfilt build --type exact --counts --min-count 2 reads.fq.gz\n"
                    "  kmerfilt build pathogen.fa --subtract host.fa --max-memory 2G\n",
    },
    {
        .id = KMERFILT_QUERY,
        .name = "query",
        .summary = "report the hits of each read, or of each k-mer",
        .usage = "[options] [-x INDEX] READS...",
        .about = "Looks up every k-mer, and prints for each read its name, length, k-mers, hits,\n"
                 "the bases that matching stretches cover, and whether it matches (1 or 0).",
        .examples = "  kmerfilt query reads.fq\n"
                    "  kmerfilt query --format kmers probes.fa\n"
                    "  kmerfilt query -x genome.kmf --format bed assembly.fa -o shared.bed\n"
                    "  kmerfilt query -x panel.kmf --format labels gene.fa\n"
                    "  kmerfilt query --no-verify --seq ACGTTGCATGCCGATAGGCTTAACCGTATGC\n",
    },
    {
        .id = KMERFILT_FILTER,
        .name = "filter",
        .summary = "keep, or remove, the reads that match an index",
        .usage = "[options] [-x INDEX] READS [MATES]",
        .about = "Writes the reads that match the index, unchanged and in order; with --deplete,\n"
                 "the others. Two files are mates, and a pair matches when either mate does.",
        .examples = "  kmerfilt filter -x virus.kmf reads.fq.gz -o viral.fq.gz\n"
                    "  kmerfilt filter -d -x human.kmf r1.fq.gz r2.fq.gz -o c1.fq.gz -O c2.fq.gz\n"
                    "  kmerfilt filter -x virus.fa -k 25 --sensitive reads.fq.gz -o viral.fq.gz\n"
                    "  kmerfilt filter -d -x human.kmf calls.bam -o clean.bam --rest human.bam\n"
                    "  kmerfilt filter -d -x human.kmf --single fastq_pass/*.fastq.gz -o clean.fq.gz\n",
    },
    {
        .id = KMERFILT_CLASSIFY,
        .name = "classify",
        .summary = "sort reads among labels, or among several indexes",
        .usage = "[options] [-x INDEX]... READS [MATES]",
        .about = "Sends each read or pair to the label or index that it matches best, to\n"
                 "'ambiguous' if several lead, else to 'none', and prints how many went to each.",
        .examples = "  kmerfilt classify -x panel.kmf reads.fq.gz --report report.tsv\n"
                    "  kmerfilt classify -x human.kmf -x mouse.kmf r1.fq.gz r2.fq.gz -p tumour\n",
    },
    {
        .id = KMERFILT_INFO,
        .name = "info",
        .summary = "describe an index",
        .usage = "[options] [INDEX]",
        .about = "Prints an index's settings, size and false-positive rate. It reads only the\n"
                 "header and any labels. Without INDEX, it takes $KMERFILT_INDEX or the only\n*.kmf here.",
        .examples = "  kmerfilt info genome.kmf\n"
                    "  kmerfilt info --json genome.kmf\n",
    },
    {
        .id = KMERFILT_VERIFY,
        .name = "verify",
        .summary = "check every checksum of an index",
        .usage = "[options] [INDEX]",
        .about = "Reads a whole index, or a part, and exits with 1 if it is damaged. Without\n"
                 "INDEX, it takes $KMERFILT_INDEX or the only *.kmf here.",
        .examples = "  kmerfilt verify genome.kmf\n",
    },
    {
        .id = KMERFILT_ADD,
        .name = "add",
        .summary = "add the k-mers of sequences to an index",
        .usage = "[options] -x INDEX SEQUENCES...",
        .about = "Adds k-mers to an index of any type but static. The index needs room for them\n"
                 "(build --capacity) unless it is exact; otherwise it is left as it was.",
        .examples = "  kmerfilt build --capacity 20M -o panel.kmf first.fa\n"
                    "  kmerfilt add -x panel.kmf second.fa third.fa\n",
    },
    {
        .id = KMERFILT_REMOVE,
        .name = "remove",
        .summary = "remove the k-mers of sequences from an index",
        .usage = "[options] -x INDEX SEQUENCES...",
        .about = "Removes the k-mers of sequences that are in a quotient, cuckoo, exact or\n"
                 "counting bloom index. If any of them is a miss, the index is left as it was.\n"
                 "Give only what went in: removing a false positive loses another k-mer.",
        .examples = "  kmerfilt build --type cuckoo --capacity 20M -o panel.kmf first.fa\n"
                    "  kmerfilt add -x panel.kmf second.fa\n"
                    "  kmerfilt remove -x panel.kmf second.fa\n",
    },
    {
        .id = KMERFILT_MERGE,
        .name = "merge",
        .summary = "unite indexes, or join the parts of one",
        .usage = "[options] -o OUT INDEX...",
        .about = "Makes the union of indexes with equal settings and, unless they are exact, equal\n"
                 "--capacity. Given the files of build --part, in any order, it joins them.",
        .examples = "  kmerfilt merge -o both.kmf first.kmf second.kmf\n"
                    "  kmerfilt merge -o genome.kmf genome.part*.kmf\n",
    },
    {
        .id = KMERFILT_DUMP,
        .name = "dump",
        .summary = "list the k-mers of an exact index",
        .usage = "[options] [INDEX]",
        .about = "Prints each k-mer of an exact index, a tab and its count (1 without --counts),\n"
                 "in the order of their hashes.",
        .examples = "  kmerfilt build --type exact --counts reads.fq.gz\n"
                    "  kmerfilt dump reads.kmf | sort > counts.tsv\n",
    },
    {
        .id = KMERFILT_HIST,
        .name = "hist",
        .summary = "print the k-mer spectrum of an index with counts",
        .usage = "[options] [INDEX]",
        .about = "Prints each count, a space and the number of k-mers that have it, as\n"
                 "'jellyfish histo' does and GenomeScope reads. On a terminal it also draws them.",
        .examples = "  kmerfilt build --type exact --counts -k 21 reads.fq.gz\n"
                    "  kmerfilt hist reads.kmf > reads.histo\n",
    },
    {0},
};
