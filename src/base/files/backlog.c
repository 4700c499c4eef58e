#include "base/files/backlog.h"

#include "base/bits.h"
#include "base/files/fileio.h"

#include <fcntl.h>
#include <unistd.h>

#define MOST_MEMORY_BYTES (3 * KF_MIB)
#define REFILL_BYTES KF_MIB

kf_status kf_backlog_add(kf_backlog *backlog, const char *data, size_t size, kf_error *err)
{
    kf_buffer *memory = &backlog->memory;
    size_t held = memory->size - backlog->taken;
    if (backlog->file_start == backlog->file_end && held + size <= MOST_MEMORY_BYTES) {
        if (backlog->taken > held) { /* Moving the bytes only then keeps the copying linear. */
            memmove(memory->data, memory->data + backlog->taken, held);
            memory->size = held;
            backlog->taken = 0;
        }
        return kf_buffer_append(memory, data, size, err);
    }
    if (!backlog->has_file)
        KF_TRY(kf_scratch_open(backlog->tmp_dir, &backlog->fd, err));
    backlog->has_file = true;
    KF_TRY(kf_write_at(backlog->fd, kf_scratch_folder(backlog->tmp_dir), data, size, backlog->file_end, err));
    backlog->file_end += size;
    return KF_OK;
}

static kf_status refill(kf_backlog *backlog, kf_error *err)
{
    size_t size = KF_MIN(backlog->file_end - backlog->file_start, REFILL_BYTES);
    backlog->taken = 0;
    KF_TRY(kf_buffer_renew(&backlog->memory, size, err));
    KF_TRY(kf_read_at(backlog->fd, kf_scratch_folder(backlog->tmp_dir), backlog->memory.data, size,
                      backlog->file_start, err));
    backlog->memory.size = size;
    /* Gives the disk space back, where the file system can. */
    (void)fallocate(backlog->fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, (off_t)backlog->file_start,
                    (off_t)size);
    backlog->file_start += size;
    if (backlog->file_start == backlog->file_end)
        backlog->file_start = backlog->file_end = 0;
    return KF_OK;
}

kf_status kf_backlog_front(kf_backlog *backlog, const char **data, size_t *size, kf_error *err)
{
    if (backlog->taken == backlog->memory.size)
        KF_TRY(refill(backlog, err));
    *data = backlog->memory.data + backlog->taken;
    *size = backlog->memory.size - backlog->taken;
    return KF_OK;
}

void kf_backlog_free(kf_backlog *backlog)
{
    if (backlog->has_file)
        close(backlog->fd);
    kf_buffer_free(&backlog->memory);
}
