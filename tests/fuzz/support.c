#include "support.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

/* A few bytes of xz or zstd may rightly ask for 2 GiB. That is then a failed allocation, not a finding. */
// NOLINTNEXTLINE(bugprone-reserved-identifier): the sanitizer looks this name up.
__attribute__((visibility("default"))) const char *__asan_default_options(void)
{
    return "allocator_may_return_null=1:max_allocation_size_mb=128:quarantine_size_mb=32";
}

void fail_at(const char *file, int line, const char *condition)
{
    fprintf(stderr, "%s:%d: not so: %s\n", file, line, condition);
    abort();
}

unsigned take(span *input)
{
    if (input->size == 0)
        return 0;
    input->size--;
    return *input->data++;
}

kf_cpu pick_cpu(unsigned choice)
{
    while (!kf_cpu_supported(choice % KF_CPU_PATHS))
        choice++;
    return choice % KF_CPU_PATHS;
}

kf_context context_on(kf_cpu cpu, size_t batch_bytes)
{
    return (kf_context){.threads = 1, .cpu = cpu, .max_memory = 256 * KF_MIB, .batch_bytes = batch_bytes};
}

void append(kf_buffer *buffer, const void *data, size_t size)
{
    kf_error err;
    REQUIRE(kf_buffer_append(buffer, data, size, &err) == KF_OK);
}

bool same_bytes(const kf_buffer *a, const kf_buffer *b)
{
    return a->size == b->size && (a->size == 0 || memcmp(a->data, b->data, a->size) == 0);
}

memory_file file_of(const void *data, size_t size)
{
    memory_file file = {.fd = memfd_create("case", MFD_CLOEXEC)};
    REQUIRE(file.fd >= 0 && pwrite(file.fd, size ? data : "", size, 0) == (ssize_t)size);
    snprintf(file.path, sizeof file.path, "/proc/self/fd/%d", file.fd);
    return file;
}
