#include "base/limits/resources.h"

#include "base/limits/limit_files.h"
#include "base/limits/schedulers.h"

#include <ctype.h>
#include <omp.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

static uint64_t product(uint64_t a, uint64_t b)
{
    return a > KF_NO_LIMIT / b ? KF_NO_LIMIT : a * b;
}

static uint64_t cpus_of_quota(uint64_t quota, uint64_t period)
{
    return quota == KF_NO_LIMIT || period == KF_NO_LIMIT ? KF_NO_LIMIT : kf_div_up(quota, period);
}

static uint64_t group_cpus(const char *folder)
{
    return kf_smaller(cpus_of_quota(kf_read_limit(folder, "cpu.max", 0), kf_read_limit(folder, "cpu.max", 1)),
                      cpus_of_quota(kf_read_limit(folder, "cpu.cfs_quota_us", 0),
                                    kf_read_limit(folder, "cpu.cfs_period_us", 0)));
}

/* Past memory.high a process is not killed, but is slowed to a crawl. */
static uint64_t group_memory(const char *folder)
{
    return kf_smaller(
        kf_smaller(kf_read_limit(folder, "memory.max", 0), kf_read_limit(folder, "memory.high", 0)),
        kf_read_limit(folder, "memory.limit_in_bytes", 0));
}

unsigned kf_default_threads(const char *root)
{
    /* Not sched_getaffinity: under $OMP_PROC_BIND, OpenMP has already bound this thread to one CPU. */
    uint64_t threads = kf_smaller((uint64_t)omp_get_num_procs(), KF_MAX_THREADS);
    threads = kf_smaller(threads, kf_cgroup_limit(root, "cpu", group_cpus));
    threads = kf_smaller(threads, kf_scheduler_cpus());
    /* It may list a count for each level of nesting. */
    return (unsigned)kf_smaller(threads, kf_parse_limit(getenv("OMP_NUM_THREADS"), ", "));
}

static uint64_t machine_memory(const char *root)
{
    uint64_t listed = product(kf_read_limit(root, "proc/meminfo", 1), KF_KIB); /* MemTotal comes first. */
    return listed != KF_NO_LIMIT ? listed
                                 : (uint64_t)sysconf(_SC_PHYS_PAGES) * (uint64_t)sysconf(_SC_PAGESIZE);
}

static uint64_t slurm_memory(void)
{
    uint64_t cpus =
        kf_smaller(kf_limit_variable("SLURM_CPUS_PER_TASK"), kf_limit_variable("SLURM_CPUS_ON_NODE"));
    uint64_t by_cpu = product(kf_limit_variable("SLURM_MEM_PER_CPU"), cpus == KF_NO_LIMIT ? 1 : cpus);
    return product(kf_smaller(kf_limit_variable("SLURM_MEM_PER_NODE"), by_cpu), KF_MIB);
}

static uint64_t process_limit(int resource)
{
    struct rlimit limit;
    return getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY ? limit.rlim_cur : KF_NO_LIMIT;
}

uint64_t kf_default_memory(const char *root)
{
    uint64_t address_space = kf_smaller(process_limit(RLIMIT_AS), process_limit(RLIMIT_DATA));
    uint64_t memory = kf_smaller(machine_memory(root), kf_cgroup_limit(root, "memory", group_memory));
    return kf_smaller(memory, kf_smaller(slurm_memory(), address_space));
}

bool kf_address_space_is_limited(void)
{
    return process_limit(RLIMIT_AS) != KF_NO_LIMIT || process_limit(RLIMIT_DATA) != KF_NO_LIMIT;
}

/* What is left of a limit after `planned` bytes and the pages that word `word` of /proc/self/statm counts. */
static uint64_t left_of(int resource, unsigned word, uint64_t planned)
{
    const uint64_t assumed = 64 * KF_MIB; /* Without /proc: more than the program and its libraries take. */
    uint64_t limit = process_limit(resource);
    if (limit == KF_NO_LIMIT)
        return KF_NO_LIMIT;
    uint64_t pages = kf_read_limit("/proc/self", "statm", word);
    uint64_t used = pages == KF_NO_LIMIT ? assumed : pages * (uint64_t)sysconf(_SC_PAGESIZE);
    return limit - kf_smaller(limit, used + planned);
}

uint64_t kf_address_space_left(uint64_t file_bytes)
{
    enum { STATM_ALL = 0, STATM_DATA = 5 };
    /* A file that is mapped for reading is not data. */
    return kf_smaller(left_of(RLIMIT_AS, STATM_ALL, file_bytes), left_of(RLIMIT_DATA, STATM_DATA, 0));
}

/* What is left below three quarters of a limit. */
static uint64_t spare_of(uint64_t limit, uint64_t used)
{
    return limit == KF_NO_LIMIT ? KF_NO_LIMIT : limit - kf_smaller(limit, used + limit / 4);
}

static uint64_t group_spare(const char *folder)
{
    /* Memory that the kernel cannot reclaim, as cgroup versions 2 and 1 name it. */
    static const char *const kept[] = {"anon ", "shmem ", "total_rss ", "total_shmem "};
    uint64_t limit = group_memory(folder), used = 0;
    for (size_t i = 0; limit != KF_NO_LIMIT && i < KF_COUNT_OF(kept); i++)
        used += kf_read_field(folder, "memory.stat", kept[i]);
    return spare_of(limit, used);
}

uint64_t kf_spare_memory(const char *root)
{
    uint64_t machine = machine_memory(root),
             available = kf_read_field(root, "proc/meminfo", "MemAvailable:") * KF_KIB;
    uint64_t own = kf_read_field(root, "proc/self/status", "RssAnon:") * KF_KIB;
    uint64_t spare = kf_smaller(spare_of(machine, machine - kf_smaller(machine, available)),
                                kf_cgroup_limit(root, "memory", group_spare));
    return kf_smaller(spare,
                      kf_smaller(spare_of(slurm_memory(), own), spare_of(kf_address_space_left(0), 0)));
}

/* OpenMP writes a size as a number and then B, K, M or G; without a letter it is K. */
static uint64_t stack_variable(const char *name)
{
    const char *text = getenv(name);
    uint64_t number = kf_parse_limit(text, " \tBKMGbkmg");
    if (!text || number == KF_NO_LIMIT)
        return KF_NO_LIMIT;
    switch (toupper((unsigned char)text[strspn(text, " \t0123456789")])) {
    case 'B':
        return number;
    case 'M':
        return product(number, KF_MIB);
    case 'G':
        return product(number, KF_MIB * KF_KIB);
    default:
        return product(number, KF_KIB);
    }
}

uint64_t kf_thread_stack_bytes(void)
{
    uint64_t asked = stack_variable("OMP_STACKSIZE");
    if (asked == KF_NO_LIMIT)
        asked = stack_variable("GOMP_STACKSIZE");
    if (asked != KF_NO_LIMIT)
        return asked;
    size_t size = 0;
    pthread_attr_t defaults;
    if (pthread_attr_init(&defaults) == 0) {
        (void)pthread_attr_getstacksize(&defaults, &size);
        pthread_attr_destroy(&defaults);
    }
    return KF_MAX(size, KF_USUAL_STACK_BYTES); /* LLVM's OpenMP may take more than the C library's default. */
}
