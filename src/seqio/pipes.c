#include "seqio/pipes.h"

#include "base/bits.h"
#include "base/files/backlog.h"
#include "base/files/fileio.h"
#include "base/files/place.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

/* A pipe without a backlog may be the one that the reader waits for, and its next bytes may lie any distance
 * ahead: in a compression block that is not full yet, or among reads of which few go there. That cannot be
 * told from a reader that is merely busy. So whenever no pipe has taken a byte for some time, the backlog
 * that is allowed doubles, and so does that time. A busy reader thus costs scratch space in proportion to its
 * longest pause, and one that waits is always served in the end. */
#define FIRST_ALLOWANCE_BYTES (2 * KF_MIB)
enum { FIRST_STALL_MILLISECONDS = 200, MOST_STALL_MILLISECONDS = 1 << 30 };

/* A FIFO cannot be polled for a reader, so opening it is tried this often. */
enum { OPEN_RETRY_MILLISECONDS = 5 };

typedef struct {
    char *path; /* Null if the output is no pipe, or has been closed. */
    const char *name;
    int fd; /* -1 until it has a reader. */
    bool is_socket;
    bool may_block; /* The descriptor is shared with other processes, so its flags are not ours to set. */
    kf_backlog backlog;
} pipe_output;

struct kf_pipes {
    size_t count;
    uint64_t allowance;
    int stall_limit;
    struct pollfd *watched;
    pipe_output outputs[];
};

bool kf_is_pipe(const char *path)
{
    struct stat info;
    return kf_stat_path(path, STDOUT_FILENO, &info) && (S_ISFIFO(info.st_mode) || S_ISSOCK(info.st_mode));
}

/* The descriptor that a name such as "-", /dev/stdout or /dev/fd/63 stands for, or -1. Opening those again
 * fails for a socket, and for a pipe that another user made. */
static int inherited_descriptor(const char *path)
{
    static const char *const folders[] = {"/dev/fd/", "/proc/self/fd/"};
    if (kf_is_standard(path) || strcmp(path, "/dev/stdout") == 0)
        return STDOUT_FILENO;
    if (strcmp(path, "/dev/stderr") == 0)
        return STDERR_FILENO;
    for (size_t i = 0; i < KF_COUNT_OF(folders); i++)
        if (strncmp(path, folders[i], strlen(folders[i])) == 0)
            return (int)strtol(path + strlen(folders[i]), NULL, 10);
    return -1;
}

static kf_status try_to_open(pipe_output *o, kf_error *err)
{
    int inherited = inherited_descriptor(o->path);
    o->may_block = inherited >= 0;
    o->fd = inherited >= 0 ? fcntl(inherited, F_DUPFD_CLOEXEC, STDERR_FILENO + 1)
                           : open(o->path, O_WRONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
    bool no_reader_yet = o->fd < 0 && !o->is_socket && (errno == ENXIO || errno == EINTR);
    if (o->fd < 0)
        return no_reader_yet ? KF_OK : kf_fail_errno(err, "%s: cannot open for writing", o->name);
    if ((fcntl(o->fd, F_GETFL) & O_ACCMODE) == O_RDONLY)
        return kf_fail(err, KF_ERR_IO, "%s: it is open for reading only", o->name);
    return KF_OK;
}

/* As write, but it never waits. A pipe that polls as ready has room for PIPE_BUF bytes. */
static ssize_t write_now(const pipe_output *o, const char *data, size_t size)
{
    if (o->is_socket)
        return send(o->fd, data, size, MSG_DONTWAIT);
    if (o->may_block && poll(&(struct pollfd){o->fd, POLLOUT, 0}, 1, 0) <= 0) {
        errno = EAGAIN;
        return -1;
    }
    return write(o->fd, data, o->may_block ? KF_MIN(size, PIPE_BUF) : size);
}

/* Writes as many of the bytes as the pipe takes at once. */
static kf_status offer(const pipe_output *o, const char *data, size_t size, size_t *taken, kf_error *err)
{
    for (*taken = 0; o->fd >= 0 && *taken < size;) {
        ssize_t put = write_now(o, data + *taken, size - *taken);
        if (put > 0)
            *taken += (size_t)put;
        else if (put == 0 || errno == EAGAIN || errno == EINTR)
            break;
        else if (errno == EPIPE || errno == ECONNRESET)
            return kf_fail(err, KF_ERR_CLOSED, "%s: the reader has closed the pipe", o->name);
        else
            return kf_fail_errno(err, "%s: cannot write", o->name);
    }
    return KF_OK;
}

static kf_status offer_backlog(pipe_output *o, kf_error *err)
{
    if (o->fd < 0)
        KF_TRY(try_to_open(o, err));
    for (size_t size = 0, taken = 0; taken == size && kf_backlog_size(&o->backlog) > 0;) {
        const char *data;
        KF_TRY(kf_backlog_front(&o->backlog, &data, &size, err));
        KF_TRY(offer(o, data, size, &taken, err));
        o->backlog.taken += taken;
    }
    return KF_OK;
}

kf_status kf_pipes_write(kf_pipes *pipes, size_t number, const char *data, size_t size, kf_error *err)
{
    pipe_output *o = &pipes->outputs[number];
    size_t taken = 0;
    if (kf_backlog_size(&o->backlog) == 0)
        KF_TRY(offer(o, data, size, &taken, err));
    return taken == size ? KF_OK : kf_backlog_add(&o->backlog, data + taken, size - taken, err);
}

typedef struct {
    uint64_t bytes, largest; /* Of the backlogs. */
    size_t open, unopened;
    bool starved; /* An open pipe has no backlog. */
} backlog_state;

/* Moves what can be moved, and lists the pipes that have more. */
static kf_status offer_all(kf_pipes *pipes, backlog_state *state, kf_error *err)
{
    *state = (backlog_state){0};
    for (size_t i = 0; i < pipes->count; i++) {
        pipe_output *o = &pipes->outputs[i];
        pipes->watched[i] = (struct pollfd){-1, POLLOUT, 0};
        if (!o->path)
            continue;
        KF_TRY(offer_backlog(o, err));
        uint64_t waiting = kf_backlog_size(&o->backlog);
        state->bytes += waiting;
        state->largest = KF_MAX(state->largest, waiting);
        state->open += o->fd >= 0;
        state->unopened += o->fd < 0;
        state->starved |= o->fd >= 0 && waiting == 0;
        if (waiting > 0)
            pipes->watched[i].fd = o->fd;
    }
    return KF_OK;
}

/* Waits until a pipe has room, for at most `milliseconds` unless that is -1, and adds the time to `*waited`.
 */
static kf_status await_room(kf_pipes *pipes, const backlog_state *state, int milliseconds, int *waited,
                            kf_error *err)
{
    if (state->unopened > 0)
        milliseconds = OPEN_RETRY_MILLISECONDS;
    int ready = poll(pipes->watched, pipes->count, milliseconds);
    if (ready < 0 && errno != EINTR)
        return kf_fail_errno(err, "cannot wait for the outputs' readers");
    if (ready == 0)
        *waited = KF_MIN(*waited + milliseconds, MOST_STALL_MILLISECONDS);
    return KF_OK;
}

kf_status kf_pipes_make_room(kf_pipes *pipes, kf_error *err)
{
    uint64_t before = 0;
    for (int stalled = 0;;) {
        backlog_state state;
        KF_TRY(offer_all(pipes, &state, err));
        if (state.largest <= pipes->allowance)
            return KF_OK;
        if (state.bytes != before || !state.starved)
            stalled = 0;
        before = state.bytes;
        if (stalled >= pipes->stall_limit) {
            pipes->allowance = 2 * state.largest;
            pipes->stall_limit = 2 * KF_MIN(pipes->stall_limit, MOST_STALL_MILLISECONDS / 2);
            return KF_OK;
        }
        KF_TRY(await_room(pipes, &state, state.starved ? pipes->stall_limit - stalled : -1, &stalled, err));
    }
}

/* A reader may open its pipes in any order, or read from one before it opens the next. Waiting a little for
 * all of them means that it sees their end, and does not hang, if the run fails at once. */
static kf_status await_readers(kf_pipes *pipes, kf_error *err)
{
    for (int waited = 0; waited < FIRST_STALL_MILLISECONDS;) {
        backlog_state state;
        KF_TRY(offer_all(pipes, &state, err));
        if (state.unopened == 0)
            break;
        if (state.open == 0)
            waited = 0;
        KF_TRY(await_room(pipes, &state, -1, &waited, err));
    }
    return KF_OK;
}

kf_status kf_pipes_open(kf_pipes **opened, const char *const *paths, size_t count, const char *tmp_dir,
                        kf_error *err)
{
    kf_pipes *pipes = *opened = calloc(1, sizeof *pipes + count * sizeof(pipe_output));
    if (!pipes)
        return kf_fail_memory(err);
    *pipes = (kf_pipes){count, FIRST_ALLOWANCE_BYTES, FIRST_STALL_MILLISECONDS,
                        calloc(count, sizeof(struct pollfd))};
    if (!pipes->watched)
        return kf_fail_memory(err);
    for (size_t i = 0; i < count; i++) {
        struct stat info;
        if (!paths[i])
            continue;
        char *path = strdup(paths[i]);
        if (!path)
            return kf_fail_memory(err);
        pipes->outputs[i] = (pipe_output){path, kf_is_standard(path) ? "stdout" : path, -1,
                                          kf_stat_path(path, STDOUT_FILENO, &info) && S_ISSOCK(info.st_mode),
                                          .backlog = {tmp_dir}};
    }
    return await_readers(pipes, err);
}

static void close_output(pipe_output *o)
{
    if (o->fd >= 0)
        close(o->fd);
    kf_backlog_free(&o->backlog);
    free(o->path);
    o->path = NULL;
}

kf_status kf_pipes_finish(kf_pipes *pipes, kf_error *err)
{
    for (;;) {
        backlog_state state;
        KF_TRY(offer_all(pipes, &state, err));
        for (pipe_output *o = pipes->outputs; o < pipes->outputs + pipes->count; o++)
            if (o->path && o->fd >= 0 && kf_backlog_size(&o->backlog) == 0)
                close_output(o);
        if (state.bytes == 0 && state.unopened == 0)
            return KF_OK;
        KF_TRY(await_room(pipes, &state, -1, &(int){0}, err));
    }
}

void kf_pipes_free(kf_pipes *pipes)
{
    if (!pipes)
        return;
    for (pipe_output *o = pipes->outputs; o < pipes->outputs + pipes->count; o++) {
        if (o->path && o->fd < 0) /* Releases a reader that has come meanwhile. */
            o->fd = open(o->path, O_WRONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
        if (o->path)
            close_output(o);
    }
    free(pipes->watched);
    free(pipes);
}
