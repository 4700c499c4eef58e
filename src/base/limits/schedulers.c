#include "base/limits/schedulers.h"

#include "base/limits/limit_files.h"

#include <ctype.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>
#include <unistd.h>

/* More than any host has. It keeps sums of nonsense from overflowing. */
enum { MOST_CPUS = 1 << 16 };

/* Schedulers name a host with or without its domain. */
static bool is_this_host(const char *name)
{
    char own[HOST_NAME_MAX + 1] = "";
    if (gethostname(own, sizeof own - 1) != 0)
        return false;
    size_t length = strcspn(own, ".");
    return strcspn(name, ". \n") == length && strncasecmp(name, own, length) == 0;
}

static const char *next_word(const char *text)
{
    text += strcspn(text, " ");
    return text + strspn(text, " ");
}

/* Of text that starts "HOST SLOTS": the slots, or 0. */
static uint64_t slots_of(const char *text)
{
    uint64_t slots = kf_parse_limit(next_word(text), " \n");
    return slots == KF_NO_LIMIT ? 0 : kf_smaller(slots, MOST_CPUS);
}

/* LSF lists a job's hosts as "HOST SLOTS HOST SLOTS ...". */
static uint64_t lsf_slots_here(void)
{
    const char *list = getenv("LSB_MCPU_HOSTS");
    if (!list)
        return KF_NO_LIMIT;
    uint64_t slots = 0;
    for (list += strspn(list, " "); *list; list = next_word(next_word(list)))
        slots += is_this_host(list) ? slots_of(list) : 0;
    return slots ? slots : KF_NO_LIMIT;
}

/* Adds up what `count` gives for the lines that start with this host, in the file that a variable names. */
static uint64_t sum_for_this_host(const char *variable, uint64_t (*count)(const char *line))
{
    const char *path = getenv(variable);
    FILE *file = path ? fopen(path, "re") : NULL;
    if (!file)
        return 0;
    uint64_t sum = 0;
    for (char line[PATH_MAX]; fgets(line, sizeof line, file);)
        sum += is_this_host(line) ? count(line) : 0;
    fclose(file);
    return sum;
}

/* Grid Engine writes a line "HOST SLOTS QUEUE ..." for each queue that a parallel job uses on each host. */
static uint64_t grid_engine_cpus(void)
{
    uint64_t here = sum_for_this_host("PE_HOSTFILE", slots_of), on_all_hosts = kf_limit_variable("NSLOTS");
    return here ? kf_smaller(here, on_all_hosts) : on_all_hosts;
}

/* The CPUs in a list such as "0,1,8-11". */
static uint64_t cpus_in_list(const char *list)
{
    uint64_t cpus = 0;
    for (char *end; list && isdigit((unsigned char)*list); list = *end == ',' ? end + 1 : NULL) {
        uint64_t first = strtoull(list, &end, 10), last = *end == '-' ? strtoull(end + 1, &end, 10) : first;
        if (last >= first && last - first < MOST_CPUS)
            cpus += last - first + 1;
    }
    return cpus;
}

/* Of a line "HOST CPU,CPU,... ...", which LSF writes for each task that has an affinity. */
static uint64_t cpus_of_task(const char *line)
{
    return cpus_in_list(next_word(line));
}

/* With `affinity[core(N)]`, each of LSF's slots has several cores. Tasks that share CPUs are counted twice,
 * but they are bound to those CPUs, so the affinity mask has the true number. */
static uint64_t lsf_cpus(void)
{
    uint64_t slots = kf_smaller(lsf_slots_here(), kf_limit_variable("LSB_DJOB_NUMPROC"));
    uint64_t bound = sum_for_this_host("LSB_AFFINITY_HOSTFILE", cpus_of_task);
    if (bound == 0) /* A container may not see the file. */
        bound = cpus_in_list(getenv("LSB_BIND_CPU_LIST"));
    return KF_MAX(slots, bound);
}

static uint64_t one_cpu(const char *line)
{
    (void)line;
    return 1;
}

/* Torque's count for each node is 1 under `-l procs=N`, but its file names a host once for each core. The
 * file alone would not do: PBS Professional writes one of that name with a line for each MPI process. */
static uint64_t torque_cpus(void)
{
    uint64_t per_node = kf_limit_variable("PBS_NUM_PPN");
    if (per_node == KF_NO_LIMIT)
        return KF_NO_LIMIT;
    uint64_t listed = sum_for_this_host("PBS_NODEFILE", one_cpu);
    return KF_MAX(per_node, listed);
}

uint64_t kf_scheduler_cpus(void)
{
    const uint64_t counts[] = {
        kf_limit_variable("SLURM_CPUS_PER_TASK"), /* Only if the job asked for CPUs by task. */
        kf_limit_variable("SLURM_CPUS_ON_NODE"),
        kf_limit_variable("NCPUS"), /* PBS Professional and OpenPBS, on this node. */
        torque_cpus(),
        grid_engine_cpus(),
        lsf_cpus(),
    };
    uint64_t cpus = KF_NO_LIMIT;
    for (size_t i = 0; i < KF_COUNT_OF(counts); i++)
        cpus = kf_smaller(cpus, counts[i]);
    return cpus;
}
