"""The share of each command's work that one thread must do, which caps its speed on many cores."""

import re
from dataclasses import replace

from ..bench import Bench
from ..markdown import figure, table
from ..results import Results
from ..shell import BenchError, Word, note

PROFILE = re.compile(r"^profile: wall=(\S+) cpu=(\S+) serial=(\S+)$", re.MULTILINE)


def commands(bench: Bench) -> dict[str, list[Word]]:
    """In the order to run them: `remove` takes out what `add` put in."""
    data, kmerfilt, scratch = bench.data, bench.kmerfilt, bench.scratch
    genome, parasite, reads = data["chrX.fa"], data["pfal.fa"], data["mixed.fq"]
    room: list[Word] = ["--capacity", data.scaled(100_000_000) + 2_000_000]
    human, other = kmerfilt.build("human", genome), kmerfilt.build("parasite", parasite)
    updated = kmerfilt.build("updated", genome, "--type", "cuckoo", *room)
    halves = [kmerfilt.build(f"half-{half.stem}", half, *room) for half in (genome, parasite)]
    exact = kmerfilt.build("exact", parasite, "--type", "exact", "--counts")
    screen: list[Word] = ["filter", "-x", human]
    mates = [data["paired_1.fq.gz"], data["paired_2.fq.gz"]]
    return {
        "`build`": ["build", genome, "-o", scratch / "built.kmf"],
        "`query`": ["query", "-x", human, reads],
        "`filter`, plain": [*screen, reads],
        "`filter`, gzip": [*screen, data["mixed.fq.gz"]],
        "`filter`, BGZF": [*screen, data["mixed.fq.bgz"]],
        "`filter -d`, paired gzip to gzip": [
            *screen, "-d", *mates, "-o", scratch / "1.fq.gz", "-O", scratch / "2.fq.gz"
        ],
        "`classify`": ["classify", "-x", human, "-x", other, reads],
        "`add`, cuckoo": ["add", "-x", updated, parasite],
        "`remove`, cuckoo": ["remove", "-x", updated, parasite],
        "`merge`": ["merge", "-o", scratch / "merged.kmf", *halves],
        "`dump`": ["dump", exact],
        "`verify`": ["verify", exact],
    }  # fmt: skip


def run(bench: Bench) -> None:
    for name, arguments in commands(bench).items():
        note(name)
        job = bench.kmerfilt.job(*arguments)
        found = PROFILE.search(
            bench.time(replace(job, command=["env", "KMERFILT_PROFILE=1", *job.command])).log
        )
        if not found:
            raise BenchError(f"{name} printed no profile line")
        bench.results.put(name, dict(zip(("wall", "cpu", "serial"), map(float, found.groups()), strict=True)))


def tables(results: Results) -> dict[str, str]:
    rows = []
    for name, record in results.records.items():
        cpu, serial = record["cpu"], record["serial"]
        limits = [f"{serial / cpu:.1%}", f"{figure(cpu / serial, 2)}×"] if cpu and serial else ["–", "–"]
        rows.append([name, *(figure(record[key], 2) for key in ("wall", "cpu", "serial")), *limits])
    return {"serial": table(["Command", "Wall, s", "CPU, s", "Serial, s", "Serial share", "Ceiling"], rows)}
