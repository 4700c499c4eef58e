"""Just enough FASTA and FASTQ to make the benchmark's inputs, independently of kmerfilt."""

import gzip
import lzma
import math
import random
from collections.abc import Iterable, Iterator
from pathlib import Path

Record = tuple[bytes, bytes]
OTHER_BASES = {ord("A"): b"CGT", ord("C"): b"AGT", ord("G"): b"ACT", ord("T"): b"ACG"}


def read_fasta(path: Path) -> list[Record]:
    text = path.read_bytes()
    if path.suffix in (".gz", ".xz"):
        text = gzip.decompress(text) if path.suffix == ".gz" else lzma.decompress(text)
    entries = (entry.partition(b"\n") for entry in (b"\n" + text).split(b"\n>")[1:])
    return [(title.split()[0], b"".join(bases.split()).upper()) for title, _, bases in entries]


def write_fasta(path: Path, records: Iterable[Record], width: int = 70) -> None:
    with path.open("wb") as file:
        for name, bases in records:
            file.write(b">%s\n" % name)
            file.writelines(bases[at : at + width] + b"\n" for at in range(0, len(bases), width))


def read_fastq(path: Path) -> Iterator[bytes]:
    """The text of each four-line record."""
    with path.open("rb") as file:
        yield from map(b"".join, zip(file, file, file, file, strict=True))


def fastq_record(name: bytes, bases: bytes) -> bytes:
    """For bases that have no qualities: each gets Q40."""
    return b"@%s\n%s\n+\n%s\n" % (name, bases, b"I" * len(bases))


def write_fastq(path: Path, records: Iterable[bytes]) -> None:
    with path.open("wb") as file:
        file.writelines(records)


def count_fastq(path: Path) -> tuple[int, int]:
    """The numbers of reads and of bases."""
    lengths = [len(record.split(b"\n", 2)[1]) for record in read_fastq(path)]
    return len(lengths), sum(lengths)


def substitute(record: bytes, rate: float, chance: random.Random) -> bytes:
    """A FASTQ record in which each base has become another with the given probability."""
    title, text, rest = record.split(b"\n", 2)
    bases, at = bytearray(text), -1
    while (at := at + 1 + int(math.log(1 - chance.random()) / math.log(1 - rate))) < len(bases):
        bases[at] = chance.choice(OTHER_BASES.get(bases[at], b"N"))
    return b"\n".join((title, bases, rest))


def pieces(genome: list[Record], length: int, count: int) -> Iterator[Record]:
    """About `count` evenly spaced pieces, without those that hold an N."""
    step = max(1, sum(len(bases) for _, bases in genome) // count)
    for name, bases in genome:
        for start in range(0, len(bases) - length + 1, step):
            piece = bases[start : start + length]
            if not piece.translate(None, b"ACGT"):
                yield b"%s:%d" % (name, start + 1), piece


def neighbours(genome: list[Record], k: int, count: int) -> Iterator[Record]:
    """Pieces with the middle base changed, so that each k-mer is one base from one of the genome's."""
    for name, bases in pieces(genome, 2 * k - 1, count):
        for other in OTHER_BASES[bases[k - 1]]:
            yield name, bases[: k - 1] + bytes([other]) + bases[k:]
