/* What this process has been given to work with. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum { KF_MAX_THREADS = 1024, KF_USUAL_STACK_BYTES = 8 << 20 };

/* In these, `root` goes before the paths under /proc and /sys: "" but in tests. */

/* The smallest of the affinity mask, the cgroup CPU quota, $OMP_NUM_THREADS, and the CPUs that Slurm, Grid
 * Engine, LSF, PBS or Torque gave the job on this host. */
unsigned kf_default_threads(const char *root);

/* In bytes, the smallest of the machine's memory, the cgroup limit, Slurm's allocation, RLIMIT_AS and
 * RLIMIT_DATA. */
uint64_t kf_default_memory(const char *root);

/* The bytes that this process could take now, and leave a quarter of each limit free: each that
 * kf_default_memory knows. Cached files count as free. */
uint64_t kf_spare_memory(const char *root);

/* Whether RLIMIT_AS or RLIMIT_DATA is set. Unlike a cgroup, they count memory that is reserved but unused. */
bool kf_address_space_is_limited(void);

/* The bytes that those limits would still let this process reserve, once it had mapped files of `file_bytes`
 * for reading. UINT64_MAX if neither is set. */
uint64_t kf_address_space_left(uint64_t file_bytes);

/* What each further thread reserves for its stack. */
uint64_t kf_thread_stack_bytes(void);
