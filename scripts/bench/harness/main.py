"""Measures kmerfilt, alone and beside its peers, and rewrites the tables and the chart in docs/."""

import argparse
import os
from pathlib import Path
from types import ModuleType

from . import peer_report
from .bench import Bench
from .datasets import Datasets
from .kmerfilt import Kmerfilt
from .markdown import fill_block, pages_with_block
from .programs import PROGRAMS
from .results import Results, measured_by
from .scorecard import is_met, scorecard_table
from .shell import DOCS, PROJECT, BenchError, call, note, scratch_folder
from .suites import (
    capture,
    hosts,
    labels,
    large,
    machines,
    peers,
    python,
    release,
    rule,
    sensitive,
    serial,
    small,
    targets,
    types,
)
from .timing import Stopwatch
from .tools import Tools, build_kmerfilt, required

SUITES: dict[str, ModuleType] = {
    "targets": targets,
    "release": release,
    "machines": machines,
    "types": types,
    "rule": rule,
    "sensitive": sensitive,
    "hosts": hosts,
    "capture": capture,
    "small": small,
    "labels": labels,
    "python": python,
    "serial": serial,
    "large": large,
    "peers": peers,
}
MISSED_STATUS = 3


def parse_arguments() -> argparse.Namespace:
    listing = "\n".join(f"  {name:11}{suite.__doc__}" for name, suite in SUITES.items())
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog=f"suites:\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("suites", nargs="*", metavar="SUITE", help="default: all")
    add("--work", type=Path, default=PROJECT / "build-bench", metavar="DIR",
        help="keeps the data, the peers and the results (default: build-bench)")  # fmt: skip
    add("--kmerfilt", metavar="PATH", help="the program to measure (default: build it in build/)")
    add("--python312", default="python3.12", metavar="PATH", help="the Python for Cleanifier")
    add("--smoke", action="store_true", help="try the suites on a hundredth of the data; leaves docs/ alone")
    add("--report", action="store_true", help="measure nothing: only report the saved results")
    add("--patience", type=float, default=1, metavar="FACTOR", help="multiplies every time limit")
    add("--reference", action="append", default=[], choices=peer_report.REFERENCES,
        help="peers: only this reference (repeatable)")  # fmt: skip
    add("--program", action="append", default=[], choices=[program.name for program in PROGRAMS],
        help="peers: only this program (repeatable)")  # fmt: skip
    options = parser.parse_args()
    for name in options.suites:
        if name not in SUITES:
            parser.error(f"no suite is named {name}: choose from {', '.join(SUITES)}")
    return options


def measure(name: str, options: argparse.Namespace, tools: Tools, folder: Path, results: Results) -> None:
    if len(os.sched_getaffinity(0)) < 2:
        raise BenchError("the benchmark needs two cores")
    program = required(options.kmerfilt, "check --kmerfilt") if options.kmerfilt else build_kmerfilt()
    # Only the peers suite is run in pieces, each of which replaces its own records.
    if name != "peers":
        results.forget()
        results.versions.clear()
    results.versions["kmerfilt"] = call([program, "--version"]).split()[-1]
    with scratch_folder(folder / f"scratch-{name}") as scratch:
        bench = Bench(
            tools=tools,
            data=Datasets(folder / "data", tools, options.smoke),
            kmerfilt=Kmerfilt(program.resolve(), scratch),
            stopwatch=Stopwatch(tools.debian("time"), single_runs=options.smoke),
            results=results,
            scratch=scratch,
            kept=folder / "kept",
            patience=options.patience,
            references=options.reference,
            programs=options.program,
        )
        SUITES[name].run(bench)


def report(name: str, results: Results, tools: Tools, smoke: bool) -> None:
    """Prints the suite's targets and tables. Only the tables go to the pages."""
    method = measured_by(name, results.versions, results.machine)
    print(f"\n{method}\n\n{scorecard_table(results)}", flush=True)
    blocks: dict[str, str] = SUITES[name].tables(results) if hasattr(SUITES[name], "tables") else {}
    for block, text in blocks.items():
        print(f"\n{block}\n\n{text}", flush=True)
        if not smoke:
            fill_block(DOCS, block, text)
    if not smoke and pages_with_block(DOCS, f"{name}-machine"):
        fill_block(DOCS, f"{name}-machine", method)
    if name == "peers":
        folder = results.path.parent
        peer_report.draw_chart(blocks, tools, folder, (folder if smoke else DOCS) / "benchmark.png")


def main() -> int:
    options = parse_arguments()
    work = options.work.resolve()
    folder = work / "smoke" if options.smoke else work
    tools = Tools(work, options.python312)
    missed = []
    try:
        for name in options.suites or SUITES:
            results = Results(folder / "results" / f"{name}.json")
            if not options.report:
                measure(name, options, tools, folder, results)
            if results.records:
                report(name, results, tools, options.smoke)
                missed += [f"{name}: {key}" for key, record in results.records.items() if not is_met(record)]
            else:
                note(f"{results.path} has no results, so its tables stay as they are")
    except (BenchError, OSError) as error:
        note(f"bench: {error}")
        return 1
    except KeyboardInterrupt:
        return 130
    if missed and not options.smoke:
        note("\nMissed:\n" + "\n".join(missed))
        return MISSED_STATUS
    return 0
