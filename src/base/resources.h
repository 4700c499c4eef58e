/* What this process has been given to work with. */
#ifndef KF_BASE_RESOURCES_H
#define KF_BASE_RESOURCES_H

#include <stdint.h>

enum { KF_MAX_THREADS = 1024 };

/* In both, `root` goes before the paths under /proc and /sys: "" but in tests. */

/* The smallest of the affinity mask, the cgroup CPU quota, $SLURM_CPUS_PER_TASK and $OMP_NUM_THREADS. */
unsigned kf_default_threads(const char *root);

/* In bytes, the smallest of the machine's memory, the cgroup limit and Slurm's allocation. */
uint64_t kf_default_memory(const char *root);

#endif
