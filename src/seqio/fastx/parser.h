/* Turns a range of text into records. It keeps nothing between ranges: seqio/fastx/stream.h joins them. */
#pragma once

#include "base/buffer.h"
#include "seqio/fastx/text.h"

#include <stdint.h>

/* Records, with the letters that had to be copied to lie in one piece. All zero is empty. */
typedef struct {
    kf_buffer records;
    kf_buffer letters;
} kf_parsed;

static inline kf_record *kf_parsed_records(const kf_parsed *parsed)
{
    return (kf_record *)parsed->records.data;
}

static inline size_t kf_parsed_count(const kf_parsed *parsed)
{
    return parsed->records.size / sizeof(kf_record);
}

void kf_parsed_clear(kf_parsed *parsed);
void kf_parsed_free(kf_parsed *parsed);

/* Where in a line of FASTA a range starts or ends. */
typedef enum { KF_AT_LINE_START, KF_IN_TITLE, KF_IN_SEQUENCE } kf_line_position;

/* Free bytes before the letters of the first record. */
enum { KF_LETTERS_HEADROOM = 64 };

typedef struct {
    const kf_text_kernels *kernels;
    kf_format format;
    const char *at, *end; /* `*end` is a NUL. Parsing moves `at` to the first byte that was not used. */
    bool last;            /* The input ends at `end`, after a line end. */
    uint64_t line;        /* KF_FORMAT_LINES: the number of the line at `at`. */
    kf_parsed *out;       /* Replaced. */
    kf_record current;    /* After a failure, the title of the record at fault, if it has one. */
} kf_parser;

/* Reads every whole record from a place where one may start. The message of a KF_ERR_DATA gives only the
 * cause; the records before it are in `out`. */
KF_MUST_USE kf_status kf_parse(kf_parser *parser, kf_error *err);

/* Reads all the FASTA text, from `*place`, which it updates. The first record holds the rest of the
 * sequence, and of the title, that was open at the start; the last may go on in the next range. */
KF_MUST_USE kf_status kf_parse_pieces(kf_parser *parser, kf_line_position *place, kf_error *err);

KF_MUST_USE kf_status kf_check_title(size_t size, kf_error *err);
