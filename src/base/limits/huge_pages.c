#include "base/limits/huge_pages.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

#ifndef MADV_COLLAPSE
#define MADV_COLLAPSE 25 /* Older kernels refuse it. */
#endif

static uint8_t *reserve_aligned(uint64_t bytes, int protection)
{
    uint8_t *wide = mmap(NULL, bytes + KF_HUGE_PAGE, protection, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (wide == MAP_FAILED)
        return NULL;
    uint64_t before = -(uintptr_t)wide % KF_HUGE_PAGE;
    if (before > 0)
        munmap(wide, before);
    munmap(wide + before + bytes, KF_HUGE_PAGE - before);
    return wide + before;
}

uint8_t *kf_map_aligned(int fd, uint64_t file_bytes)
{
    uint64_t bytes = kf_mapped_bytes(file_bytes);
    uint8_t *place = NULL;
    if (bytes >= KF_HUGE_PAGE && !(place = reserve_aligned(bytes, PROT_NONE)))
        return NULL;
    uint8_t *map = mmap(place, bytes, PROT_READ, MAP_SHARED | (place ? MAP_FIXED : 0), fd, 0);
    if (map != MAP_FAILED)
        return map;
    int cause = errno;
    if (place)
        munmap(place, bytes);
    errno = cause;
    return NULL;
}

uint8_t *kf_map_for_copy(uint64_t file_bytes)
{
    uint64_t bytes = kf_mapped_bytes(file_bytes);
    if (bytes < KF_HUGE_PAGE) {
        uint8_t *small = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        return small == MAP_FAILED ? NULL : small;
    }
    uint8_t *copy = reserve_aligned(bytes, PROT_READ | PROT_WRITE);
    if (copy)
        (void)madvise(copy, bytes, MADV_HUGEPAGE); /* Only a hint. */
    return copy;
}

void kf_unmap(uint8_t *map, uint64_t file_bytes)
{
    if (map)
        munmap(map, kf_mapped_bytes(file_bytes));
}

kf_residence kf_residence_of(const void *start, uint64_t bytes)
{
    static const char *const huge_fields[] = {"AnonHugePages:", "ShmemPmdMapped:", "FilePmdMapped:"};
    kf_residence found = {0};
    FILE *file = fopen("/proc/self/smaps", "re");
    bool inside = false;
    for (char line[512], *end; file && fgets(line, sizeof line, file);) {
        /* A mapping's lines start with one that gives its range, in hexadecimal. */
        uint64_t address = strtoull(line, &end, 16);
        if (*end == '-' && end > line)
            inside = address - (uintptr_t)start < bytes;
        const char *colon = strchr(line, ':');
        uint64_t amount = inside && colon ? strtoull(colon + 1, NULL, 10) * KF_KIB : 0;
        if (strncmp(line, "Rss:", strlen("Rss:")) == 0)
            found.resident += amount;
        for (size_t i = 0; i < KF_COUNT_OF(huge_fields); i++)
            if (strncmp(line, huge_fields[i], strlen(huge_fields[i])) == 0)
                found.huge += amount;
    }
    if (file)
        fclose(file);
    return found;
}

bool kf_collapse_pages(void *start, uint64_t bytes)
{
    return madvise(start, bytes, MADV_COLLAPSE) == 0;
}
