/* Memory: growing byte buffers, and large zeroed tables. */
#pragma once

#include "base/error.h"

#include <stddef.h>

/* Vector code may read and write this many bytes past the capacity of a buffer or table. */
enum { KF_SLACK = 128 };

/* All zero is an empty buffer. */
typedef struct {
    char *data;
    size_t size;
    size_t capacity;
} kf_buffer;

KF_MUST_USE kf_status kf_buffer_grow(kf_buffer *buffer, size_t extra, kf_error *err);

/* Makes room for `extra` bytes after `size`. `data` may move, and is not null afterwards. */
KF_MUST_USE static inline kf_status kf_buffer_reserve(kf_buffer *buffer, size_t extra, kf_error *err)
{
    if (buffer->data && extra <= buffer->capacity - buffer->size)
        return KF_OK;
    return kf_buffer_grow(buffer, extra, err);
}

/* Empties the buffer and makes room for `size` bytes, for use as scratch space. */
KF_MUST_USE static inline kf_status kf_buffer_renew(kf_buffer *buffer, size_t size, kf_error *err)
{
    buffer->size = 0;
    return kf_buffer_reserve(buffer, size, err);
}

KF_MUST_USE kf_status kf_buffer_append(kf_buffer *buffer, const void *data, size_t size, kf_error *err);

/* Only a long record makes a batch this large. Its memory is given back at once: if kept for the next
 * batch, every slot and thread would come to hold as much. */
enum { KF_LONG_BATCH = 2 << 20 };

/* Empties the buffer, and gives its memory back if that is more than KF_LONG_BATCH. */
void kf_buffer_clear(kf_buffer *buffer);

void kf_buffer_swap(kf_buffer *a, kf_buffer *b);
void kf_buffer_free(kf_buffer *buffer);

/* Frees the `count` buffers of an allocated array, which may be null, and then the array. */
void kf_buffer_array_free(kf_buffer *buffers, size_t count);

/* Zeroed, page-aligned memory straight from the system, on huge pages if large; null on failure.
 * Pages that are never touched cost nothing. */
void *kf_pages_alloc(size_t size);
void kf_pages_free(void *pages, size_t size);
