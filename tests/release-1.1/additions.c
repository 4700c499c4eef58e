/* Uses every function, constant and struct field that release 1.1 added, and prints what each gives:
 * additions DWV.fa VDV1.fa INTERLEAVED.fq CRAM CRAM_REFERENCE. It also reads pair.sam. It prints nothing that
 * depends on which k-mers are false positives, since a later release may change those. */
#include <kmerfilt.h>

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static kmerfilt_error error;

static void check(kmerfilt_status status)
{
    if (status != KMERFILT_OK) {
        fprintf(stderr, "failed with status %d: %s\n", (int)status, error.message);
        abort();
    }
}

static kmerfilt_index *open_index(const char *path, unsigned flags)
{
    kmerfilt_index *index;
    check(kmerfilt_open(path, flags, &index, &error));
    return index;
}

static kmerfilt_info describe(const char *path)
{
    kmerfilt_index *index = open_index(path, KMERFILT_LOAD_MAP);
    kmerfilt_info info = {.size = sizeof info};
    kmerfilt_describe(index, &info);
    kmerfilt_close(index);
    return info;
}

static void print_kmers(const char *what, const char *path)
{
    printf("%s: %" PRIu64 " k-mers\n", what, describe(path).kmers);
}

static void build_exact(const char *input, const char *path, kmerfilt_options options)
{
    options.size = sizeof options;
    options.type = KMERFILT_EXACT;
    check(kmerfilt_build(&input, 1, path, &options, &error));
    print_kmers(path, path);
}

static void build_and_update(const char *const *genomes, const char *cram, const char *reference)
{
    build_exact(genomes[0], "dwv.kmf", (kmerfilt_options){0});
    build_exact(genomes[1], "vdv1.kmf", (kmerfilt_options){0});
    build_exact(genomes[0], "own.kmf", (kmerfilt_options){.subtract = &genomes[1], .subtract_count = 1});
    build_exact(genomes[0], "shared.kmf", (kmerfilt_options){.intersect = &genomes[1], .intersect_count = 1});
    build_exact(cram, "cram.kmf", (kmerfilt_options){.reference = reference});

    check(kmerfilt_merge((const char *[]){"dwv.kmf", "vdv1.kmf"}, 2, "union.kmf", NULL, &error));
    print_kmers("merged", "union.kmf");
    check(kmerfilt_remove(&genomes[1], 1, "union.kmf", NULL, &error));
    print_kmers("removed", "union.kmf");
    check(kmerfilt_add(&genomes[1], 1, "union.kmf", NULL, &error));
    print_kmers("added", "union.kmf");

    kmerfilt_options options = {.size = sizeof options, .small = true};
    check(kmerfilt_build(genomes, 1, "small.kmf", &options, &error));
    printf("small is static: %d\n", describe("small.kmf").type == KMERFILT_STATIC);
    options.type_given = true;
    printf("small and bloom: status %d\n", (int)kmerfilt_build(genomes, 1, "small.kmf", &options, &error));

    options = (kmerfilt_options){.size = sizeof options, .type = KMERFILT_EXACT, .labels = "file"};
    check(kmerfilt_build(genomes, 2, "panel.kmf", &options, &error));
    printf("labels: %" PRIu64 "\n", describe("panel.kmf").labels);
}

static void match_in_memory(const kmerfilt_index *panel)
{
    /* The start of DWV; the same with a changed base, which leaves no exact stretch, and a foreign end; and
     * neither virus. */
    const char *reads[] = {"CGATTTATGCCTTCCATAGCGAATTACGGTGCAACTAACAATTTTAGATAGTAGCCATGAACAAACATTA",
                           "CGATTTATGCCTTCCATAGCGAATTACGGTGCAACCAACAATTTTAGATAGTAGCCATGAACAAACATTAGATTACAGGC",
                           "GATTACAGGCTTAACCGTATGCACGTTGCATGCCGATAGG"};
    size_t lengths[] = {strlen(reads[0]), strlen(reads[1]), strlen(reads[2])};
    kmerfilt_rule rules[] = {{.size = sizeof *rules},
                             {.size = sizeof *rules, .sensitive = true},
                             {.size = sizeof *rules, .sensitive = true, .min_score = 200}};
    for (size_t r = 0; r < 3; r++) {
        bool matches[3];
        uint64_t covered[3];
        check(kmerfilt_match_many(panel, reads, lengths, 3, &rules[r], NULL, matches, covered, &error));
        for (size_t i = 0; i < 3; i++)
            printf("rule %zu, read %zu: match %d, covered %" PRIu64 "\n", r, i, matches[i], covered[i]);
    }

    kmerfilt_label_match found[2];
    size_t count;
    check(kmerfilt_match_labels(panel, reads[0], lengths[0], NULL, found, 2, &count, &error));
    for (size_t i = 0; i < count; i++) {
        uint64_t kmers;
        const char *name = kmerfilt_label(panel, found[i].label, &kmers);
        printf("%s, of %" PRIu64 " k-mers: hits %" PRIu64 ", covered %" PRIu64 "\n", name, kmers,
               found[i].hits, found[i].covered);
    }
}

/* Prints totals as reads/bases. */
static void screen(const char *what, const kmerfilt_index *const *indexes, size_t count, const char *input,
                   kmerfilt_screening screening)
{
    screening.size = sizeof screening;
    screening.inputs = &input;
    screening.input_count = 1;
    kmerfilt_bin bins[4] = {{0}};
    kmerfilt_totals totals = {.size = sizeof totals, .bins = bins, .bin_room = 4};
    check(kmerfilt_screen(indexes, count, &screening, NULL, &totals, &error));
    printf("%s: read %" PRIu64 "/%" PRIu64 ", matched %" PRIu64 "/%" PRIu64 ", short %" PRIu64, what,
           totals.reads, totals.bases, totals.reads_matched, totals.bases_matched, totals.reads_too_short);
    if (screening.classify) {
        for (size_t i = 0; i < 4; i++)
            printf(", bin %" PRIu64 "/%" PRIu64, bins[i].reads, bins[i].bases);
    } else {
        printf(", kept %" PRIu64, totals.reads_kept);
    }
    putchar('\n');
}

static void filter(const kmerfilt_index *panel, const char *reads)
{
    screen("deplete", &panel, 1, reads,
           (kmerfilt_screening){.interleaved = true,
                                .deplete = true,
                                .output = "out.clean1.fq",
                                .output2 = "out.clean2.fq",
                                .rest = "out.viral1.fq",
                                .rest2 = "out.viral2.fq",
                                .summary = "summary.json",
                                .multiqc = "totals_mqc.json",
                                .sample = "hive7"});
    screen("both", &panel, 1, "out.viral1.fq",
           (kmerfilt_screening){.mates = (const char *[]){"out.viral2.fq"}, .both = true});
    kmerfilt_rule rule = {.size = sizeof rule, .min_cover = 0.9};
    screen("one label", &panel, 1, reads,
           (kmerfilt_screening){.rule = &rule,
                                .labels = (const char *[]){"vdv1"},
                                .label_count = 1,
                                .mask = true,
                                .rename = "read",
                                .output = "out.masked.fq"});
    screen("no name check", &panel, 1, reads,
           (kmerfilt_screening){.mates = (const char *[]){"out.masked.fq"}, .no_name_check = true});
    screen("level 0", &panel, 1, reads,
           (kmerfilt_screening){.output = "stored.gz", .level = KMERFILT_LEVEL_0});
    screen("flagged mates", &panel, 1, "pair.sam", (kmerfilt_screening){.bam = true, .output = "alignments"});
    screen("single", &panel, 1, "pair.sam", (kmerfilt_screening){.single = true});
}

static void classify(const kmerfilt_index *panel, const char *reads)
{
    screen("labels", &panel, 1, reads,
           (kmerfilt_screening){.classify = true,
                                .interleaved = true,
                                .min_margin = 20,
                                .report = "report.tsv",
                                .assignments = "out.assignments.tsv"});
    kmerfilt_index *dwv = open_index("dwv.kmf", 0), *vdv1 = open_index("vdv1.kmf", 0);
    screen("indexes", (const kmerfilt_index *[]){dwv, vdv1}, 2, reads,
           (kmerfilt_screening){.classify = true,
                                .names = (const char *[]){"first", "second"},
                                .prefix = "out.bin",
                                .suffix = "fastq",
                                .table = "out.bins.tsv"});
    kmerfilt_close(dwv);
    kmerfilt_close(vdv1);
}

static bool cancel(void *listener, const char *phase, uint64_t done, uint64_t total)
{
    *(bool *)listener = *phase && (total == 0 || done <= total);
    return false;
}

static void hear(void *listener, bool warning, const char *message)
{
    if (warning && *message)
        *(bool *)listener = true;
}

static void use_callbacks(const char *reads)
{
    bool called = false;
    kmerfilt_progress *progress = cancel;
    kmerfilt_options options = {.size = sizeof options, .progress = progress, .listener = &called};
    kmerfilt_status status = kmerfilt_build(&reads, 1, "out.cancelled.kmf", &options, &error);
    printf("cancelled: %d, by the callback: %d\n", status == KMERFILT_ERR_CANCELLED, called);

    /* With one hit for a match, nearly every read matches this index by chance. */
    kmerfilt_index *small = open_index("small.kmf", 0);
    kmerfilt_rule rule = {.size = sizeof rule, .min_match = 31};
    kmerfilt_screening screening = {
        .size = sizeof screening, .inputs = &reads, .input_count = 1, .rule = &rule};
    bool warned = false;
    kmerfilt_notice *notice = hear;
    options = (kmerfilt_options){.size = sizeof options, .notice = notice, .listener = &warned};
    check(kmerfilt_screen((const kmerfilt_index *[]){small}, 1, &screening, &options, NULL, &error));
    printf("warned: %d\n", warned);
    kmerfilt_close(small);
}

int main(int argc, char **argv)
{
    if (argc != 6)
        return 2;
    build_and_update((const char *[]){argv[1], argv[2]}, argv[4], argv[5]);
    kmerfilt_index *panel = open_index("panel.kmf", KMERFILT_LOAD_COPY);
    match_in_memory(panel);
    filter(panel, argv[3]);
    classify(panel, argv[3]);
    kmerfilt_close(panel);
    use_callbacks(argv[3]);
    return 0;
}
