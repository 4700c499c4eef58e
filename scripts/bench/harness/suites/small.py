"""`static` beside the bound, `--small` beside frozen Deacon, and counting beside KMC."""

import math
import subprocess
from pathlib import Path

from ..bench import Bench
from ..datasets import K
from ..markdown import figure, megabytes, speed, table
from ..programs import Deacon, Jellyfish, TunedDeacon
from ..results import Results
from ..scorecard import Scorecard
from ..shell import call, remove, words
from ..timing import Job

RATES = (0.25, 0.01, 0.001)
SAMPLING_ERRORS = 3
ACCURACY = (
    ("human.fq", "≥", 99.98),
    ("human-changed.fq", "≥", 60),
    ("bacteria.fq", "≤", 0.005),
    ("pfal.fq", "≤", 0.03),
    ("pacbio.fq", "≤", 0.25),
)


def run(bench: Bench) -> None:
    card = Scorecard(bench)
    for rate in RATES:
        static(card, rate)
    index = bench.kmerfilt.build("small", bench.data["chrX.fa"], "--small")
    beside_deacon(card, index)
    accuracy(card, index)
    spectrum(card)
    counting(bench)


def static(card: Scorecard, rate: float) -> None:
    bench, name = card.bench, f"`static` at {rate}"
    index = bench.kmerfilt.build("static", bench.data["chrX.fa"], "--type", "static", "--fpr", rate)
    bits = 8 * index.stat().st_size / bench.kmerfilt.info(index)["kmers"]
    card.hold(
        f"{name}: size over the bound",
        100 * (bits / -math.log2(rate) - 1),
        "≤",
        4,
        "%",
        f"{figure(bits)} bits per k-mer",
    )
    kmers, hits = bench.kmerfilt.hits(index, bench.data["random.fa"])
    errors = (hits - rate * kmers) / math.sqrt(rate * (1 - rate) * kmers)
    card.hold(
        f"{name}: standard errors above the rate", errors, "≤", SAMPLING_ERRORS, detail=f"{hits / kmers:.6f}"
    )
    card.no_false_negative(name, index, "chrX.fa")


def beside_deacon(card: Scorecard, index: Path) -> None:
    bench, reads = card.bench, card.bench.data["mixed.fq"]
    plain, frozen = (kind(bench, bench.data["chrX.fa"]) for kind in (Deacon, TunedDeacon))
    plain.prepare()
    frozen.prepare()
    theirs = frozen.index.stat().st_size / 1e6
    card.hold(
        "`--small`: size",
        index.stat().st_size / 1e6,
        "≤",
        min(16, theirs),
        " MB",
        f"frozen Deacon: {figure(theirs)} MB",
    )
    ours, *others = bench.race(
        bench.kmerfilt.job("filter", "-x", index, reads), plain.job(reads), frozen.job(reads), budget=30
    )
    for name, timing in zip(("Deacon's", "frozen Deacon's"), others, strict=True):
        card.faster(f"`--small`: speed over {name}", ours, timing, 2)


def accuracy(card: Scorecard, index: Path) -> None:
    bench = card.bench
    for reads, relation, target in ACCURACY:
        card.hold(
            f"`--small`: `{reads}` matched",
            bench.kmerfilt.percent_matched(index, bench.data[reads]),
            relation,
            target,
            "%",
        )
    command = bench.kmerfilt.job("filter", "-x", index, bench.data["pacbio.fq"], "-o", "/dev/null").command
    said = subprocess.run(words(command), capture_output=True, text=True, check=True).stderr
    card.hold(
        "`--small`: warnings for PacBio that name a longer `--min-match`",
        said.count("give --min-match"),
        "=",
        1,
    )


def spectrum(card: Scorecard) -> None:
    bench = card.bench
    jellyfish = Jellyfish(bench, bench.data["bee.fq"])
    call(jellyfish.build(2)[0])
    theirs = call([jellyfish.executable, "histo", jellyfish.index]).splitlines()
    index = bench.kmerfilt.build("bee", bench.data["bee.fq"], "--type", "exact", "--counts")
    ours = call([bench.kmerfilt.program, "hist", index]).splitlines()
    unlike = sum(map(str.__ne__, ours, theirs)) + abs(len(ours) - len(theirs))
    card.hold(
        "Bee reads: lines of `hist` unlike Jellyfish's", unlike, "=", 0, detail=f"{len(theirs):,} lines"
    )


def counting(bench: Bench) -> None:
    """Every k-mer of a million reads, with its exact count."""
    reads, out = bench.data["part4-mixed.fq"], bench.scratch / "counts"
    kmc, jellyfish = bench.tools.debian("kmc"), bench.tools.debian("jellyfish")
    jobs = {
        "kmerfilt": bench.kmerfilt.build_job(out, reads, "--type", "exact", "--counts"),
        "KMC": Job([kmc, f"-k{K}", "-ci1", "-cs65535", "-t2", reads, out, bench.scratch]),
        "Jellyfish": Job(
            [
                jellyfish,
                "count",
                "-C",
                "-m",
                K,
                "-s",
                bench.data.scaled(100_000_000),
                "-t",
                2,
                "-o",
                out,
                reads,
            ]
        ),
    }
    for name, job in jobs.items():
        timing = bench.time(job, budget=8)
        files = list(bench.scratch.glob("counts*"))
        bench.results.put(
            name,
            {
                "seconds": timing.seconds,
                "peak": timing.peak,
                "bytes": sum(path.stat().st_size for path in files),
            },
        )
        for path in files:
            remove(path)


def tables(results: Results) -> dict[str, str]:
    rows = (
        [name, speed(record["seconds"]), megabytes(record["peak"]), megabytes(record["bytes"])]
        for name, record in results.records.items()
        if "peak" in record
    )
    return {"counters": table(["Program", "Counting, s", "Memory, MB", "Index, MB"], rows)}
