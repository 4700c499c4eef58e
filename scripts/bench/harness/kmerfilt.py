"""The program under test: its timed jobs, and the answers that the suites check."""

import json
import subprocess
from pathlib import Path
from typing import Any, NamedTuple

from .shell import BenchError, Word, call, words
from .timing import Job


class Hits(NamedTuple):
    kmers: int
    hits: int


class Kmerfilt:
    def __init__(self, program: Path, scratch: Path) -> None:
        self.program = program
        self.scratch = scratch

    def job(self, *arguments: Word, threads: int = 2, outputs: tuple[Path, ...] = ()) -> Job:
        return Job([self.program, *arguments, "-t", threads], threads, outputs)

    def build_job(self, index: Path, *arguments: Word, threads: int = 2) -> Job:
        return self.job(
            "build", *arguments, "--tmp-dir", self.scratch, "-o", index, threads=threads, outputs=(index,)
        )

    def build(self, name: str, *arguments: Word) -> Path:
        """Builds an index in the scratch folder, untimed."""
        index = self.scratch / f"{name}.kmf"
        call(self.build_job(index, *arguments).command)
        return index

    def info(self, index: Path) -> dict[str, Any]:
        return dict(json.loads(call([self.program, "info", "--json", index])))

    def hits(self, index: Path, sequences: Path) -> Hits:
        """The sums of the columns `kmers` and `hits` of a query."""
        kmers = hits = 0
        command = words([self.program, "query", "-q", "-x", index, sequences])
        with subprocess.Popen(command, stdout=subprocess.PIPE) as query:
            rows = iter(query.stdout or ())
            next(rows, None)
            for row in rows:
                cells = row.split(b"\t")
                kmers += int(cells[2])
                hits += int(cells[3])
        if query.returncode != 0:
            raise BenchError(f"kmerfilt query of {sequences} failed")
        return Hits(kmers, hits)

    def percent_matched(self, index: Path, reads: Path, *options: Word) -> float:
        path = self.scratch / "summary.json"
        call([self.program, "filter", "-x", index, reads, *options, "-o", "/dev/null", "--summary", path])
        summary = json.loads(path.read_text())
        return float(100 * summary["reads_matched"] / summary["reads"])
