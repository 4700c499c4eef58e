"""Compares two short jobs of nearly the same speed, on a machine whose speed drifts."""

import math
import time

from .bench import Bench
from .timing import Job

FEWEST_PAIRS = 7
MOST_SECONDS = 25
# High, since the question is asked again after every pair.
STANDARD_ERRORS = 2.5


def is_clear(ratios: list[float], floor: float) -> bool:
    """A sign test: whether too many ratios lie on one side of the floor, either side, for chance."""
    lead = sum(1 if ratio >= floor else -1 for ratio in ratios)
    return abs(lead) >= STANDARD_ERRORS * math.sqrt(len(ratios))


def speed_ratios(bench: Bench, ours: Job, theirs: Job, floor: float) -> list[float]:
    """Our speed over theirs in pairs of runs, until its side of `floor` is clear or time is up.

    The drift falls on both runs of a pair alike, and the jobs go first by turns.
    """
    ratios: list[float] = []
    deadline = time.monotonic() + MOST_SECONDS * bench.patience
    while len(ratios) < FEWEST_PAIRS or not (is_clear(ratios, floor) or time.monotonic() > deadline):
        order = -1 if len(ratios) % 2 else 1
        our_run, their_run = bench.race(*(ours, theirs)[::order])[::order]
        ratios.append(their_run.seconds / our_run.seconds)
        if bench.stopwatch.single_runs:
            break
    return ratios
