#include "seqio/endings.h"

#include "base/bits.h"
#include "base/files/fileio.h"

#include <strings.h>

typedef enum { OTHER, COMPRESSION, SEQUENCES, FASTA } meaning;

typedef struct {
    const char *text;
    meaning meaning;
    kf_output_kind output;
} ending;

static const ending endings[] = {
    {".gz", COMPRESSION, KF_OUTPUT_BGZF},      {".bgz", COMPRESSION, KF_OUTPUT_BGZF},
    {".bgzf", COMPRESSION, KF_OUTPUT_PLAIN}, /* As scripts have always got it. */
    {".zst", COMPRESSION, KF_OUTPUT_ZSTD},     {".zstd", COMPRESSION, KF_OUTPUT_ZSTD},
    {".xz", COMPRESSION, KF_OUTPUT_UNWRITTEN}, {".bz2", COMPRESSION, KF_OUTPUT_UNWRITTEN},
    {".lz4", OTHER, KF_OUTPUT_UNWRITTEN},      {".zip", OTHER, KF_OUTPUT_UNWRITTEN},
    {".fa", FASTA, KF_OUTPUT_PLAIN},           {".fasta", FASTA, KF_OUTPUT_PLAIN},
    {".fna", FASTA, KF_OUTPUT_PLAIN},          {".fq", SEQUENCES, KF_OUTPUT_PLAIN},
    {".fastq", SEQUENCES, KF_OUTPUT_PLAIN},    {".bam", SEQUENCES, KF_OUTPUT_BAM},
    {".sam", SEQUENCES, KF_OUTPUT_UNWRITTEN},  {".cram", SEQUENCES, KF_OUTPUT_UNWRITTEN},
};

/* The known ending of the name's first `size` bytes; else an empty one. */
static ending ending_of(const char *name, size_t size)
{
    for (size_t i = 0; i < KF_COUNT_OF(endings); i++) {
        size_t tail = strlen(endings[i].text);
        if (size >= tail && strncasecmp(name + size - tail, endings[i].text, tail) == 0)
            return endings[i];
    }
    return (ending){"", OTHER, KF_OUTPUT_PLAIN};
}

/* A name that is all ending, such as ".gz", is that of a hidden file. */
static size_t without_compression(const char *name)
{
    size_t size = strlen(name);
    ending last = ending_of(name, size);
    return last.meaning == COMPRESSION && size > strlen(last.text) ? size - strlen(last.text) : size;
}

kf_output_kind kf_output_kind_of(const char *path)
{
    return ending_of(path, strlen(path)).output;
}

bool kf_is_compressed_name(const char *path)
{
    return without_compression(path) < strlen(path);
}

bool kf_is_sequence_name(const char *path)
{
    return ending_of(path, without_compression(path)).meaning >= SEQUENCES;
}

bool kf_is_fasta_name(const char *path)
{
    return ending_of(path, without_compression(path)).meaning == FASTA;
}

kf_status kf_stem(char **stem, const char *path, kf_error *err)
{
    const char *slash = strrchr(path, '/'), *name = slash ? slash + 1 : path;
    if (kf_is_standard(path))
        name = "stdin";
    size_t size = without_compression(name);
    const char *dot = memrchr(name, '.', size);
    *stem = strndup(name, dot && dot != name ? (size_t)(dot - name) : size);
    return *stem ? KF_OK : kf_fail_memory(err);
}
