/* The CPUs that a cluster's scheduler gave this job, by its variables and the files that they name. */
#pragma once

#include <stdint.h>

/* On this host, under Slurm, Grid Engine, LSF, PBS or Torque. UINT64_MAX if none of them says. */
uint64_t kf_scheduler_cpus(void);
