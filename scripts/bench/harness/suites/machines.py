"""What users' machines change: a copied index, compressed input on many threads, more threads than cores."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import reduce
from pathlib import Path

from ..bench import Bench
from ..markdown import figure
from ..results import Results
from ..scorecard import Scorecard
from ..shell import call, remove
from ..timing import Job, Timing
from ..turns import in_turns

AS_FAST_AS_BEST = 1.15
MANY_THREADS = 8
LONG_RUN_SECONDS = 60
TMPFS = "/dev/shm"
PLACES = ("after `cp`", "on tmpfs")
COPY_ROUNDS = 7


def run(bench: Bench) -> None:
    card = Scorecard(bench)
    index = bench.kmerfilt.build("human", bench.data["chrX.fa"])
    for command in ("query", "filter"):
        copied_index(card, command, index)
    inflating(card)
    deflating(card)
    alignments(card)
    crowding(card, index)
    large_index(card)


def tables(results: Results) -> dict[str, str]:
    def span(figure_name: str, digits: int) -> str:
        values = [
            record["value"]
            for name, record in results.records.items()
            if "DEFLATE" in name and figure_name in name
        ]
        return f"{min(values):.{digits}f} to {max(values):.{digits}f}"

    return {
        "deflate": f"On simulated, Illumina and PacBio reads, the encoder is {span('speed', 1)} times as "
        "fast as libdeflate's "
        f"level 1, and its output is {span('size', 2)} times as large (`scripts/bench/run machines`)."
    }


def in_cpu_time(timing: Timing) -> Timing:
    return replace(timing, seconds=max(timing.cpu, 0.01))  # GNU time counts hundredths.


@contextmanager
def with_copies(bench: Bench, index: Path) -> Iterator[list[Path]]:
    """The best case, which is a file just built, and then a new copy for each of PLACES."""
    with tempfile.TemporaryDirectory(dir=TMPFS) as tmpfs:
        copies = [bench.scratch / "copy.kmf", Path(tmpfs) / "copy.kmf"]
        for copy in copies:
            call(["cp", index, copy])
        yield [index, *copies]
        remove(copies[0])


def compare_places(card: Scorecard, name: str, timings: list[Timing]) -> None:
    best, *others = timings
    for place, timing in zip(PLACES, others, strict=True):
        card.within(f"{name}, {place}: time over the best case's", timing, best, AS_FAST_AS_BEST)


def copied_index(card: Scorecard, command: str, index: Path) -> None:
    """Each round gets new copies, since a run may improve their pages."""
    bench, rounds = card.bench, []
    for _ in range(1 if bench.stopwatch.single_runs else COPY_ROUNDS):
        with with_copies(bench, index) as paths:
            jobs = [bench.kmerfilt.job(command, bench.data["mixed.fq"], "-x", path) for path in paths]
            rounds.append(bench.race(*jobs))
    bests = [reduce(Timing.merged, timings) for timings in zip(*rounds, strict=True)]
    compare_places(card, f"`{command}`, 70 Mb", bests)


def large_index(card: Scorecard) -> None:
    bench, reads = card.bench, card.bench.data["mixed.fq"]
    index = bench.kmerfilt.build("big", bench.data["big.fa"])
    once = bench.time(bench.kmerfilt.job("query", reads, "-x", index), budget=20).seconds
    repeats = 1 if bench.stopwatch.single_runs else round(LONG_RUN_SECONDS / once)
    with with_copies(bench, index) as paths:
        timings = in_turns(*(bench.kmerfilt.job("query", *[reads] * repeats, "-x", path) for path in paths))
    compare_places(card, "`query`, 3.1 Gb", timings)


def inflating(card: Scorecard) -> None:
    bench, reads = card.bench, card.bench.data["mixed.fq.gz"]
    ours, igzip, rapidgzip = map(
        in_cpu_time,
        bench.race(
            Job([bench.tools.codecs(bench.kmerfilt.program.parent), "inflate", MANY_THREADS, reads]),
            Job([bench.tools.debian("igzip"), "-dc", reads]),
            Job([bench.tools.rapidgzip(), "-dc", "--verify", "-P", MANY_THREADS, reads]),
            budget=25,
        ),
    )
    card.within(f"Inflating on {MANY_THREADS} threads: CPU time over `igzip -dc`'s", ours, igzip, 1.6)
    card.within(f"Inflating on {MANY_THREADS} threads: CPU time over rapidgzip's", ours, rapidgzip, 1)


def deflating(card: Scorecard) -> None:
    bench = card.bench
    codecs = bench.tools.codecs(bench.kmerfilt.program.parent)
    for name, data in (("mixed reads", "part4-mixed.fq"), ("bee reads", "bee.fq"), ("PacBio", "pacbio.fq")):
        jobs = [Job([codecs, "deflate", which, bench.data[data]], 1) for which in ("own", "libdeflate")]
        own, theirs = bench.race(*jobs, budget=6)
        card.faster(f"Own DEFLATE, {name}: speed over libdeflate's level 1", own, theirs, 1.5)
        sizes = [int(call(job.command)) for job in jobs]
        detail = " against ".join(f"{figure(size / 1e6)} MB" for size in sizes)
        card.hold(f"Own DEFLATE, {name}: size over libdeflate's", sizes[0] / sizes[1], "≤", 1.05, "×", detail)


def alignments(card: Scorecard) -> None:
    bench, reads = card.bench, card.bench.data["part4-mixed.fq.bam"]
    virus = bench.kmerfilt.build("virus", bench.data["dwv.fa"])
    ours, samtools = bench.race(
        bench.kmerfilt.job("filter", "-x", virus, reads),
        Job([bench.tools.debian("samtools"), "view", "-c", "-@2", reads]),
        budget=8,
        rounds=10,
    )
    card.within("`filter` of unaligned BAM: time over `samtools view -c -@2`'s", ours, samtools, 1.3)


def crowding(card: Scorecard, index: Path) -> None:
    """Under the batch policy, a woken thread does not push a running one off its core."""
    bench, arguments = card.bench, ("filter", "-x", index, card.bench.data["mixed.fq"])
    crowded = replace(bench.kmerfilt.job(*arguments, threads=16), threads=2)
    patient = replace(crowded, command=["chrt", "--batch", "0", *crowded.command])
    two, many, unhurried = map(
        in_cpu_time, bench.race(bench.kmerfilt.job(*arguments), crowded, patient, budget=15, rounds=10)
    )
    card.tell("16 threads on 2 cores: CPU time over 2 threads'", many.seconds / two.seconds, "×")
    card.tell("The same under `chrt --batch`", unhurried.seconds / two.seconds, "×")
