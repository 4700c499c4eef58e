#!/bin/bash
# Runs a command with a one-node Slurm cluster around it: slurm.sh COMMAND...
#
# The cluster has its own network, mounts, host name and process table. It cannot see or disturb a
# Slurm that the machine belongs to, and the kernel ends all of it when the command does.
# Needs root, and Debian's slurmctld, slurmd, slurm-client, munge and iproute2.
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin

if [[ ${1-} != --inside ]]; then
    for tool in unshare setpriv ip mungekey munged slurmctld slurmd sbatch; do
        command -v "$tool" > /dev/null || {
            echo "$tool is missing; install slurmctld, slurmd, slurm-client, munge and iproute2" >&2
            exit 1
        }
    done
    ((EUID == 0)) || {
        echo "starting a Slurm cluster needs root" >&2
        exit 1
    }
    # unshare ignores SIGTERM, so this shell stays above it, and takes it along when it ends.
    setpriv --pdeathsig KILL unshare --net --mount --uts --pid --fork --kill-child --mount-proc \
        "$BASH" "$0" --inside "$@" &
    trap 'kill -KILL $!' INT TERM
    wait $!
    exit
fi
shift
(($$ == 1)) || exit 1

# Slurm's resolver takes a machine with only 127.0.0.1 for one without a network.
ip link set lo up
ip address add 127.0.0.2/8 dev lo
hostname node
mount -t tmpfs -o mode=755 none /run
mkdir /run/munge /run/slurm /run/slurm/{etc,state,spool}
printf '127.0.0.1 localhost\n127.0.0.2 node\n' > /run/slurm/hosts
mount --bind /run/slurm/hosts /etc/hosts
mount --bind /run/slurm/etc /etc/slurm

unset "${!SLURM_@}" "${!SBATCH_@}"
export SLURM_CONF=/etc/slurm/slurm.conf
cat > "$SLURM_CONF" << EOF
ClusterName=test
SlurmctldHost=node
SlurmUser=root
AuthType=auth/munge
StateSaveLocation=/run/slurm/state
SlurmdSpoolDir=/run/slurm/spool
SlurmctldPidFile=/run/slurm/slurmctld.pid
SlurmdPidFile=/run/slurm/slurmd.pid
SlurmctldLogFile=/run/slurm/slurmctld.log
SlurmdLogFile=/run/slurm/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/affinity
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1,sched_min_interval=0
DefMemPerCPU=500
ReturnToService=2
$(slurmd -C | head -n 1)
PartitionName=main Nodes=node Default=YES State=UP
EOF

show_logs() {
    (($? == 0)) || tail -n 8 /run/slurm/slurm*.log >&2
}
trap show_logs EXIT

mungekey --create --keyfile /run/munge/key
munged --key-file /run/munge/key --seed-file /run/munge/seed --log-file /run/slurm/munged.log
slurmctld
slurmd
until [[ $(sinfo --noheader --format %T) == idle ]]; do
    ((SECONDS < 30)) || {
        echo "the node did not come up" >&2
        exit 1
    }
    sleep 0.2
done
"$@"
