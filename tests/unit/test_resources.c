#include "support.h"

#include "base/bits.h"
#include "base/limits/resources.h"
#include "base/limits/schedulers.h"

#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#define MACHINE (64000 * KF_MIB)
#define UNIFIED_MOUNT "30 24 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate\n"

static char root[32];
static unsigned cpus;

static void put(const char *name, const char *content)
{
    char path[256];
    snprintf(path, sizeof path, "%s/%s", root, name);
    for (char *slash = path; (slash = strchr(slash + 1, '/')); *slash = '/') {
        *slash = '\0';
        mkdir(path, 0700);
    }
    write_file(path, content, strlen(content));
}

static void start_bare_machine(void)
{
    static const char *const variables[] = {"SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE",
                                            "SLURM_MEM_PER_NODE",  "SLURM_MEM_PER_CPU",
                                            "OMP_NUM_THREADS",     "NSLOTS",
                                            "PE_HOSTFILE",         "LSB_DJOB_NUMPROC",
                                            "LSB_MCPU_HOSTS",      "NCPUS",
                                            "PBS_NUM_PPN",         "PBS_NODEFILE",
                                            "LSB_BIND_CPU_LIST",   "LSB_AFFINITY_HOSTFILE"};
    for (size_t i = 0; i < KF_COUNT_OF(variables); i++)
        unsetenv(variables[i]);
    snprintf(root, sizeof root, "root-XXXXXX");
    REQUIRE(mkdtemp(root), "cannot make a folder");
    put("proc/meminfo", "MemTotal:       65536000 kB\nMemFree:         1000 kB\n");
    cpu_set_t mask;
    REQUIRE(sched_getaffinity(0, sizeof mask, &mask) == 0, "no affinity mask");
    cpus = (unsigned)CPU_COUNT(&mask);
}

#define ASSERT_GIVEN(threads, memory)                                       \
    do {                                                                    \
        ck_assert_uint_eq(kf_default_threads(root), KF_MIN(cpus, threads)); \
        ck_assert_uint_eq(kf_default_memory(root), memory);                 \
    } while (0)

START_TEST(a_bare_machine_gives_all_it_has)
{
    ASSERT_GIVEN(KF_MAX_THREADS, MACHINE);
    ck_assert_uint_eq(kf_default_memory("missing"), sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE));
}
END_TEST

START_TEST(spare_memory_leaves_a_quarter_of_each_limit)
{
    ck_assert_uint_eq(kf_spare_memory(root), 0); /* A kernel that does not tell. */
    put("proc/meminfo", "MemTotal:       65536000 kB\nMemFree: 1000 kB\nMemAvailable:   40960000 kB\n");
    ck_assert_uint_eq(kf_spare_memory(root), (40000 - 16000) * KF_MIB);

    setenv("SLURM_MEM_PER_NODE", "16000", 1);
    put("proc/self/status", "Name:\tkmerfilt\nRssAnon:\t 1024000 kB\nRssFile:\t 9999999 kB\n");
    ck_assert_uint_eq(kf_spare_memory(root), (12000 - 1000) * KF_MIB);

    put("proc/self/mountinfo", UNIFIED_MOUNT);
    put("proc/self/cgroup", "0::/job/step\n");
    put("sys/fs/cgroup/job/memory.max", "8000\n");
    put("sys/fs/cgroup/job/memory.stat", "anon 1500\nfile 6000\nshmem 500\nanon_thp 1000\n");
    ck_assert_uint_eq(kf_spare_memory(root), 6000 - 2000);
    put("sys/fs/cgroup/job/memory.stat", "anon 7000\n");
    ck_assert_uint_eq(kf_spare_memory(root), 0);
}
END_TEST

START_TEST(the_affinity_mask_counts)
{
    cpu_set_t mask = {0};
    CPU_SET(sched_getcpu(), &mask);
    ck_assert_int_eq(sched_setaffinity(0, sizeof mask, &mask), 0);
    ASSERT_GIVEN(1, MACHINE);
}
END_TEST

START_TEST(version_2_takes_the_least_of_the_ancestors)
{
    put("proc/self/mountinfo", "22 1 8:1 / / rw - ext4 /dev/sda1 rw\n" UNIFIED_MOUNT);
    put("proc/self/cgroup", "0::/slurm/job:7/step\n");
    put("sys/fs/cgroup/slurm/job:7/step/cpu.max", "max 100000\n");
    put("sys/fs/cgroup/slurm/job:7/step/memory.max", "max\n");
    put("sys/fs/cgroup/slurm/other/memory.max", "1000\n");
    ASSERT_GIVEN(KF_MAX_THREADS, MACHINE);
    put("sys/fs/cgroup/slurm/job:7/cpu.max", "150000 100000\n");
    put("sys/fs/cgroup/slurm/job:7/memory.max", "8589934592\n");
    ASSERT_GIVEN(2, 8192 * KF_MIB);
    put("sys/fs/cgroup/slurm/cpu.max", "20000 50000\n");
    put("sys/fs/cgroup/slurm/memory.high", "1048576\n");
    ASSERT_GIVEN(1, KF_MIB);
}
END_TEST

START_TEST(version_1_finds_each_controller)
{
    put("proc/self/mountinfo", "31 24 0:27 / /sys/fs/cgroup/cpuset rw - cgroup cgroup rw,cpuset\n"
                               "32 24 0:28 / /sys/fs/cgroup/cpu,cpuacct rw - cgroup cgroup rw,cpuacct,cpu\n"
                               "33 24 0:29 / /cgroup/memory rw shared:9 - cgroup cgroup rw,memory\n");
    put("proc/self/cgroup", "5:cpuset:/wrong\n4:memory:/job/task\n3:cpuacct,cpu:/batch\n0::/\n");
    put("sys/fs/cgroup/cpu,cpuacct/batch/cpu.cfs_quota_us", "-1\n");
    put("sys/fs/cgroup/cpu,cpuacct/batch/cpu.cfs_period_us", "100000\n");
    put("cgroup/memory/job/task/memory.limit_in_bytes", "9223372036854771712\n");
    ASSERT_GIVEN(KF_MAX_THREADS, MACHINE);
    put("sys/fs/cgroup/cpu,cpuacct/batch/cpu.cfs_quota_us", "100000\n");
    put("cgroup/memory/job/memory.limit_in_bytes", "2097152\n");
    ASSERT_GIVEN(1, 2 * KF_MIB);
}
END_TEST

START_TEST(a_container_sees_only_its_part_of_the_tree)
{
    put("proc/self/mountinfo", UNIFIED_MOUNT);
    put("proc/self/cgroup", "0::/docker/abc/inner\n");
    put("sys/fs/cgroup/memory.max", "3145728\n");
    put("sys/fs/cgroup/inner/memory.max", "1048576\n");
    ASSERT_GIVEN(KF_MAX_THREADS, 3 * KF_MIB);
    put("proc/self/mountinfo", "30 24 0:26 /docker/abc /sys/fs/cgroup rw - cgroup2 cgroup2 rw\n");
    ASSERT_GIVEN(KF_MAX_THREADS, KF_MIB);
}
END_TEST

START_TEST(variables_count)
{
    setenv("SLURM_MEM_PER_CPU", "100", 1);
    ASSERT_GIVEN(KF_MAX_THREADS, 100 * KF_MIB);
    setenv("SLURM_CPUS_ON_NODE", "8", 1);
    ASSERT_GIVEN(8, 800 * KF_MIB);
    setenv("SLURM_CPUS_PER_TASK", "1", 1);
    ASSERT_GIVEN(1, 100 * KF_MIB);
    setenv("SLURM_CPUS_PER_TASK", "3", 1);
    ASSERT_GIVEN(3, 300 * KF_MIB);
    unsetenv("SLURM_MEM_PER_CPU");
    setenv("SLURM_MEM_PER_NODE", "5000", 1);
    setenv("OMP_NUM_THREADS", "1,4", 1);
    ASSERT_GIVEN(1, 5000 * KF_MIB);
}
END_TEST

START_TEST(each_scheduler_counts)
{
    static const char *const counts[] = {"SLURM_CPUS_ON_NODE", "NSLOTS", "LSB_DJOB_NUMPROC", "NCPUS",
                                         "PBS_NUM_PPN"};
    for (size_t i = 0; i < KF_COUNT_OF(counts); i++) {
        setenv(counts[i], "1", 1);
        ASSERT_GIVEN(1, MACHINE);
        setenv(counts[i], "2", 1);
        ASSERT_GIVEN(2, MACHINE);
        unsetenv(counts[i]);
    }
}
END_TEST

START_TEST(a_job_on_several_hosts_gets_the_slots_of_this_one)
{
    char host[256] = "", text[1024], path[64];
    REQUIRE(gethostname(host, sizeof host - 1) == 0, "no host name");
    setenv("LSB_DJOB_NUMPROC", "9", 1);
    snprintf(text, sizeof text, "x%s 8 %s.example.org 1 ", host, host);
    setenv("LSB_MCPU_HOSTS", text, 1);
    ASSERT_GIVEN(1, MACHINE);
    setenv("LSB_MCPU_HOSTS", "elsewhere 1 odd", 1);
    ASSERT_GIVEN(9, MACHINE);

    snprintf(path, sizeof path, "%s/hosts", root);
    setenv("PE_HOSTFILE", path, 1);
    ASSERT_GIVEN(9, MACHINE);
    snprintf(text, sizeof text, "elsewhere 8 all.q UNDEFINED\n%s 1 all.q UNDEFINED\n", host);
    put("hosts", text);
    ASSERT_GIVEN(1, MACHINE);
    snprintf(text, sizeof text, "%s 1 all.q UNDEFINED\n\n%s 1 long.q UNDEFINED\n", host, host);
    put("hosts", text);
    ASSERT_GIVEN(2, MACHINE);
}
END_TEST

/* Has a variable name a file with this text, in which each @ stands for this host. */
static void put_hosts(const char *variable, const char *text)
{
    char host[256] = "";
    REQUIRE(gethostname(host, sizeof host - 1) == 0, "no host name");
    FILE *file = fopen(variable, "w");
    REQUIRE(file, "cannot write");
    for (; *text; text++)
        if (*text == '@')
            fputs(host, file);
        else
            fputc(*text, file);
    REQUIRE(fclose(file) == 0, "cannot write");
    setenv(variable, variable, 1);
}

START_TEST(torque_lists_a_host_once_for_each_core)
{
    put_hosts("PBS_NODEFILE", "@\nelsewhere\n@.example.org\n@\n@x\n");
    ck_assert_uint_eq(kf_scheduler_cpus(), UINT64_MAX); /* It may be the file of PBS Professional. */
    setenv("PBS_NUM_PPN", "1", 1);
    ck_assert_uint_eq(kf_scheduler_cpus(), 3);
    ASSERT_GIVEN(3, MACHINE);
    setenv("PBS_NUM_PPN", "4", 1);
    ck_assert_uint_eq(kf_scheduler_cpus(), 4);
}
END_TEST

START_TEST(a_slot_of_lsf_may_have_several_cores)
{
    setenv("LSB_DJOB_NUMPROC", "1", 1);
    setenv("LSB_BIND_CPU_LIST", "0,2,8-10", 1);
    ck_assert_uint_eq(kf_scheduler_cpus(), 5);
    ASSERT_GIVEN(5, MACHINE);
    put_hosts("LSB_AFFINITY_HOSTFILE", ""); /* As for a job without an affinity. */
    ck_assert_uint_eq(kf_scheduler_cpus(), 5);
    setenv("LSB_DJOB_NUMPROC", "3", 1);
    put_hosts("LSB_AFFINITY_HOSTFILE", "@ 0,1 0 1\nelsewhere 0,1,2\n@ 4,5\n");
    ck_assert_uint_eq(kf_scheduler_cpus(), 4);
    unsetenv("LSB_AFFINITY_HOSTFILE");
    setenv("LSB_BIND_CPU_LIST", "9-1,0-99999999999999999999,x", 1);
    ck_assert_uint_eq(kf_scheduler_cpus(), 3);
}
END_TEST

START_TEST(junk_is_ignored)
{
    static const char *const junk[] = {
        "", "0", "-1", "many", "1x", "1.5", "17592186044417", "99999999999999999999"};
    put("proc/self/mountinfo", "\n - \n - cgroup2\n1 2 3 - cgroup\n" UNIFIED_MOUNT);
    put("proc/self/cgroup", "\njunk\n1:\n0::/\n");
    for (size_t i = 0; i < KF_COUNT_OF(junk); i++) {
        put("sys/fs/cgroup/cpu.max", junk[i]);
        put("sys/fs/cgroup/memory.max", junk[i]);
        setenv("SLURM_CPUS_PER_TASK", junk[i], 1);
        setenv("SLURM_MEM_PER_NODE", junk[i], 1);
        setenv("SLURM_MEM_PER_CPU", junk[i], 1);
        ASSERT_GIVEN(KF_MAX_THREADS, MACHINE);
    }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, start_bare_machine, NULL);
    tcase_add_test(tests, a_bare_machine_gives_all_it_has);
    tcase_add_test(tests, version_2_takes_the_least_of_the_ancestors);
    tcase_add_test(tests, version_1_finds_each_controller);
    tcase_add_test(tests, a_container_sees_only_its_part_of_the_tree);
    tcase_add_test(tests, variables_count);
    tcase_add_test(tests, each_scheduler_counts);
    tcase_add_test(tests, a_job_on_several_hosts_gets_the_slots_of_this_one);
    tcase_add_test(tests, torque_lists_a_host_once_for_each_core);
    tcase_add_test(tests, a_slot_of_lsf_may_have_several_cores);
    tcase_add_test(tests, junk_is_ignored);
    tcase_add_test(tests, spare_memory_leaves_a_quarter_of_each_limit);
    tcase_add_test(tests, the_affinity_mask_counts);
}
