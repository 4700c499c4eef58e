"""Today's program beside the last release, the library beside the command, and many small files."""

import statistics
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from .. import panels, sequences
from ..bench import Bench
from ..kmerfilt import Kmerfilt
from ..pairs import speed_ratios
from ..scorecard import Scorecard
from ..shell import BenchError, Word, call
from ..timing import Job
from ..tools import RELEASE

AS_FAST = 0.95
ROUNDS = 15
FEW_GENOMES = 7
SMALL_FILES, SMALL_FILE_BASES = 300, 5000


def run(bench: Bench) -> None:
    card = Scorecard(bench)
    index = bench.kmerfilt.build("human", bench.data["chrX.fa"])
    beside_release(card)
    library(card, index)
    small_files(card)


def jobs(bench: Bench, program: Kmerfilt) -> dict[str, Job]:
    """Each program gets indexes of its own making. The jobs are short, since that makes more pairs."""
    data, scratch = bench.data, program.scratch
    genome, genomes, strains = data["chrX.fa"], panels.genomes(data), panels.reads(data)
    reads, packed, long = data["part4-mixed.fq"], data["part4-mixed.fq.gz"], data["pacbio.fq"]
    built, first, second, bam = (scratch / name for name in ("built.kmf", "1.fq.gz", "2.fq.gz", "out.bam"))
    human, parasite = program.build("human", genome), program.build("parasite", data["pfal.fa"])
    small, short = program.build("small", genome, "--small"), program.build("short", genome, "-k", 25)
    screen: list[Word] = ["filter", "-x", human]
    panel = program.build("panel", "--labels", "file", *genomes)
    classify: list[Word] = ["classify", "-x", panel, strains]
    mates = [data["part4-paired_1.fq.gz"], data["part4-paired_2.fq.gz"]]
    paired: list[Word] = [*screen, "-d", *mates, "-o", first, "-O", second]
    return {
        "`build`": program.build_job(built, genome),
        "`build --small`": program.build_job(built, data["pfal.fa"], "--small"),
        "`build --labels`": program.build_job(built, "--labels", "file", *genomes[:FEW_GENOMES]),
        "`build --type exact --counts`": program.build_job(
            built, data["part20-mixed.fq"], "--type", "exact", "--counts"
        ),
        "`query`": program.job("query", "-x", human, reads),
        "`filter`, plain": program.job(*screen, data["mixed.fq"]),
        "`filter`, PacBio": program.job(*screen, long),
        "`filter`, gzip": program.job(*screen, packed),
        "`filter`, gzip, one thread": program.job(*screen, packed, threads=1),
        "`filter`, BGZF": program.job(*screen, data["part4-mixed.fq.bgz"]),
        "`filter -d`, paired gzip to gzip": program.job(*paired, outputs=(first, second)),
        "`filter -d`, paired gzip to gzip, one thread": program.job(
            *paired, threads=1, outputs=(first, second)
        ),
        "`filter -d`, BAM to BAM": program.job(
            *screen, "-d", data["part4-mixed.fq.bam"], "-o", bam, outputs=(bam,)
        ),
        "`filter`, `--small`": program.job("filter", "-x", small, reads),
        "`filter --sensitive`": program.job(*screen, "--sensitive", reads),
        "`filter --sensitive`, k = 25": program.job("filter", "-x", short, "--sensitive", reads),
        "`classify`, two indexes": program.job("classify", "-x", human, "-x", parasite, reads),
        "`classify`, labels": program.job(*classify),
        "`classify --report`, labels": program.job(*classify, "--report", scratch / "report.tsv"),
        "`classify --sensitive`, labels": program.job(
            "classify", "-x", panel, data[f"part40-{strains.name}"], "--sensitive"
        ),
    }


def beside_release(card: Scorecard) -> None:
    bench = card.bench
    released = Kmerfilt(bench.tools.release(), bench.scratch / "released")
    released.scratch.mkdir()
    then = jobs(bench, released)
    for name, job in jobs(bench, bench.kmerfilt).items():
        ratios = speed_ratios(bench, job, then[name], AS_FAST)
        detail = f"median of {len(ratios)} pairs, from {min(ratios):.2f} to {max(ratios):.2f}"
        card.hold(
            f"{name}: speed over release {RELEASE}'s", statistics.median(ratios), "≥", AS_FAST, "×", detail
        )


def library(card: Scorecard, index: Path) -> None:
    bench, reads = card.bench, card.bench.data["mixed.fq"]
    program = bench.tools.linked("library", bench.kmerfilt.program.parent)
    jobs = Job([program, "files", index, reads]), bench.kmerfilt.job("filter", "-x", index, reads)
    screened, command = bench.race(*jobs, budget=10, rounds=ROUNDS)
    card.within("`kmerfilt_screen`: time over the command's", screened, command, 1.1)

    rounds = [(call([program, "memory", index, reads]).split(), bench.time(jobs[1])) for _ in range(5)]
    expected = round(bench.kmerfilt.percent_matched(index, reads) * bench.data.size("mixed.fq")[0] / 100)
    if {int(call(jobs[0].command)), *(int(printed[1]) for printed, _ in rounds)} != {expected}:
        raise BenchError("the library and the command match different numbers of reads")
    command = min((timing for _, timing in rounds), key=lambda timing: timing.seconds)
    matched = replace(command, seconds=min(float(printed[0]) for printed, _ in rounds))
    card.within("`kmerfilt_match_many`: time over the command's", matched, command, 1.1)


@contextmanager
def busy_machine() -> Iterator[None]:
    """Another program wants a whole core."""
    with subprocess.Popen(["sh", "-c", "while :; do :; done"]) as rival:
        try:
            yield
        finally:
            rival.kill()


def small_files(card: Scorecard) -> None:
    bench = card.bench
    _, genome = sequences.read_fasta(bench.data["ecoli.fa"])[0]
    files = [bench.scratch / f"small{number}.fa" for number in range(SMALL_FILES)]
    for number, path in enumerate(files):
        start = number * SMALL_FILE_BASES % (len(genome) - SMALL_FILE_BASES)
        sequences.write_fasta(path, [(b"small", genome[start : start + SMALL_FILE_BASES])])
    # Both may use either core, so that one thread is not held on the core that the rival has.
    jobs = [
        replace(bench.kmerfilt.build_job(bench.scratch / "small.kmf", *files, threads=threads), threads=2)
        for threads in (2, 1)
    ]
    name = f"`build` of {SMALL_FILES} small files"
    two, one = bench.race(*jobs, budget=5, rounds=ROUNDS)
    card.within(f"{name}: time on two threads over one", two, one, 1.05)
    with busy_machine():
        two, one = bench.race(*jobs, budget=5, rounds=ROUNDS)
    card.within(f"{name}, on a busy machine: time on two threads over one", two, one, 1.05)
