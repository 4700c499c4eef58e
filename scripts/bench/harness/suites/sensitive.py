"""The targets of `--sensitive`: the reads that it matches, its speed, and its matches by chance."""

import random
from pathlib import Path

from .. import sequences
from ..bench import Bench
from ..programs import Deacon
from ..scorecard import Scorecard


def thorough(human: str) -> list[tuple[str, str, float]]:
    return [
        (f"{human}.fq", "≥", 99.999),
        (f"{human}-changed.fq", "≥", 95),
        (f"{human}-embedded.fq", "≥", 97),
        ("pfal.fq", "≤", 0.025),
    ]


# By reference and k: the reads, and the least or most percentage of them that may match.
TARGETS: dict[tuple[str, int], list[tuple[str, str, float]]] = {
    ("chrX.fa", 25): [
        *thorough("human"),
        ("human-diverged.fq", "≥", 57),
        ("bacteria.fq", "≤", 0.001),
        ("pacbio.fq", "≤", 0.05),
    ],
    ("chr20.fa", 25): thorough("human20"),
    ("chrX.fa", 31): [("human.fq", "≥", 99.999), ("human-changed.fq", "≥", 87), ("pfal.fq", "≤", 0.03)],
    ("ecoli.fa", 25): [("pacbio.fq", "≥", 95)],
}
CHANCE_LENGTHS = (35, 40, 50, 60, 75, 150)


def run(bench: Bench) -> None:
    card = Scorecard(bench)
    accuracy(card)
    beside_deacon(card)
    linear_time(card)
    chance(card)


def accuracy(card: Scorecard) -> None:
    kmerfilt, data = card.bench.kmerfilt, card.bench.data
    for (reference, k), rows in TARGETS.items():
        index = kmerfilt.build("reference", data[reference], "-k", k)
        for reads, relation, target in rows:
            matched = kmerfilt.percent_matched(index, data[reads], "--sensitive")
            detail = f"{data.size(reads)[0]:,} reads"
            card.hold(f"`{reference}`, k = {k}: `{reads}` matched", matched, relation, target, "%", detail)


def beside_deacon(card: Scorecard) -> None:
    bench, reads = card.bench, card.bench.data["mixed.fq"]
    deacon = Deacon(bench, bench.data["chrX.fa"])
    deacon.prepare()
    for k in (25, 31):
        index = bench.kmerfilt.build("human", deacon.reference, "-k", k)
        job = bench.kmerfilt.job("filter", "--sensitive", "-x", index, reads)
        ours, theirs = bench.race(job, deacon.job(reads), budget=9)
        card.faster(f"k = {k}: speed over Deacon's", ours, theirs, 1.5)


def linear_time(card: Scorecard) -> None:
    """The reference and the reads are all one short repeat, with changes, so that every walk branches."""
    bench, luck = card.bench, random.Random(9)

    def repeats(name: str, count: int, length: int, rate: float) -> Path:
        record = b"@r\n%s\n+\n%s\n" % (b"ACACACAT" * (length // 8), b"I" * (length // 8 * 8))
        sequences.write_fastq(
            bench.scratch / name, (sequences.substitute(record, rate, luck) for _ in range(count))
        )
        return bench.scratch / name

    length = bench.data.scaled(1_000_000)
    index = bench.kmerfilt.build("repeats", repeats("reference.fq", 1, length, 0.02), "-k", 25)
    jobs = [
        bench.kmerfilt.job(
            "query",
            "--sensitive",
            "-x",
            index,
            repeats(f"{count}.fq", count, 4 * length // count, 0.06),
            threads=1,
        )
        for count in (4, 16)
    ]
    long, short = bench.race(*jobs, budget=4)
    card.within("All repeats: time for 4 reads of 1 Mb over 16 of a quarter", long, short, 1.5)


def chance(card: Scorecard) -> None:
    """Random reads, against the highest rate with the largest genome."""
    bench = card.bench
    genome = b"".join(bases for _, bases in sequences.read_fasta(bench.data["random.fa"]))
    index = bench.kmerfilt.build("big", bench.data["big.fa"], "-k", 25, "--fpr", 0.25)
    for length in CHANCE_LENGTHS:
        starts = range(0, len(genome) - length, length)
        sequences.write_fasta(
            bench.scratch / "random.fa", ((b"r", genome[at : at + length]) for at in starts), length
        )
        matched = bench.kmerfilt.percent_matched(index, bench.scratch / "random.fa", "--sensitive")
        card.hold(
            f"3.1 Gb at 0.25: random {length}-base reads matched",
            matched,
            "<",
            0.001,
            "%",
            f"{len(starts):,} reads",
        )
