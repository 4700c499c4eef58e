"""The command lines of kmerfilt and its peers, behind one interface. docs/benchmarks.md explains them."""

import hashlib
import re
import subprocess
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import ClassVar

from .bench import Bench
from .datasets import K
from .shell import Command, Word, cached, call, words
from .timing import MEMORY_LIMIT, Job

NOWHERE = Path("/dev/null")
# kmerfilt's default rule asks for 8 hits in a row. Tuned, the peers that count hits are asked for 8 in all.
LEAST_HITS = 8
MANY_READS, FEW_READS = 250_000, 25_000


def output_options(flags: Sequence[str], outputs: Sequence[Path]) -> list[Word]:
    return [word for pair in zip(flags, outputs or [NOWHERE], strict=False) for word in pair]


@cache
def version_of(executable: Path) -> str:
    shown = subprocess.run(words([executable, "--version"]), capture_output=True, text=True)
    number = re.search(r"\d+(\.\d+)+", shown.stdout + shown.stderr)
    return number[0] if number else "unknown"


class Program(ABC):
    """A program with one reference. A method returns None for work that the program does not do."""

    name: ClassVar[str]
    part: ClassVar[int] = 1  # a slow program is timed on the first 1/part of the reads
    most_reads: ClassVar[int | None] = None  # of each set, for a slow program's accuracy
    keeps_index: ClassVar[bool] = True
    build_options: ClassVar[Command] = ()
    options: ClassVar[Command] = ()  # for screening

    def __init__(self, bench: Bench, reference: Path) -> None:
        self.bench = bench
        self.reference = reference
        self.folder = bench.scratch / re.sub(r"\W+", "-", f"{self.name}-{reference.stem}")
        self.folder.mkdir(exist_ok=True)
        self.index = self.folder / "index"
        self.most_kmers = reference.stat().st_size
        self.executable = self.locate()
        self.family, self.version = self.name.split()[0], version_of(self.executable)
        bench.results.versions[self.family] = self.version

    def key(self, *commands: Command) -> str:
        """A name for what the commands make, which changes with them and with the program's version."""
        text = " ".join(word for command in commands for word in words(command))
        text = text.replace(str(self.folder), "").replace(str(self.bench.scratch), "")
        digest = hashlib.sha256(text.encode()).hexdigest()[:12]
        return f"{self.family}-{self.version}-{self.reference.stem}-{digest}"

    def prepare(self) -> None:
        """Gets the index without timing it. A peer's is built once, and kept."""

        def make(folder: Path) -> None:
            folder.mkdir()
            self.index = folder / "index"
            for step in self.build(2):
                call(step)

        if self.keeps_index:
            self.index = cached(self.bench.kept / self.key(*self.build(2)), make) / "index"

    def index_files(self) -> list[Path]:
        return [self.index]

    @abstractmethod
    def locate(self) -> Path: ...

    @abstractmethod
    def build(self, threads: int) -> list[Command]:
        """The steps that make the index."""

    def screen(
        self, reads: Sequence[Path], outputs: Sequence[Path], deplete: bool, threads: int
    ) -> Command | None:
        """Writes the matching reads, or the others, of one file or two of mates; nowhere without outputs."""
        return None

    def every_kmer(self, reads: Path, threads: int) -> Command | None:
        """Looks up every k-mer of the reads."""
        return None

    def outputs(self, count: int, suffix: str, deplete: bool) -> list[Path]:
        """Names to give to `screen`."""
        return [self.folder / f"out{mate + 1}{suffix}" for mate in range(count)]

    def build_jobs(self, threads: int = 2) -> list[Job]:
        first, *rest = self.build(threads)
        return [Job(first, threads, self.index_files()), *(Job(step, threads) for step in rest)]

    def screen_job(
        self, reads: Sequence[Path], suffix: str = "", deplete: bool = False, threads: int = 2
    ) -> Job | None:
        """With a suffix, the reads go to files; without, nowhere."""
        outputs = self.outputs(len(reads), suffix, deplete) if suffix else []
        command = self.screen(reads, outputs, deplete, threads)
        return Job(command, threads, outputs) if command else None


class Screener(Program):
    """A program that screens reads in every form."""

    def job(self, reads: Path, suffix: str = "", deplete: bool = False) -> Job:
        job = self.screen_job([reads], suffix, deplete)
        assert job is not None
        return job


class Ours(Screener):
    name = "kmerfilt"

    def locate(self) -> Path:
        return self.bench.kmerfilt.program

    def build(self, threads: int) -> list[Command]:
        job = self.bench.kmerfilt.build_job(self.index, self.reference, *self.build_options, threads=threads)
        return [job.command]

    def prepare(self) -> None:
        call(self.build(2)[0])

    def screen(self, reads: Sequence[Path], outputs: Sequence[Path], deplete: bool, threads: int) -> Command:
        options = [*self.options, *output_options(["-o", "-O"], outputs), *(["-d"] if deplete else [])]
        return [self.executable, "filter", "-t", threads, "-x", self.index, *reads, *options]

    def every_kmer(self, reads: Path, threads: int) -> Command:
        return [self.executable, "query", "-t", threads, "-x", self.index, reads]


class OursSmall(Ours):
    name = "kmerfilt `--small`"
    build_options = ("--small",)


class OursSensitive(Ours):
    name = "kmerfilt `--sensitive`"
    options = ("--sensitive",)


class OursThorough(OursSensitive):
    name = "kmerfilt `-k 25` `--sensitive`"
    build_options = ("-k", 25)


class Deacon(Screener):
    name = "Deacon"

    def locate(self) -> Path:
        return self.bench.tools.deacon()

    def build(self, threads: int) -> list[Command]:
        return [self.collect_minimizers(self.index, threads)]

    def collect_minimizers(self, index: Path, threads: int) -> Command:
        return [self.executable, "index", "build", "-t", threads, self.reference, "-o", index]

    def screen(self, reads: Sequence[Path], outputs: Sequence[Path], deplete: bool, threads: int) -> Command:
        options = [*self.options, *output_options(["-o", "-O"], outputs), *(["-d"] if deplete else [])]
        return [self.executable, "filter", "-t", threads, self.index, *reads, *options]


class TunedDeacon(Deacon):
    name = "Deacon tuned"

    def build(self, threads: int) -> list[Command]:
        # A frozen index refuses `filter -c`, so the simple minimizers go before it is frozen.
        whole, complex_only = self.folder / "whole", self.folder / "complex"
        return [
            self.collect_minimizers(whole, threads),
            [self.executable, "index", "filter", "-c", 0.8, whole, "-o", complex_only],
            [self.executable, "index", "freeze", "-b", 16, complex_only, "-o", self.index],
        ]


class SensitiveDeacon(TunedDeacon):
    name = "Deacon tuned `-a 1`"
    options = ("-a", 1)


class Cleanifier(Program):
    name = "Cleanifier"
    most_reads = MANY_READS

    def locate(self) -> Path:
        return self.bench.tools.cleanifier()

    def index_files(self) -> list[Path]:
        return [self.index.with_suffix(".filter"), self.index.with_suffix(".info")]

    def build(self, threads: int) -> list[Command]:
        size: Command = ["-k", K, "-n", self.most_kmers]
        team: Command = ["--subtables", 1, "--threads-read", 1, "--threads-split", 1]
        return [[self.executable, "index", "--index", self.index, "--files", self.reference, *size, *team]]

    def outputs(self, count: int, suffix: str, deplete: bool) -> list[Path]:
        mates = [".1", ".2"] if count == 2 else [""]
        return [self.folder / f"out_{'keep' if deplete else 'filter'}{mate}{suffix}" for mate in mates]

    def screen(self, reads: Sequence[Path], outputs: Sequence[Path], deplete: bool, threads: int) -> Command:
        command: list[Word] = [self.executable, "filter", "--index", self.index, "--threads", threads]
        command += ["--buffersize", 20, "--compression-threads", 1]
        command += output_options(["--fastq", "--pairs"], reads)
        if not outputs:
            return [*command, "--count"]
        command += [
            "--out",
            self.folder / "out",
            "--compression",
            "gz" if outputs[0].suffix == ".gz" else "none",
        ]
        return command if deplete else [*command, "--keep-host"]

    def every_kmer(self, reads: Path, threads: int) -> Command:
        return [*self.screen([reads], [], False, threads), "--sensitive"]


class BBDuk(Program):
    name = "BBDuk"
    part = 4
    most_reads = MANY_READS
    keeps_index = False

    def locate(self) -> Path:
        return self.bench.tools.debian("bbduk.sh")

    def index_files(self) -> list[Path]:
        return []

    def build(self, threads: int) -> list[Command]:
        return [self.command([self.bench.data["one-read.fq"]], threads)]

    def command(self, reads: Sequence[Path], threads: int) -> list[Word]:
        # Java fills whatever heap it is given, so a heap sized to the reference keeps the peak fair.
        heap = min(10**9 + 40 * self.most_kmers, MEMORY_LIMIT * 9 // 10) >> 20
        inputs = [f"{key}={path}" for key, path in zip(["in", "in2"], reads, strict=False)]
        settings = [*self.options, f"threads={threads}"]
        return [self.executable, f"-Xmx{heap}m", "-da", "-eoom", f"ref={self.reference}", *inputs, *settings]

    def screen(self, reads: Sequence[Path], outputs: Sequence[Path], deplete: bool, threads: int) -> Command:
        keys = ["out", "out2"] if deplete else ["outm", "outm2"]
        targets = [f"{key}={path}" for key, path in zip(keys, outputs, strict=False)]
        return [*self.command(reads, threads), *targets]

    def every_kmer(self, reads: Path, threads: int) -> Command:
        """It stops at the least number of hits, so this asks for more than a read can have."""
        return [*self.command([reads], threads), "minkmerhits=1000"]


class TunedBBDuk(BBDuk):
    name = "BBDuk tuned"
    options = (f"k={K}", "maskmiddle=f", f"minkmerhits={LEAST_HITS}")


class KMC(Program):
    name = "KMC"
    part = 20
    most_reads = FEW_READS

    def locate(self) -> Path:
        return self.bench.tools.debian("kmc")

    def index_files(self) -> list[Path]:
        return [self.index.with_suffix(".kmc_pre"), self.index.with_suffix(".kmc_suf")]

    def build(self, threads: int) -> list[Command]:
        settings = [f"-k{K}", "-ci1", "-fm", f"-t{threads}"]
        return [[self.executable, *settings, self.reference, self.index, self.folder]]

    def screen(
        self, reads: Sequence[Path], outputs: Sequence[Path], deplete: bool, threads: int
    ) -> Command | None:
        if len(reads) > 1 or deplete:
            return None
        tools: Command = [self.bench.tools.debian("kmc_tools"), f"-t{threads}", "-hp"]
        return [*tools, "filter", self.index, reads[0], *self.options, *(outputs or [NOWHERE])]

    def every_kmer(self, reads: Path, threads: int) -> Command | None:
        return self.screen([reads], [], False, threads)


class TunedKMC(KMC):
    name = "KMC tuned"
    options = (f"-ci{LEAST_HITS}",)


class Jellyfish(Program):
    name = "Jellyfish"
    part = 80

    def locate(self) -> Path:
        return self.bench.tools.debian("jellyfish")

    def build(self, threads: int) -> list[Command]:
        # Past 2^30 k-mers it merges tables from disk: one table for a human genome takes over 20 GB.
        size: Command = ["-s", min(self.most_kmers, 2**30), "--disk"]
        return [
            [self.executable, "count", "-C", "-m", K, *size, "-t", threads, "-o", self.index, self.reference]
        ]

    def every_kmer(self, reads: Path, threads: int) -> Command:
        return [self.executable, "query", "--load", "-s", reads, self.index]


PROGRAMS: tuple[type[Program], ...] = (
    Ours,
    OursSmall,
    Deacon,
    TunedDeacon,
    Cleanifier,
    BBDuk,
    TunedBBDuk,
    KMC,
    TunedKMC,
    Jellyfish,
)
