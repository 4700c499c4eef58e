"""Times whole processes, on a fixed number of cores and inside limits of time and memory."""

import os
import re
import shlex
import signal
import subprocess
import tempfile
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from .shell import Command, remove, words

PAGE = os.sysconf("SC_PAGE_SIZE")
MACHINE_MEMORY = PAGE * os.sysconf("SC_PHYS_PAGES")
MEMORY_LIMIT = MACHINE_MEMORY * 85 // 100
OUT_OF_MEMORY = re.compile(r"OutOfMemoryError|MemoryError|bad_alloc|[Ff]ailed to allocate|memory allocation")
MOST_ROUNDS = 5


@dataclass(frozen=True)
class Job:
    """A command to time. Its standard output is thrown away."""

    command: Command
    threads: int = 2
    outputs: Sequence[Path] = ()  # removed before each run, so that no run pays for the one before
    feed: Command = ()  # a command whose output is piped in


@dataclass(frozen=True)
class Timing:
    seconds: float
    peak: int  # the most resident memory, in bytes
    failure: str  # empty on success
    log: str
    cpu: float = 0  # seconds, of all threads

    def merged(self, other: "Timing") -> "Timing":
        """The best time and the worst memory of two runs of one job."""
        if self.failure or other.failure:
            return self if self.failure else other
        faster = self if self.seconds <= other.seconds else other
        return Timing(faster.seconds, max(self.peak, other.peak), "", faster.log, min(self.cpu, other.cpu))


def warm(command: Command) -> None:
    """Brings every file that the command names into the page cache."""
    buffer = bytearray(1 << 20)
    for word in dict.fromkeys(command):
        if isinstance(word, Path) and word.is_file():
            with word.open("rb", buffering=0) as file:
                while file.readinto(buffer):
                    pass


def on_cores(count: int, command: list[str]) -> list[str]:
    return ["taskset", "-c", ",".join(map(str, sorted(os.sched_getaffinity(0))[:count])), *command]


def group_memory(group: int) -> int:
    """The resident bytes of a process group, without mapped files, which the kernel can drop."""
    pages = 0
    for process in filter(str.isdigit, os.listdir("/proc")):
        with suppress(OSError):
            if os.getpgid(int(process)) == group:
                _, resident, shared, *_ = Path(f"/proc/{process}/statm").read_text().split()
                pages += int(resident) - int(shared)
    return pages * PAGE


def kill_group(group: int) -> None:
    with suppress(ProcessLookupError):
        os.killpg(group, signal.SIGKILL)


class Watchdog(threading.Thread):
    """Kills a process group that passes a limit. An address-space limit would stop Java from starting."""

    def __init__(self, group: int, seconds: float) -> None:
        super().__init__(daemon=True)
        self.group, self.seconds = group, seconds
        self.finished = threading.Event()
        self.verdict = ""

    def run(self) -> None:
        deadline = time.monotonic() + self.seconds
        while not self.verdict and not self.finished.wait(0.25):
            if time.monotonic() > deadline:
                self.verdict = f"over {self.seconds:g} s"
            elif group_memory(self.group) > MEMORY_LIMIT:
                self.verdict = "out of memory"
        if self.verdict:
            kill_group(self.group)


class Stopwatch:
    def __init__(self, gnu_time: Path, single_runs: bool) -> None:
        self.gnu_time = gnu_time
        self.single_runs = single_runs

    def once(self, job: Job, limit: float) -> Timing:
        for output in job.outputs:
            remove(output)
        warm(job.command)
        os.sync()
        with tempfile.NamedTemporaryFile("r") as usage, tempfile.TemporaryFile() as errors:
            # A child of this script would inherit the script's peak memory; one of GNU time's does not.
            command = words([self.gnu_time, "-f", "%M %U %S", "-o", usage.name, *job.command])
            if job.feed:
                command = [
                    "bash",
                    "-o",
                    "pipefail",
                    "-c",
                    f'{shlex.join(words(job.feed))} | "$@"',
                    "-",
                    *command,
                ]
            began = time.perf_counter()
            process = subprocess.Popen(
                on_cores(job.threads, command),
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=errors,
                start_new_session=True,
            )
            watchdog = Watchdog(process.pid, limit)
            try:
                watchdog.start()
                status = process.wait()
                seconds = time.perf_counter() - began
            finally:
                watchdog.finished.set()
                kill_group(process.pid)
            errors.seek(0)
            log = errors.read().decode(errors="replace")
            if status == 0:
                kibibytes, user, system = usage.read().split()
                return Timing(seconds, int(kibibytes) * 1024, "", log, float(user) + float(system))
            cause = "out of memory" if OUT_OF_MEMORY.search(log) else f"failed (exit {status})"
            return Timing(seconds, 0, watchdog.verdict or cause, log)

    def race(
        self, jobs: Sequence[Job], limit: float, budget: float, rounds: int = MOST_ROUNDS
    ) -> list[Timing]:
        """Runs the jobs in turn, so that a drift in the machine's speed falls on all of them alike.

        A further round starts only if it should end within `budget` seconds in all.
        """
        best = [self.once(job, limit) for job in jobs]
        rounds = min(rounds, int(budget / sum(timing.seconds for timing in best)))
        if not self.single_runs and not any(timing.failure for timing in best):
            for _ in range(1, rounds):
                best = [timing.merged(self.once(job, limit)) for job, timing in zip(jobs, best, strict=True)]
        return best
