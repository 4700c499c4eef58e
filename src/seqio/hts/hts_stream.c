#include "seqio/hts/hts_stream.h"

#include "base/bits.h"

#include <errno.h>

/* This is htslib's interface for stream plugins, from hfile_internal.h. It is not public: the library exports
 * it, but does not install that header. The public streams read a descriptor or one fixed buffer. A
 * descriptor would need a thread to fill a pipe, and a buffer a new decoder for each CRAM container.
 * CMakeLists.txt checks that hfile_init links, and that hFILE has the fields that are used here. */
struct hFILE_backend {
    ssize_t (*read)(hFILE *stream, void *data, size_t size);
    ssize_t (*write)(hFILE *stream, const void *data, size_t size);
    off_t (*seek)(hFILE *stream, off_t offset, int whence);
    int (*flush)(hFILE *stream);
    int (*close)(hFILE *stream);
};
hFILE *hfile_init(size_t struct_size, const char *mode, size_t capacity);

typedef struct {
    hFILE base;
    kf_supplier *supply;
    void *context;
    const char *data;
    size_t size;
    kf_status status;
    kf_error error;
} memory_stream;

static ssize_t read_stream(hFILE *base, void *data, size_t size)
{
    memory_stream *stream = (memory_stream *)base;
    if (stream->status == KF_OK && stream->size == 0 && stream->supply)
        stream->status = stream->supply(stream->context, &stream->data, &stream->size, &stream->error);
    if (stream->status != KF_OK) {
        errno = EIO;
        return -1;
    }
    size = KF_MIN(size, stream->size);
    if (size > 0) {
        memcpy(data, stream->data, size);
        stream->data += size;
        stream->size -= size;
    }
    return (ssize_t)size;
}

static off_t refuse_seek(hFILE *base, off_t offset, int whence)
{
    (void)base, (void)offset, (void)whence;
    errno = ESPIPE;
    return -1;
}

static int close_stream(hFILE *base)
{
    (void)base;
    return 0;
}

kf_status kf_hts_stream_open(hFILE **stream, kf_supplier *supply, void *context, kf_error *err)
{
    static const struct hFILE_backend backend = {
        .read = read_stream, .seek = refuse_seek, .close = close_stream};
    memory_stream *made = (memory_stream *)hfile_init(sizeof *made, "r", 0);
    if (!made)
        return kf_fail_memory(err);
    *made = (memory_stream){.base = made->base, .supply = supply, .context = context};
    made->base.backend = &backend;
    *stream = &made->base;
    return KF_OK;
}

void kf_hts_stream_give(hFILE *stream, const char *data, size_t size)
{
    memory_stream *own = (memory_stream *)stream;
    own->data = data;
    own->size = size;
    stream->at_eof = 0;
}

kf_status kf_hts_stream_status(const hFILE *stream, kf_error *err)
{
    const memory_stream *own = (const memory_stream *)stream;
    if (own->status != KF_OK)
        *err = own->error;
    return own->status;
}
