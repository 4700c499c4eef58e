"""Times long jobs against each other on a machine whose speed drifts from minute to minute."""

import os
import select
import shlex
import signal
import subprocess
import time
from contextlib import ExitStack

from .shell import BenchError, words
from .timing import Job, Timing, kill_group, on_cores, warm

# Long beside the time to refill the CPU's caches, and short beside the drift.
TURN_SECONDS = 0.5


def take_turn(process: subprocess.Popen[bytes]) -> None:
    """Lets a process run until it ends, or stops it when its turn does."""
    ending = os.pidfd_open(process.pid)
    os.killpg(process.pid, signal.SIGCONT)
    ended, _, _ = select.select([ending], [], [], TURN_SECONDS)
    os.close(ending)
    if not ended:
        os.killpg(process.pid, signal.SIGSTOP)
        # A thread stops only once its system call returns, and that time is the job's too.
        os.waitid(os.P_PID, process.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)


def in_turns(*jobs: Job) -> list[Timing]:
    """Runs the jobs in the same minutes, one at a time, and gives each the sum of its turns.

    Not for jobs that wait for a disk, which would work on for them between their turns.
    """
    for job in jobs:
        warm(job.command)
    os.sync()
    seconds = [0.0] * len(jobs)
    processes: dict[int, subprocess.Popen[bytes]] = {}
    with ExitStack() as cleanup:
        while len(processes) < len(jobs) or any(each.returncode is None for each in processes.values()):
            for number, job in enumerate(jobs):
                began = time.perf_counter()
                if number not in processes:
                    processes[number] = subprocess.Popen(
                        on_cores(job.threads, words(job.command)),
                        stdout=subprocess.DEVNULL,
                        stderr=subprocess.DEVNULL,
                        start_new_session=True,
                    )
                    cleanup.callback(kill_group, processes[number].pid)
                if processes[number].returncode is None:
                    take_turn(processes[number])
                    seconds[number] += time.perf_counter() - began
                if status := processes[number].poll():
                    raise BenchError(f"{shlex.join(words(job.command))}: failed (exit {status})")
    return [Timing(each, 0, "", "") for each in seconds]
