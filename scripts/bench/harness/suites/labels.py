"""Labelled indexes beside Kraken2 and BBMap's Seal, and their targets."""

from collections import Counter
from collections.abc import Iterable
from itertools import islice
from pathlib import Path

from .. import gene_oracle, panels, sequences
from ..bench import Bench
from ..kmerfilt import Kmerfilt
from ..kraken import ConfidentKraken, Kraken
from ..markdown import figure, megabytes, percent, speed, table
from ..programs import version_of
from ..results import Record, Results
from ..scorecard import Scorecard
from ..shell import Command, Word, call, remove
from ..timing import Job, Timing
from ..tools import RELEASE

BREADTH_READS = 60_000  # few enough that no genome is covered whole
OUTCOMES = ("Right strain, %", "Wrong strain, %", "Several or none, %")
RIGHT, WRONG, _ = OUTCOMES
KRAKENS = (Kraken, ConfidentKraken)
SEALS = {"Seal": [], "Seal tuned": ["maskmiddle=f", "minkmerhits=8", "clearzone=3", "ambig=toss"]}


def run(bench: Bench) -> None:
    card = Scorecard(bench)
    index = beside_kraken(card)
    beside_release(card)
    for name, rule in SEALS.items():
        seal(bench, name, rule)
    breadth(card, index)
    thousand_genomes(card, index)
    genes(card)


def cells(path: Path) -> list[list[str]]:
    return [line.split("\t") for line in path.read_text().splitlines()]


def outcomes(bench: Bench, calls: Iterable[tuple[str, str]]) -> dict[str, float]:
    """From each read's name, which starts with its true strain, and what it was called."""
    strains, reads = {path.stem for path in panels.genomes(bench.data)}, bench.data.scaled(panels.READS)
    right = Counter(name.partition(":")[0] == called for name, called in calls if called in strains)
    counts = right[True], right[False], reads - right.total()
    return {heading: 100 * count / reads for heading, count in zip(OUTCOMES, counts, strict=True)}


def put_peer(
    bench: Bench, name: str, built: Timing | None, size: int, sorted_in: Timing, shares: Record
) -> None:
    bench.results.put(
        name,
        {
            "build": built.seconds if built else 0,
            "bytes": size,
            "seconds": sorted_in.seconds,
            "peak": sorted_in.peak,
            "shares": shares,
        },
    )


def our_outcomes(bench: Bench, program: Kmerfilt, index: Path) -> dict[str, float]:
    calls = bench.scratch / "calls.tsv"
    call(program.job("classify", "-x", index, panels.reads(bench.data), "--assignments", calls).command)
    return outcomes(bench, ((row[0], row[1]) for row in cells(calls)[1:]))


def hold_right(card: Scorecard, other: str, theirs: float) -> None:
    right = card.bench.results.records["kmerfilt"]["shares"][RIGHT]
    detail = f"{percent(right)}% against {percent(theirs)}%"
    card.hold(f"Reads to the right strain, over those of {other}", right / theirs, "≥", 0.95, "×", detail)


def beside_kraken(card: Scorecard) -> Path:
    bench, kmerfilt = card.bench, card.bench.kmerfilt
    genomes, reads = panels.genomes(bench.data), panels.reads(bench.data)
    index, calls = bench.scratch / "panel.kmf", bench.scratch / "kraken.tsv"
    peers = [kind(bench, genomes[0].parent) for kind in KRAKENS]
    built, *builds = bench.race(
        kmerfilt.build_job(index, "--labels", "file", *genomes),
        *(Job(peer.build(2)[0], outputs=[peer.index]) for peer in peers),
    )
    tabulate: Command = ["--report", bench.scratch / "kraken.txt", "--output", "-", reads]
    ours, *others = bench.race(
        kmerfilt.job("classify", "-x", index, reads),
        *(Job([*peer.classify(), *tabulate]) for peer in peers),
        budget=50,
    )
    size, distinct = index.stat().st_size, kmerfilt.info(index)["kmers"]
    card.hold(
        "20 genomes: bits per distinct k-mer", 8 * size / distinct, "≤", 17, detail=f"{distinct:,} k-mers"
    )
    our_shares = our_outcomes(bench, kmerfilt, index)
    put_peer(bench, "kmerfilt", built, size, ours, our_shares)
    for peer, their_build, theirs in zip(peers, builds, others, strict=True):
        peer.check_built()
        call([*peer.classify(), "--output", calls, reads])
        shares = outcomes(bench, ((row[1], peer.taxa[int(row[2])]) for row in cells(calls)))
        size = sum(path.stat().st_size for path in peer.index_files())
        put_peer(bench, peer.name, their_build, size, theirs, shares)
        card.faster(f"20 genomes: build speed over that of {peer.name}", built, their_build, 4)
        card.faster(f"`classify`: speed over that of {peer.name}", ours, theirs, 4)
        card.hold(f"Reads to a wrong strain, beside {peer.name}", our_shares[WRONG], "≤", shares[WRONG], "%")
        hold_right(card, peer.name, shares[RIGHT])
    return index


def beside_release(card: Scorecard) -> None:
    bench = card.bench
    released = Kmerfilt(bench.tools.release(), bench.scratch)
    index = released.build("released", "--labels", "file", *panels.genomes(bench.data))
    hold_right(card, f"release {RELEASE}", our_outcomes(bench, released, index)[RIGHT])


def seal(bench: Bench, name: str, rule: list[str]) -> None:
    """It keeps no index. A read goes to the reference with most of its k-mers."""
    program = bench.tools.debian("bbduk.sh").resolve().with_name("seal.sh")
    bench.results.versions["Seal"] = version_of(program)
    genomes, reads = panels.genomes(bench.data), panels.reads(bench.data)
    files = [f"ref={','.join(map(str, genomes))}", f"in={reads}", f"pattern={bench.scratch}/seal.%.fq"]
    timing = bench.time(Job([program, "-Xmx8g", "-da", "threads=2", "refnames=t", *files, *rule]))
    written = list(bench.scratch.glob("seal.*.fq"))
    calls = (
        (record[1:].split()[0].decode(), path.name.removeprefix("seal.").removesuffix(".fq"))
        for path in written
        for record in sequences.read_fastq(path)
    )
    put_peer(bench, name, None, 0, timing, outcomes(bench, calls))
    for path in written:
        remove(path)


def breadth(card: Scorecard, index: Path) -> None:
    """The true figure is from an exact index of each genome alone, and one of the stretches that match it."""
    bench, kmerfilt = card.bench, card.bench.kmerfilt
    reads, report, pieces = (bench.scratch / name for name in ("few.fq", "breadth.tsv", "stretches.fa"))
    records = list(islice(sequences.read_fastq(panels.reads(bench.data)), BREADTH_READS))
    sequences.write_fastq(reads, records)
    bases = {record.split()[0][1:].decode(): record.split()[1] for record in records}
    call(kmerfilt.job("classify", "-x", index, reads, "--report", report).command)
    estimates = {row[0]: float(row[6]) for row in cells(report)[1:]}
    errors = []
    for genome in panels.genomes(bench.data):
        alone = kmerfilt.build("alone", genome, "--type", "exact")
        rows = map(
            str.split, call(kmerfilt.job("query", "-x", alone, "--format", "bed", reads).command).splitlines()
        )
        stretches = [(b"s", bases[name][int(start) : int(end)]) for name, start, end in rows]
        sequences.write_fasta(pieces, stretches, width=1000)
        seen = (
            kmerfilt.info(kmerfilt.build("seen", pieces, "--type", "exact", "--intersect", alone))["kmers"]
            if stretches
            else 0
        )
        errors.append(abs(estimates.get(genome.stem, 0) - seen / kmerfilt.info(alone)["kmers"]))
    detail = f"20 labels, with breadths from {min(estimates.values()):.3f} to {max(estimates.values()):.2f}"
    card.hold("`breadth`: largest error", max(errors), "≤", 0.03, detail=detail)


def put_panel(bench: Bench, name: str, built: Timing, index: Path) -> None:
    info = bench.kmerfilt.info(index)
    bench.results.put(
        name, {"build": built.seconds} | {key: info[key] for key in ("kmers", "bytes", "label_bytes")}
    )


def thousand_genomes(card: Scorecard, twenty: Path) -> None:
    bench, kmerfilt, index = card.bench, card.bench.kmerfilt, card.bench.scratch / "thousand.kmf"
    built = bench.time(
        kmerfilt.build_job(index, "--labels", "file", "--max-memory", "4G", *panels.evolved(bench.data))
    )
    put_panel(bench, "1,000 evolved genomes, within `--max-memory 4G`", built, index)
    card.hold("1,000 genomes, `--max-memory 4G`: peak memory", built.peak / 2**20, "≤", 4096, " MiB")
    arguments: list[Word] = ["classify", panels.reads(bench.data), "-x"]
    many, few = bench.race(kmerfilt.job(*arguments, index), kmerfilt.job(*arguments, twenty), budget=15)
    card.within("1,000 genomes: `classify`'s time over 20 genomes'", many, few, 3)


def genes(card: Scorecard) -> None:
    bench, kmerfilt = card.bench, card.bench.kmerfilt
    files = panels.resistance_genes(bench.data)
    for name, inputs in (("16S sequences", panels.ribosomal(bench.data)), ("resistance genes", files)):
        records = [record for path in inputs for record in sequences.read_fasta(path)]
        index = bench.scratch / "records.kmf"
        built = bench.time(kmerfilt.build_job(index, "--labels", "record", *inputs))
        put_panel(bench, f"{len(records):,} {name}", built, index)
        card.hold(
            f"Labels of the {name}, one for each name",
            len(kmerfilt.info(index)["labels"]),
            "=",
            len(dict(records)),
        )
    klebsiella = [path for path in panels.genomes(bench.data) if path.name.startswith("K.")]
    truth = set(
        gene_oracle.rows(records, [record for path in klebsiella for record in sequences.read_fasta(path)])
    )

    def found(index: Path) -> set[tuple[str, str, int, int]]:
        lines = call(
            kmerfilt.job("query", "-x", index, "--format", "labels", *klebsiella).command
        ).splitlines()
        return {
            (name, gene, int(hits), int(covered))
            for name, gene, _, hits, covered in map(str.split, lines[1:])
        }

    exact = found(kmerfilt.build("exact", "--labels", "record", "--type", "exact", *files))
    card.hold(
        "Genes of *Klebsiella*, `exact`: rows unlike the oracle's",
        len(exact ^ truth),
        "=",
        0,
        detail=f"{len(truth):,} rows",
    )
    wanted, given = ({row[:2] for row in rows} for rows in (truth, found(index)))
    card.hold(
        "The same, `static`: genes missed",
        len(wanted - given),
        "=",
        0,
        detail=f"{len(given - wanted)} more by false positives",
    )


def tables(results: Results) -> dict[str, str]:
    rows = (
        [
            name,
            speed(record["build"]) if record["build"] else "–",
            megabytes(record["bytes"]) if record["bytes"] else "–",
            speed(record["seconds"]),
            megabytes(record["peak"]),
            *(percent(record["shares"][heading]) for heading in OUTCOMES),
        ]
        for name, record in results.records.items()
        if "shares" in record
    )
    panels_built = (
        [
            name,
            figure(record["kmers"]),
            speed(record["build"]),
            megabytes(record["bytes"]),
            f"{percent(100 * record['label_bytes'] / record['bytes'])}%",
        ]
        for name, record in results.records.items()
        if "label_bytes" in record
    )
    header = ["Program", "Build, s", "Index, MB", "A million reads, s", "Classifying, MB", *OUTCOMES]
    return {
        "classifiers": table(header, rows),
        "panels": table(
            ["Labels", "Distinct k-mers", "Build, s", "Index, MB", "Of that, names and sets"], panels_built
        ),
    }
