#include "base/bits.h"
#include "seqio/hts/bam_header.h"
#include "seqio/hts/bam_record.h"
#include "seqio/reader.h"
#include "support.h"

#include <arpa/inet.h>
#include <fcntl.h>
#include <htslib/bgzf.h>
#include <htslib/cram.h>
#include <htslib/sam.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#define CHR1 "ACGTTGCAAGGCTTAACCGGATATCGCGTAGCTAGGATCC"
#define CHR2 "TTGACCAGTACCGATTAGGCATGCAATCGGCTAAGTCCGA"
#define HEADER "@HD\tVN:1.6\n@SQ\tSN:one\tLN:40\n@SQ\tSN:two\tLN:40\n"
#define RECORDS                                                                    \
    "fwd\t0\tone\t1\t60\t7M\t*\t0\t0\tACGTTGC\tABCDEFG\tMM:Z:C+m,0;\tML:B:C,200\n" \
    "fwd\t256\tone\t2\t0\t4M\t*\t0\t0\t*\t*\n"                                     \
    "rev\t16\ttwo\t1\t60\t7M\t*\t0\t0\tTTGACRA\tABCDEFG\n"                         \
    "rev\t2048\ttwo\t3\t60\t4M\t*\t0\t0\tGACC\tIIII\n"                             \
    "pair\t77\t*\t0\t0\t*\t*\t0\t0\tACGN\t*\n"                                     \
    "pair\t141\t*\t0\t0\t*\t*\t0\t0\t*\t*\n"
#define READS "@fwd\nACGTTGC\n+\nABCDEFG\n@rev\nTYGTCAA\n+\nGFEDCBA\n@pair\nACGN\n+\n\"\"\"\"\n@pair\n\n+\n\n"

enum { SAM, BAM, CRAM, FORMATS };
enum { NO_OPTION = -1, BY_CHECKSUM = -2 }; /* The second: a CRAM writer finds its reference by REF_PATH. */

static kf_error err;
static kf_buffer fastq, bam_bytes, stored;
static size_t paired, batch_bytes;
static unsigned threads;

static void write_text(const char *path, const char *text)
{
    write_file(path, text, strlen(text));
}

static void prepare(void)
{
    threads = 1;
    batch_bytes = 100;
    hts_set_log_level(HTS_LOG_OFF);
    setenv("REF_PATH", "nowhere", 1); /* For the tests' own writing of CRAM. */
    write_text("writer.fa", ">one\n" CHR1 "\n>two\n" CHR2 "\n");
    write_text("in.sam", HEADER RECORDS);
}

static void load(const char *path)
{
    struct stat status;
    int fd = open(path, O_RDONLY);
    ck_assert(fd >= 0 && fstat(fd, &status) == 0);
    ASSERT_OK(kf_buffer_renew(&stored, (size_t)status.st_size, &err));
    stored.size = (size_t)read(fd, stored.data, (size_t)status.st_size);
    close(fd);
}

static void store(size_t size)
{
    unlink("in"); /* Some file systems sync a file that is overwritten, which is slow. */
    write_file("in", stored.data, size);
}

/* Has htslib copy a file into a format. `option` is set to 1. */
static void convert(const char *from, const char *to, int format, int option)
{
    htsFile *in = hts_open(from, "r"), *out = hts_open(to, format == SAM ? "w" : format == BAM ? "wb" : "wc");
    ck_assert(in && out);
    if (format == CRAM && option != CRAM_OPT_NO_REF && option != BY_CHECKSUM)
        ck_assert(hts_set_opt(out, CRAM_OPT_REFERENCE, "writer.fa") == 0);
    if (option >= 0)
        ck_assert(hts_set_opt(out, option, 1) == 0);
    sam_hdr_t *header = sam_hdr_read(in);
    bam1_t *record = bam_init1();
    ck_assert(header && sam_hdr_write(out, header) == 0);
    int result;
    while ((result = sam_read1(in, header, record)) >= 0)
        REQUIRE(sam_write1(out, header, record) >= 0, "cannot write");
    ck_assert(result == -1 && hts_close(out) == 0 && hts_close(in) == 0);
    bam_destroy1(record);
    sam_hdr_destroy(header);
}

static kf_status copy_batch(void *reader, kf_job *job, kf_error *error)
{
    const kf_batch *batch = kf_reader_batch(reader, job->slot);
    for (size_t i = 0; i < batch->count; i++) {
        paired += batch->mated[i] ? 2 : 0;
        KF_TRY(kf_bam_put_fastq(&batch->records[i], &fastq, error));
    }
    for (size_t i = 0; i < batch->alignment_counts[0]; i++)
        KF_TRY(kf_bam_put(batch->alignments[0][i].record, NULL, &bam_bytes, error));
    return KF_OK;
}

static kf_status copy_reads(kf_reader *reader, const char *path, kf_bam_header *header)
{
    fastq.size = bam_bytes.size = paired = 0;
    KF_TRY(kf_reader_open(reader, path, NULL, &err));
    REQUIRE(kf_reader_format(reader) == KF_FORMAT_ALIGNMENTS, "not taken for alignments");
    KF_TRY(kf_bam_header_admit(header, kf_alignments_header(kf_reader_input(reader, 0)->alignments), &err));
    KF_TRY(kf_bam_header_put(header, &bam_bytes, &err));
    KF_TRY(kf_reader_run(reader, &(kf_stage){KF_STAGE_SERIAL, copy_batch, reader}, 1, &err));
    return kf_buffer_append(&fastq, "", 1, &err);
}

static kf_status read_all(const char *path, const char *reference)
{
    kf_context context = {
        .threads = threads, .max_memory = UINT64_MAX, .batch_bytes = batch_bytes, .reference = reference};
    kf_reader_options options = {.pairing = KF_PAIRS_BY_FLAGS, .max_record = UINT64_MAX};
    kf_reader *reader;
    kf_bam_header header = {0};
    KF_TRY(kf_reader_create(&reader, &context, &options, &err));
    kf_status status = copy_reads(reader, path, &header);
    kf_bam_header_free(&header);
    kf_reader_free(reader);
    return status;
}

static void expect_reads(const char *path, const char *reference)
{
    ASSERT_OK(read_all(path, reference));
    ck_assert_str_eq(fastq.data, READS);
    ck_assert_uint_eq(paired, 2);
}

static void expect_error(const char *path, const char *reference, const char *words)
{
    err.message[0] = 0;
    REQUIRE(read_all(path, reference) != KF_OK && strstr(err.message, words) &&
                strncmp(err.message, path, strlen(path)) == 0,
            "no \"%s\" in \"%s\"", words, err.message);
}

/* The BAM that was put is, byte for byte, the one that htslib makes of in.sam. */
static void expect_bam_of_htslib(void)
{
    convert("in.sam", "expected.bam", BAM, NO_OPTION);
    BGZF *expected = bgzf_open("expected.bam", "r");
    ASSERT_OK(kf_buffer_renew(&stored, bam_bytes.size + 1, &err));
    ck_assert(expected && bgzf_read(expected, stored.data, bam_bytes.size + 1) == (ssize_t)bam_bytes.size);
    ck_assert(memcmp(stored.data, bam_bytes.data, bam_bytes.size) == 0 && bgzf_close(expected) == 0);
}

START_TEST(gives_primary_reads_on_their_own_strand)
{
    convert("in.sam", "in", _i, NO_OPTION);
    expect_reads("in", "writer.fa");
    if (_i != CRAM) {
        expect_bam_of_htslib();
    } else {
        ck_assert(memmem(bam_bytes.data, bam_bytes.size, "\tM5:", 4));
        ck_assert(memmem(bam_bytes.data, bam_bytes.size, "MMZC+m,0;", 9));
        ck_assert(!memmem(bam_bytes.data, bam_bytes.size, "MDZ", 3));
    }
    for (threads = 1; threads <= 2; threads++)
        for (batch_bytes = 1; batch_bytes < 400; batch_bytes += threads == 1 ? 1 : 37)
            expect_reads("in", "writer.fa");
}
END_TEST

START_TEST(moves_a_long_cigar_into_a_tag)
{
    int operations = 65535 + _i;
    FILE *out = fopen("in.sam", "w");
    ck_assert(out);
    fputs("@SQ\tSN:one\tLN:100000\nlong\t0\tone\t1\t60\t", out);
    for (int i = 0; i < operations; i++)
        fputs(i % 2 ? "1I" : "1M", out);
    fputs("\t*\t0\t0\t", out);
    for (int i = 0; i < operations; i++)
        fputc('C', out);
    fputs("\t*\tMM:Z:C+m,5;\tML:B:C,9\n", out);
    ck_assert(fclose(out) == 0);
    convert("in.sam", "in.bam", BAM, NO_OPTION);
    for (int from_bam = 0; from_bam < 2; from_bam++) {
        ASSERT_OK(read_all(from_bam ? "in.bam" : "in.sam", NULL));
        expect_bam_of_htslib();
    }
}
END_TEST

START_TEST(reads_untidy_sam_and_names_a_bad_record)
{
    write_text("in", "\xef\xbb\xbf" HEADER "\r\n" RECORDS "\n\n");
    expect_reads("in", NULL);
    write_text("in", "a\t4\t*\t0\t0\t*\t*\t0\t0\tAC\tII\r\nb\t4\t*\t0\t0\t*\t*\t0\t0\tG\tJ");
    ASSERT_OK(read_all("in", NULL));
    ck_assert_str_eq(fastq.data, "@a\nAC\n+\nII\n@b\nG\n+\nJ\n");
    write_text("in", HEADER);
    ASSERT_OK(read_all("in", NULL));
    ck_assert_str_eq(fastq.data, "");
    write_text("in", HEADER RECORDS "cut\t4\t*\t0\t0\t*\t*\t0\t0\tACGT\tII");
    expect_error("in", NULL, "in: record 7: invalid or truncated SAM");
    write_text("in", RECORDS);
    expect_error("in", NULL, "samtools view -h");
}
END_TEST

static void put_record(kf_buffer *text, char name, uint16_t flag)
{
    kf_bam_fields fields = {.name_size = 2, .flags = flag};
    fields.size = sizeof fields - sizeof fields.size + fields.name_size;
    ASSERT_OK(kf_buffer_append(text, &fields, sizeof fields, &err));
    ASSERT_OK(kf_buffer_append(text, (char[]){name, 0}, fields.name_size, &err));
}

/* Time is linear if no record is read again for every block. So the test spoils one that has been read. With
 * `_i`, the file has ended and its template waits for its mate in another file. */
START_TEST(reads_a_long_run_of_secondary_records_once)
{
    enum { BLOCKS = 50, PER_BLOCK = 10, SPOILT_FROM = 3, LAST_WITH_RECORDS = 5 };
    kf_bam_stream stream = {.name = "in", .max_record = UINT64_MAX};
    kf_bam_chunk chunks[2] = {0};
    kf_block block = {0};
    size_t records = 0;
    for (unsigned number = 0; number <= BLOCKS; number++) {
        kf_bam_chunk *chunk = &chunks[number % 2];
        block.text.size = 0;
        block.last = number >= (_i ? LAST_WITH_RECORDS : BLOCKS);
        for (unsigned i = 0; i < PER_BLOCK && !(_i && number > LAST_WITH_RECORDS); i++)
            put_record(&block.text, 'a', records++ ? BAM_FSECONDARY : 0);
        if (number == 1) /* A buffer that moves is read again. */
            ASSERT_OK(kf_buffer_reserve(&stream.carry, KF_MIB, &err));
        if (number == SPOILT_FROM)
            ((kf_bam_fields *)(stream.carry.data + kf_bam_size(stream.carry.data)))->length = INT32_MAX;
        ASSERT_OK(kf_bam_join(&stream, chunk, &block, &err));
        ck_assert_uint_eq(kf_bam_chunk_reads(chunk), block.last);
        ASSERT_OK(kf_bam_keep(&stream, chunk, &block, number == BLOCKS, &err));
        ck_assert_uint_eq(chunk->alignments.size / sizeof(kf_alignment), number == BLOCKS ? records : 0);
    }
    for (size_t i = 0; i < records; i++)
        ck_assert_uint_eq(((const kf_alignment *)chunks[BLOCKS % 2].alignments.data)[i].read, 0);
    kf_bam_chunk_free(&chunks[0]);
    kf_bam_chunk_free(&chunks[1]);
    kf_bam_stream_free(&stream);
    kf_buffer_free(&block.text);
}
END_TEST

START_TEST(refuses_every_truncation)
{
    convert("in.sam", "whole", _i, NO_OPTION);
    load("whole");
    for (size_t size = 6; size < stored.size; size++) {
        store(size);
        expect_error("in", "writer.fa", "truncated");
    }
    int ends[2];
    size_t size = stored.size - (_i == BAM ? 28 : 38); /* All but the end marker. */
    ck_assert(pipe(ends) == 0 && write(ends[1], stored.data, size) == (ssize_t)size && close(ends[1]) == 0);
    ck_assert(dup2(ends[0], STDIN_FILENO) == 0);
    expect_error("/dev/stdin", "writer.fa", "end marker");
}
END_TEST

START_TEST(gives_no_wrong_reads_from_a_damaged_file)
{
    convert("in.sam", "whole", _i, NO_OPTION);
    load("whole");
    for (size_t at = 6; at < stored.size; at++) {
        stored.data[at] ^= 4;
        store(stored.size);
        stored.data[at] ^= 4;
        REQUIRE(read_all("in", "writer.fa") != KF_OK || strcmp(fastq.data, READS) == 0,
                "a change at %zu is not seen", at);
    }
}
END_TEST

START_TEST(refuses_files_joined_by_cat)
{
    convert("in.sam", "in", _i, NO_OPTION);
    load("in");
    int fd = open("in", O_WRONLY | O_APPEND);
    ck_assert(write(fd, stored.data, stored.size) == (ssize_t)stored.size && close(fd) == 0);
    expect_error("in", "writer.fa", "record 7");
}
END_TEST

START_TEST(needs_no_reference_if_the_cram_needs_none)
{
    convert("in.sam", "in", CRAM, _i ? CRAM_OPT_EMBED_REF : CRAM_OPT_NO_REF);
    expect_reads("in", NULL);
}
END_TEST

START_TEST(writes_nothing_beside_the_reference)
{
    static const char fasta[] =
        ">two\n" CHR2 "\n>one described\nacgttgcaaggcttaaccgg\natatcgcgtagctaggatcc\n";
    static const char path[] = "folder/a##idx##b.fa";
    convert("in.sam", "in", CRAM, NO_OPTION);
    ck_assert(mkdir("folder", 0700) == 0 && setenv("TMPDIR", "folder", 1) == 0);
    BGZF *out = bgzf_open(path, _i ? "w" : "wu");
    ck_assert(out && bgzf_write(out, fasta, sizeof fasta - 1) > 0 && bgzf_close(out) == 0);
    expect_reads("in", path);
    ck_assert(unlink(path) == 0 && rmdir("folder") == 0);
}
END_TEST

START_TEST(refuses_a_wrong_reference)
{
    convert("in.sam", "in", CRAM, _i ? CRAM_OPT_MULTI_SEQ_PER_SLICE : NO_OPTION);
    expect_error("in", NULL, "needs " KF_SETTING("reference"));
    write_text("other.fa", ">one\n" CHR2 "\n>two\n" CHR1 "\n");
    expect_error("in", "other.fa", "written with");
    write_text("other.fa", ">one\n" CHR1 "\n");
    expect_error("in", "other.fa", "written with");
    write_text("other.fa", "no FASTA\n");
    expect_error("in", "other.fa", "must be FASTA");
    expect_error("in", ".", "not a regular file");
}
END_TEST

START_TEST(never_connects_for_a_reference)
{
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    socklen_t size = sizeof address;
    int listener = socket(AF_INET, SOCK_STREAM, 0);
    ck_assert(bind(listener, (struct sockaddr *)&address, size) == 0 && listen(listener, 8) == 0 &&
              getsockname(listener, (struct sockaddr *)&address, &size) == 0);
    setenv("no_proxy", "*", 1);
    alarm(60); /* Nobody answers, so a request would wait for ever. */
    char url[64], text[1024];
    snprintf(url, sizeof url, "http://127.0.0.1:%d/ref.fa", ntohs(address.sin_port));

    /* With M5 given, and the reference found by it, the writer leaves UR as it is. */
    static const char *const sums[] = {"dd680589efd9a8c98b776afdd0bcf20c",
                                       "e8c8d7826769bd7f7e93bb7c9ad70d02"};
    write_text(sums[0], CHR1);
    write_text(sums[1], CHR2);
    snprintf(text, sizeof text,
             "@SQ\tSN:one\tLN:40\tM5:%s\tUR:%s\tUR:%s\n@SQ\tSN:two\tLN:40\tM5:%s\tUR:%s\n" RECORDS, sums[0],
             url, url, sums[1], url);
    write_text("in.sam", text);
    setenv("REF_PATH", "./%s", 1);
    convert("in.sam", "in", CRAM, BY_CHECKSUM);

    expect_error("in", NULL, "needs " KF_SETTING("reference"));
    setenv("REF_PATH", url, 1);
    expect_error("in", NULL, "needs " KF_SETTING("reference"));
    write_text("half.fa", ">one\n" CHR1 "\n");
    expect_error("in", "half.fa", KF_SETTING("reference"));
    expect_error("in", url, "cannot open the local file");
    expect_reads("in", "writer.fa");
    ck_assert(memmem(bam_bytes.data, bam_bytes.size, url, strlen(url)));
    ck_assert_int_eq(poll(&(struct pollfd){listener, POLLIN, 0}, 1, 0), 0);
    alarm(0);
    close(listener);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, prepare, NULL);
    tcase_add_loop_test(tests, gives_primary_reads_on_their_own_strand, SAM, FORMATS);
    tcase_add_loop_test(tests, moves_a_long_cigar_into_a_tag, 0, 2);
    tcase_add_test(tests, reads_untidy_sam_and_names_a_bad_record);
    tcase_add_loop_test(tests, reads_a_long_run_of_secondary_records_once, 0, 2);
    tcase_add_loop_test(tests, refuses_every_truncation, BAM, FORMATS);
    tcase_add_loop_test(tests, gives_no_wrong_reads_from_a_damaged_file, BAM, FORMATS);
    tcase_add_loop_test(tests, refuses_files_joined_by_cat, SAM, FORMATS);
    tcase_add_loop_test(tests, needs_no_reference_if_the_cram_needs_none, 0, 2);
    tcase_add_loop_test(tests, writes_nothing_beside_the_reference, 0, 2);
    tcase_add_loop_test(tests, refuses_a_wrong_reference, 0, 2);
    tcase_add_test(tests, never_connects_for_a_reference);
}
