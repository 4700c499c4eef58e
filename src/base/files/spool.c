#include "base/files/spool.h"

#include "base/files/fileio.h"
#include "base/sort.h"

#include <stdlib.h>
#include <unistd.h>

/* The bytes are held twice, and each append has three numbers and perhaps the start of a piece. */
#define GATHERED_BYTES (KF_SPOOL_BYTES / 3)
enum { APPEND_BYTES = 3 * sizeof(uint64_t) + sizeof(kf_spool_piece), STREAM_SHIFT = 32 };

kf_status kf_spool_init(kf_spool *spool, const char *folder, uint32_t streams, kf_error *err)
{
    *spool = (kf_spool){folder, -1, .last = calloc(streams, sizeof(kf_spool_piece))};
    return spool->last ? KF_OK : kf_fail_memory(err);
}

kf_status kf_spool_append(kf_spool *spool, uint32_t stream, const void *data, size_t size, kf_error *err)
{
    uint64_t count = spool->order.size / sizeof(uint64_t), key = (uint64_t)stream << STREAM_SHIFT | count;
    KF_TRY(kf_buffer_append(&spool->bytes, data, size, err));
    KF_TRY(kf_buffer_append(&spool->ends, &spool->bytes.size, sizeof(size_t), err));
    KF_TRY(kf_buffer_append(&spool->order, &key, sizeof key, err));
    return spool->bytes.size + count * APPEND_BYTES < GATHERED_BYTES ? KF_OK : kf_spool_flush(spool, err);
}

kf_status kf_spool_flush(kf_spool *spool, kf_error *err)
{
    size_t count = spool->order.size / sizeof(uint64_t);
    if (count == 0)
        return KF_OK;
    KF_TRY(kf_buffer_reserve(&spool->order, spool->order.size, err));
    uint64_t *order = (uint64_t *)spool->order.data;
    const size_t *ends = (const size_t *)spool->ends.data;
    kf_sort(order, order + count, count);
    spool->grouped.size = 0;
    for (size_t i = 0; i < count; i++) {
        kf_spool_piece *last = &spool->last[order[i] >> STREAM_SHIFT];
        if (i == 0 || order[i] >> STREAM_SHIFT != order[i - 1] >> STREAM_SHIFT) {
            KF_TRY(kf_buffer_append(&spool->grouped, last, sizeof *last, err));
            *last = (kf_spool_piece){spool->written + spool->grouped.size};
        }
        size_t number = (uint32_t)order[i], start = number ? ends[number - 1] : 0;
        KF_TRY(kf_buffer_append(&spool->grouped, spool->bytes.data + start, ends[number] - start, err));
        last->bytes += ends[number] - start;
    }
    if (spool->fd < 0)
        KF_TRY(kf_scratch_open(spool->folder, &spool->fd, err));
    KF_TRY(kf_write_at(spool->fd, kf_scratch_folder(spool->folder), spool->grouped.data, spool->grouped.size,
                       spool->written, err));
    spool->written += spool->grouped.size;
    spool->bytes.size = spool->ends.size = spool->order.size = 0;
    return KF_OK;
}

kf_status kf_spool_read(kf_spool *spool, uint32_t stream, kf_spool_taker *take, void *context, kf_error *err)
{
    const char *name = kf_scratch_folder(spool->folder);
    kf_buffer *pieces = &spool->ends;
    pieces->size = 0;
    for (kf_spool_piece piece = spool->last[stream]; piece.bytes > 0;) {
        KF_TRY(kf_buffer_append(pieces, &piece, sizeof piece, err));
        KF_TRY(kf_read_at(spool->fd, name, &piece, sizeof piece, piece.offset - sizeof piece, err));
    }
    for (size_t i = pieces->size / sizeof(kf_spool_piece); i-- > 0;) {
        kf_spool_piece piece = ((const kf_spool_piece *)pieces->data)[i];
        KF_TRY(kf_buffer_renew(&spool->bytes, piece.bytes, err));
        KF_TRY(kf_read_at(spool->fd, name, spool->bytes.data, piece.bytes, piece.offset, err));
        KF_TRY(take(context, spool->bytes.data, piece.bytes, err));
    }
    return KF_OK;
}

void kf_spool_free(kf_spool *spool)
{
    if (spool->last && spool->fd >= 0)
        close(spool->fd);
    free(spool->last);
    kf_buffer_free(&spool->bytes);
    kf_buffer_free(&spool->ends);
    kf_buffer_free(&spool->order);
    kf_buffer_free(&spool->grouped);
}
