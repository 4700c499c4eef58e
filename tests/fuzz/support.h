/* What the fuzz targets share. A target's first bytes are settings, and the rest is its subject. */
#ifndef KF_FUZZ_SUPPORT_H
#define KF_FUZZ_SUPPORT_H

#include "base/bits.h"
#include "base/buffer.h"
#include "base/context.h"

#include <stdbool.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

_Noreturn void fail_at(const char *file, int line, const char *condition);
#define REQUIRE(condition) ((condition) ? (void)0 : fail_at(__FILE__, __LINE__, #condition))

typedef struct {
    const uint8_t *data;
    size_t size;
} span;

/* Takes the next byte off the input; 0 at its end. */
unsigned take(span *input);

/* One of the paths that this CPU runs. */
kf_cpu pick_cpu(unsigned choice);

kf_context context_on(kf_cpu cpu, size_t batch_bytes);

void append(kf_buffer *buffer, const void *data, size_t size);
bool same_bytes(const kf_buffer *a, const kf_buffer *b);

/* A regular file that exists only in memory, until `fd` is closed. */
typedef struct {
    int fd;
    char path[32];
} memory_file;

memory_file file_of(const void *data, size_t size);

#endif
