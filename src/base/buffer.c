#include "base/buffer.h"

#include "base/limits/huge_pages.h"

#include <stdlib.h>
#include <sys/mman.h>

#define LARGEST (SIZE_MAX / 4)

kf_status kf_buffer_grow(kf_buffer *buffer, size_t extra, kf_error *err)
{
    if (extra > LARGEST - buffer->size)
        return kf_fail_memory(err);
    size_t capacity = KF_MAX(buffer->size + extra, buffer->capacity + buffer->capacity / 2);
    char *data = realloc(buffer->data, capacity + KF_SLACK);
    if (!data)
        return kf_fail_memory(err);
    buffer->data = data;
    buffer->capacity = capacity;
    return KF_OK;
}

kf_status kf_buffer_append(kf_buffer *buffer, const void *data, size_t size, kf_error *err)
{
    KF_TRY(kf_buffer_reserve(buffer, size, err));
    if (size)
        memcpy(buffer->data + buffer->size, data, size);
    buffer->size += size;
    return KF_OK;
}

void kf_buffer_clear(kf_buffer *buffer)
{
    if (buffer->capacity > KF_LONG_BATCH)
        kf_buffer_free(buffer);
    buffer->size = 0;
}

void kf_buffer_swap(kf_buffer *a, kf_buffer *b)
{
    kf_buffer kept = *a;
    *a = *b;
    *b = kept;
}

void kf_buffer_free(kf_buffer *buffer)
{
    free(buffer->data);
    *buffer = (kf_buffer){0};
}

void kf_buffer_array_free(kf_buffer *buffers, size_t count)
{
    for (size_t i = 0; buffers && i < count; i++)
        free(buffers[i].data);
    free(buffers);
}

/* The kernel aligns a mapping to huge pages only if its length is a multiple of them. */
static size_t mapped_size(size_t size)
{
    return size < KF_HUGE_PAGE ? size + KF_SLACK : kf_round_up(size + KF_SLACK, KF_HUGE_PAGE);
}

void *kf_pages_alloc(size_t size)
{
    if (size > LARGEST)
        return NULL;
    void *pages = mmap(NULL, mapped_size(size), PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (pages == MAP_FAILED)
        return NULL;
    if (size >= KF_HUGE_PAGE)
        (void)madvise(pages, size, MADV_HUGEPAGE); /* Only a hint. */
    return pages;
}

void kf_pages_free(void *pages, size_t size)
{
    if (pages)
        munmap(pages, mapped_size(size));
}
