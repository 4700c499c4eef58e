"""Removing a host beside Deacon, Kraken2, BBDuk, Bowtie2 and minimap2, on simulated and real reads."""

from collections.abc import Iterable

from .. import shares
from ..aligners import Bowtie2, LocalBowtie2, Minimap2, ShortMinimap2
from ..bench import Bench
from ..kraken import Kraken, SensitiveKraken, UnmaskedKraken
from ..markdown import megabytes, percent, speed, table
from ..programs import (
    BBDuk,
    Deacon,
    Ours,
    OursSensitive,
    OursSmall,
    OursThorough,
    Program,
    SensitiveDeacon,
    TunedBBDuk,
)
from ..results import Record, Results
from ..scorecard import Scorecard
from ..shell import note
from ..timing import warm

PROGRAMS: tuple[type[Program], ...] = (
    *(Ours, OursSensitive, OursThorough, OursSmall),
    *(Deacon, SensitiveDeacon),
    *(Kraken, SensitiveKraken, UnmaskedKraken),
    *(BBDuk, TunedBBDuk),
    *(Bowtie2, LocalBowtie2),
    *(Minimap2, ShortMinimap2),
)
SHORT, HI_C = "50 bases, 2% changed ↑", "Real Hi-C reads ↑"
TUNED_ON = {
    "Human ↑": ("chrX.fa", "human.fq"),
    "5% changed ↑": ("chrX.fa", "human-changed.fq"),
    "10% changed ↑": ("chrX.fa", "human-diverged.fq"),
    SHORT: ("chrX.fa", "human-short.fq"),
    "With a tail ↑": ("chrX.fa", "human-tailed.fq"),
    "Bacteria ↓": ("chrX.fa", "bacteria.fq"),
    "*P. falciparum* ↓": ("chrX.fa", "pfal.fq"),
    "Bee reads, on the virus": ("dwv.fa", "bee.fq"),
}
UNSEEN = {
    HI_C: ("chr20.fa", "hic-chr20.fq"),
    "Hi-C reads of other chromosomes": ("chr20.fa", "hic-elsewhere.fq"),
    "Real bee reads ↓": ("chr20.fa", "bee.fq"),
}
HEADLINE = (Ours, OursThorough, Deacon, SensitiveDeacon, Kraken, SensitiveKraken, Bowtie2, LocalBowtie2)
HEADLINE_COLUMNS = ("Human ↑", "5% changed ↑", "*P. falciparum* ↓", HI_C)
REPEAT_SECONDS = 10


def run(bench: Bench) -> None:
    for kind in PROGRAMS:
        note(kind.name)
        matched = shares.measure(bench, kind, TUNED_ON | UNSEEN)
        bench.results.put(kind.name, depletion(kind(bench, bench.data["chrX.fa"])) | {"matched": matched})
    ours, theirs = (bench.results.records[kind.name]["matched"][SHORT] for kind in (OursThorough, Bowtie2))
    detail = f"{percent(ours)}% against {percent(theirs)}%"
    Scorecard(bench).hold(
        "k = 25: 50-base reads matched, over Bowtie2's", ours / theirs, "≥", 0.9, "×", detail
    )


def timed_reads(kind: type[Program]) -> str:
    """One that builds its index in every run gets all the reads, lest that be most of its time."""
    return f"part{kind.part}-mixed.fq.gz" if kind.part > 1 and kind.keeps_index else "mixed.fq.gz"


def depletion(program: Program) -> Record:
    bench, reads = program.bench, timed_reads(type(program))
    program.prepare()
    job = program.screen_job([bench.data[reads]], ".fq.gz", deplete=True)
    assert job is not None
    warm([*program.index_files(), program.reference, bench.data[reads]])
    timing = bench.time(job, budget=REPEAT_SECONDS)
    return {"rate": bench.data.size(reads)[1] / timing.seconds / 1e6, "peak": timing.peak}


def tables(results: Results) -> dict[str, str]:
    def some(kinds: Iterable[type[Program]], columns: Iterable[str]) -> str:
        records = {kind.name: results.records[kind.name] for kind in kinds}
        rows = (
            [name, speed(record["rate"]), megabytes(record["peak"]), *shares.cells(record, columns)]
            for name, record in records.items()
        )
        return table(["Program", "gzip to gzip, Mb/s", "Memory, MB", *shares.headings(columns)], rows)

    return {
        "hosts": some(PROGRAMS, TUNED_ON),
        "hosts-unseen": shares.plain_table(results, PROGRAMS, UNSEEN),
        "headline-hosts": some(HEADLINE, HEADLINE_COLUMNS),
    }
