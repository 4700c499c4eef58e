#include "seqio/files.h"

#include "base/files/fileio.h"

#include <sys/stat.h>
#include <unistd.h>

uint64_t kf_total_bytes(const char *const *paths, size_t count)
{
    uint64_t total = 0;
    for (size_t i = 0; i < count; i++) {
        struct stat info;
        if (!paths[i])
            continue;
        if ((kf_is_standard(paths[i]) ? fstat(STDIN_FILENO, &info) : stat(paths[i], &info)) != 0 ||
            !S_ISREG(info.st_mode))
            return 0;
        total += (uint64_t)info.st_size;
    }
    return total;
}

kf_status kf_check_inputs(const char *const *paths, size_t count, bool *stdin_used, kf_error *err)
{
    for (size_t i = 0; i < count; i++) {
        if (!kf_is_standard(paths[i]) && access(paths[i], R_OK) != 0)
            return kf_fail_errno(err, "%s", paths[i]);
        if (kf_is_standard(paths[i]) && *stdin_used)
            return kf_fail(err, KF_ERR_USAGE, "stdin (-) can be read only once");
        *stdin_used |= kf_is_standard(paths[i]);
    }
    return KF_OK;
}
