"""kmerfilt beside Deacon, Cleanifier, BBDuk, KMC and Jellyfish, for references of three sizes."""

from collections import Counter

from ..bench import Bench
from ..datasets import LABELLED, READ_LENGTH, K
from ..peer_report import REFERENCES, key, tables
from ..programs import PROGRAMS, OursSmall, Program, TunedDeacon
from ..results import Record, describe_machine
from ..scorecard import Scorecard
from ..shares import count_by_set
from ..shell import note, remove
from ..timing import Job, Timing, warm

__all__ = ["run", "tables"]

# These keep the suite short. The limits grow with --patience.
REPEAT_SECONDS = 3
LIMIT_SECONDS = 120
LARGE_LIMIT_SECONDS = 600  # with 3.1 Gb
# Each kind of screening: its reads, and the suffix of the files that it depletes into, if any.
SCREENS = {
    "plain": (["mixed.fq"], ""),
    "gzip": (["mixed.fq.gz"], ""),
    "paired": (["paired_1.fq.gz", "paired_2.fq.gz"], ".fq.gz"),
    "long": (["pacbio.fq"], ""),
}


def run(bench: Bench) -> None:
    for name, reference in REFERENCES.items():
        for kind in PROGRAMS:
            chosen = kind.name in bench.programs if bench.programs else kind in reference.programs
            if chosen and name in (bench.references or [name]):
                Trial(bench, name, kind(bench, bench.data[reference.data])).run()
    small_beside_frozen(bench)


def small_beside_frozen(bench: Bench) -> None:
    for name, work, fact in (("size", "build/2", "bytes"), ("memory to screen", "plain/2", "peak")):
        ours, theirs = (
            bench.results.records.get(key("big", kind.name, work)) for kind in (OursSmall, TunedDeacon)
        )
        if ours and theirs:
            Scorecard(bench).hold(
                f"`--small` at 3.1 Gb: {name}, beside frozen Deacon's",
                ours[fact] / 1e6,
                "<",
                round(theirs[fact] / 1e6, 1),
                " MB",
            )


class Trial:
    """Every measurement of one program with one reference."""

    def __init__(self, bench: Bench, reference: str, program: Program) -> None:
        self.bench, self.reference, self.program = bench, reference, program
        self.limit = (LARGE_LIMIT_SECONDS if reference == "big" else LIMIT_SECONDS) * bench.patience

    def run(self) -> None:
        self.bench.results.forget(key(self.reference, self.program.name, ""))
        built = self.build(2)
        if not built.failure:
            self.start_up(built)
            for work in SCREENS:
                self.screen(work, 2)
            self.every_kmer(2)
            if REFERENCES[self.reference].accuracy:
                self.accuracy()
        remove(self.program.folder)

    def time(self, job: Job) -> Timing:
        warm([self.program.reference] if not self.program.keeps_index else self.program.index_files())
        return self.bench.stopwatch.race([job], self.limit, REPEAT_SECONDS)[0]

    def put(self, work: str, timing: Timing, facts: Record | None = None) -> None:
        name = key(self.reference, self.program.name, work)
        note(f"{name}: {timing.failure or f'{timing.seconds:.2f} s'}")
        if timing.failure.startswith("failed"):
            note(timing.log[-1000:])
        record = {"seconds": timing.seconds, "peak": timing.peak, "failure": timing.failure}
        self.bench.results.put(name, record | (facts or {}))

    def reads(self, name: str) -> str:
        return name if self.program.part == 1 else f"part{self.program.part}-{name}"

    def build(self, threads: int) -> Timing:
        total = Timing(0, 0, "", "")
        for job in self.program.build_jobs(threads):
            step = self.time(job)
            total = Timing(total.seconds + step.seconds, max(total.peak, step.peak), step.failure, step.log)
            if total.failure:
                break
        size = 0 if total.failure else sum(path.stat().st_size for path in self.program.index_files())
        facts = {"bytes": size, "version": self.program.version, "machine": describe_machine()}
        self.put(f"build/{threads}", total, facts)
        return total

    def start_up(self, built: Timing) -> None:
        """The time for one read. For a program that keeps no index, that run was its build."""
        read = self.bench.data["one-read.fq"]
        job = self.program.screen_job([read]) or Job(self.program.every_kmer(read, 2) or [])
        timing = self.time(job) if self.program.keeps_index else built
        self.put("start-up/2", timing)

    def screen(self, work: str, threads: int) -> None:
        files, suffix = SCREENS[work]
        names = [self.reads(name) for name in files]
        job = self.program.screen_job(
            [self.bench.data[name] for name in names], suffix, bool(suffix), threads
        )
        if job:
            bases = sum(self.bench.data.size(name)[1] for name in names)
            self.put(f"{work}/{threads}", self.time(job), {"amount": bases})

    def every_kmer(self, threads: int) -> None:
        name = self.reads("mixed.fq")
        if command := self.program.every_kmer(self.bench.data[name], threads):
            kmers = self.bench.data.size(name)[0] * (READ_LENGTH - K + 1)
            self.put(f"every/{threads}", self.time(Job(command, threads)), {"amount": kmers})

    def accuracy(self) -> None:
        reads = self.bench.data["labelled.fq"]
        if job := self.program.screen_job([reads], ".fq"):
            timing = self.bench.stopwatch.once(job, self.limit)
            given = count_by_set(reads)
            kept = Counter[str]() if timing.failure else count_by_set(job.outputs[0])
            self.put(
                "accuracy", timing, {"matched": {name: 100 * kept[name] / given[name] for name in LABELLED}}
            )
