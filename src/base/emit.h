/* Numbers, names and JSON as text. */
#pragma once

#include "base/buffer.h"

#include <stdbool.h>
#include <stdint.h>

/* These write at `out`, which has room, and return the end. */
enum { KF_NUMBER_ROOM = 21, KF_ESCAPE_ROOM = 4 };

/* A number, then a tab or line end. */
static inline char *kf_emit_number(char *out, uint64_t number, char after)
{
    char *end = out + 1;
    for (uint64_t rest = number; rest >= 10; rest /= 10)
        end++;
    for (char *digit = end; digit > out; number /= 10)
        *--digit = (char)('0' + number % 10);
    *end = after;
    return end + 1;
}

/* Any bytes as UTF-8 text without control characters: each other byte becomes \xNN. */
char *kf_emit_text(char *out, const char *bytes, size_t size);

static inline double kf_percent(uint64_t part, uint64_t whole)
{
    return whole ? 100 * (double)part / (double)whole : 0;
}

/* A document being put together. A failure sticks, and is returned by kf_document_status. */
typedef struct {
    kf_buffer text;
    bool failed;
    unsigned depth;
    bool follows; /* The next JSON value needs a comma before it. */
} kf_document;

void kf_print(kf_document *document, const char *format, ...) __attribute__((format(printf, 2, 3)));
void kf_print_text(kf_document *document, const char *bytes);
KF_MUST_USE kf_status kf_document_status(const kf_document *document, kf_error *err);

/* `key` is null within an array and at the top. `bracket` is one of { [ to open, and ] } to close. */
void kf_json_open(kf_document *document, const char *key, char bracket);
void kf_json_close(kf_document *document, char bracket);
void kf_json_string(kf_document *document, const char *key, const char *value);
void kf_json_count(kf_document *document, const char *key, uint64_t value);
void kf_json_flag(kf_document *document, const char *key, bool value);

/* null if it is not finite. */
void kf_json_real(kf_document *document, const char *key, double value);
