"""The tables and the chart of the suite `peers`."""

import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from .markdown import columns, megabytes, percent, read_block, speed, table
from .programs import PROGRAMS, Program, Screener
from .results import Record, Results, measured_by
from .shell import DOCS, SCRIPTS, call, note
from .tools import Tools


class Reference(NamedTuple):
    title: str
    data: str
    programs: tuple[type[Program], ...]  # those that run without being named
    accuracy: bool = False  # the suites `capture` and `hosts` have it for the real references


REFERENCES = {
    "ecoli": Reference("E. coli, 4.6 Mb", "ecoli.fa", PROGRAMS),
    "chrX": Reference("Human chromosome X, 70 Mb", "chrX.fa", PROGRAMS),
    "big": Reference(
        "Generated genome, 3.1 Gb",
        "big.fa",
        tuple(kind for kind in PROGRAMS if issubclass(kind, Screener)),  # the others take far longer
        accuracy=True,
    ),
}


class Column(NamedTuple):
    heading: str
    work: str
    value: Callable[[Record], float]
    best: Callable[[list[float]], float]
    text: Callable[[float], str] = speed


def key(reference: str, program: str, work: str) -> str:
    return f"{reference}/{program}/{work}"


def seconds(record: Record) -> float:
    return float(record["seconds"])


def rate(record: Record) -> float:
    """Millions of bases or k-mers a second."""
    return float(record["amount"] / record["seconds"] / 1e6)


BUILD = [
    Column("Build, s", "build/2", seconds, min),
    Column("Build, MB", "build/2", lambda record: record["peak"], min, megabytes),
    Column("Index, MB", "build/2", lambda record: record["bytes"], min, megabytes),
    Column("Start-up, s", "start-up/2", seconds, min),
    Column("Screening, MB", "plain/2", lambda record: record["peak"], min, megabytes),
]
RATES = [
    Column("Plain, Mb/s", "plain/2", rate, max),
    Column("gzip", "gzip/2", rate, max),
    Column("Paired gzip to gzip", "paired/2", rate, max),
    Column("Long reads", "long/2", rate, max),
    Column("Every k-mer, M/s", "every/2", rate, max),
]
CHART = {
    "Build, seconds (less is better)": BUILD[0],
    "Plain FASTQ, Mb/s": RATES[0],
    "Paired gzip to gzip, Mb/s": RATES[2],
    "Screening, MB (less is better)": BUILD[4],
}


def share(name: str, heading: str, best: Callable[[list[float]], float]) -> Column:
    return Column(f"{heading}, %", "accuracy", lambda record: record["matched"][name], best, percent)


ACCURACY = [
    share("human", "Human ↑", max),
    share("human-changed", "Human, 5% changed ↑", max),
    share("bacteria", "Bacteria ↓", min),
    share("pfal", "*P. falciparum* ↓", min),
    share("pacbio", "PacBio *E. coli* ↓", min),
]


class Sheet:
    """The results for one reference."""

    def __init__(self, results: Results, reference: str) -> None:
        self.results, self.reference = results, reference
        self.programs = [program.name for program in PROGRAMS if self.record(program.name, "build/2")]

    def record(self, program: str, work: str) -> Record:
        return self.results.records.get(key(self.reference, program, work), {})

    def value(self, program: str, column: Column) -> float | str:
        """A number, or the words that stand in its place."""
        record = self.record(program, column.work)
        if record.get("failure"):
            # A failed build shows once, under its time, and not again under its memory and size.
            return "–" if column in BUILD[1:3] else str(record["failure"])
        if not record or (column is BUILD[2] and record["bytes"] == 0):
            return "–"
        return column.value(record)

    def after_start_up(self, program: str, column: Column) -> str:
        """The rate without the start-up, where that is much of the run but leaves enough to measure."""
        record, start_up = self.record(program, column.work), self.record(program, "start-up/2")
        if column.value is not rate or not column.work.endswith("/2") or start_up.get("failure", True):
            return ""
        share = start_up["seconds"] / record["seconds"]
        return f" ({speed(rate(record) / (1 - share))})" if 0.2 < share < 0.9 else ""

    def cells(self, column: Column) -> list[str]:
        values = [self.value(program, column) for program in self.programs]
        numbers = [value for value in values if not isinstance(value, str)]
        cells = []
        for program, value in zip(self.programs, values, strict=True):
            if isinstance(value, str):
                cells.append(value)
            else:
                text = column.text(value)
                text = f"**{text}**" if text == column.text(column.best(numbers)) else text
                cells.append(text + self.after_start_up(program, column))
        return cells

    def table(self, columns: list[Column]) -> str:
        rows = zip(self.programs, *map(self.cells, columns), strict=True)
        return table(
            ["Program", *(column.heading for column in columns)], (r for r in rows if set(r[1:]) != {"–"})
        )

    def method(self) -> str:
        """References are measured one at a time, so each has a line of its own."""
        builds = {program.split()[0]: self.record(program, "build/2") for program in self.programs}
        machines = dict.fromkeys(self.record(program, "build/2")["machine"] for program in self.programs)
        versions = {family: record["version"] for family, record in builds.items()}
        return measured_by("peers", versions, "; and on ".join(machines))


def tables(results: Results) -> dict[str, str]:
    """A reference with results for only some programs has no block, so the page keeps the one it has."""
    blocks = {}
    for name, reference in REFERENCES.items():
        sheet = Sheet(results, name)
        if missing := [kind.name for kind in reference.programs if kind.name not in sheet.programs]:
            note(f"{reference.title}: the tables stay as they are, with no results for {', '.join(missing)}")
            continue
        groups = [BUILD, RATES, *([ACCURACY] if reference.accuracy else [])]
        blocks[f"peers-{name}"] = "\n\n".join([*map(sheet.table, groups), sheet.method()])
        if name == "big":
            paired = RATES[2]._replace(heading="Paired gzip to gzip, Mb/s")
            blocks["headline"] = sheet.table([BUILD[0], BUILD[2], BUILD[4], paired])
    return blocks


def bar(program: str, cell: str) -> tuple[str, float, str]:
    """A name, a length and a label. Words in place of a figure have no length."""
    number = re.match(r"[\d,.]+", cell.strip("*"))
    length, label = (float(number[0].replace(",", "")), number[0]) if number else (0, cell)
    return program.replace("`", ""), length, label


def draw_chart(blocks: dict[str, str], tools: Tools, folder: Path, picture: Path) -> None:
    """From the tables, new or kept, so that the chart cannot differ from the page."""

    def panels(block: str) -> list[Record]:
        cells = columns(blocks.get(block) or read_block(DOCS / "benchmarks.md", block))
        programs = cells[BUILD[0].heading]
        return [
            {"title": title, "bars": [bar(name, cells[column.heading].get(name, "–")) for name in programs]}
            for title, column in CHART.items()
        ]

    rows = [{"title": each.title, "panels": panels(f"peers-{name}")} for name, each in REFERENCES.items()]
    grid = folder / "chart.json"
    title = (
        "Whole process on two threads. Start-up is included, and weighs more for BBDuk and KMC, "
        "which get fewer reads. Each panel has its own scale."
    )
    grid.write_text(json.dumps({"title": title, "rows": rows}))
    call([tools.plotting_python(), SCRIPTS / "chart.py", grid, picture])
