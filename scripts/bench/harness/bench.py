"""What a suite works with."""

import shlex
from dataclasses import dataclass
from pathlib import Path

from .datasets import Datasets
from .kmerfilt import Kmerfilt
from .results import Results
from .shell import BenchError, words
from .timing import MOST_ROUNDS, Job, Stopwatch, Timing
from .tools import Tools

HUNG_SECONDS = 600


@dataclass(frozen=True)
class Bench:
    tools: Tools
    data: Datasets
    kmerfilt: Kmerfilt
    stopwatch: Stopwatch
    results: Results
    scratch: Path  # emptied before and after each suite
    kept: Path  # for what is not timed and does not change: the peers' indexes and answers
    patience: float  # a factor on every time limit
    references: list[str]  # the part of the peers suite to run; empty for all
    programs: list[str]

    def race(self, *jobs: Job, budget: float = 0, rounds: int = MOST_ROUNDS) -> list[Timing]:
        """Times jobs that must succeed. See Stopwatch.race."""
        timings = self.stopwatch.race(jobs, HUNG_SECONDS * self.patience, budget, rounds)
        for job, timing in zip(jobs, timings, strict=True):
            if timing.failure:
                raise BenchError(f"{shlex.join(words(job.command))}: {timing.failure}\n{timing.log[-2000:]}")
        return timings

    def time(self, job: Job, budget: float = 0) -> Timing:
        return self.race(job, budget=budget)[0]
