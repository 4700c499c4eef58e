"""The share of each set of reads that a program matches, untimed. A peer's answers are kept."""

import json
import math
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice
from pathlib import Path

from . import sequences
from .bench import Bench
from .markdown import percent, table
from .programs import Ours, Program
from .results import Record, Results
from .shell import BenchError, cached, call, remove

Columns = dict[str, tuple[str, str]]  # a heading's reference and reads


def measure(bench: Bench, kind: type[Program], columns: Columns) -> dict[str, float]:
    """The percentage under each heading."""
    shares: dict[str, float] = {}
    for reference in dict.fromkeys(reference for reference, _ in columns.values()):
        sets = {heading: reads for heading, (against, reads) in columns.items() if against == reference}
        program = kind(bench, bench.data[reference])
        shares |= dict(zip(sets, matched(program, list(sets.values())), strict=True))
    return shares


def matched(program: Program, sets: list[str]) -> list[float]:
    bench = program.bench
    if isinstance(program, Ours):
        program.prepare()
        return [bench.kmerfilt.percent_matched(program.index, bench.data[s], *program.options) for s in sets]
    key = program.key(*program.build(2), program.options, [*sets, str(program.most_reads)])
    return list(json.loads(cached(bench.kept / f"{key}.json", partial(ask_peer, program, sets)).read_text()))


def ask_peer(program: Program, sets: list[str], answer: Path) -> None:
    """All sets go in one file, since some peers are slow to start."""
    bench = program.bench

    def records() -> Iterator[bytes]:
        for name in sets:
            # Evenly spaced, since real reads are not in random order.
            step = math.ceil(bench.data.size(name)[0] / program.most_reads) if program.most_reads else 1
            reads = islice(sequences.read_fastq(bench.data[name]), 0, None, step)
            for number, record in enumerate(reads):
                yield b"@%s:%d\n%s" % (name.encode(), number, record.partition(b"\n")[2])

    sample = bench.scratch / f"{program.most_reads}-{'-'.join(Path(name).stem for name in sets)}.fq"
    cached(sample, lambda path: sequences.write_fastq(path, records()))
    program.prepare()
    job = program.screen_job([sample], ".fq")
    if not job:
        raise BenchError(f"{program.name} does not screen reads")
    call(job.command)
    given, found = count_by_set(sample), count_by_set(job.outputs[0])
    answer.write_text(json.dumps([100 * found[name] / given[name] for name in sets]))
    remove(job.outputs[0])


def count_by_set(reads: Path) -> Counter[str]:
    """Each title starts with its set's name and a colon."""
    with reads.open("rb") as file:
        return Counter(title[1 : title.index(b":")].decode() for title in islice(file, 0, None, 4))


def headings(columns: Iterable[str]) -> list[str]:
    return [f"{heading}, %" for heading in columns]


def cells(record: Record, columns: Iterable[str]) -> list[str]:
    return [percent(record["matched"][heading]) for heading in columns]


def plain_table(results: Results, kinds: Iterable[type[Program]], columns: Columns, prefix: str = "") -> str:
    rows = ([kind.name, *cells(results.records[prefix + kind.name], columns)] for kind in kinds)
    return table(["Program", *headings(columns)], rows)
