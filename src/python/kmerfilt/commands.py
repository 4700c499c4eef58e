"""The commands that read indexes. Each takes an open `Index`, or a path; to screen, also a FASTA file's."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from ._settings import Command
from .index import Index, read_with, report
from .options import (
    ClassifyOptions,
    DumpOptions,
    FilterOptions,
    HistOptions,
    Path,
    Paths,
    QueryOptions,
    Threads,
)

if TYPE_CHECKING:
    from typing_extensions import Unpack


def query(index: Index | Path, reads: Paths | None = None, **options: Unpack[QueryOptions]) -> dict[str, Any]:
    """Writes the rows of `kmerfilt query` to `table`, and returns the summary."""
    return report(Command.QUERY, [index], QueryOptions, options, inputs=reads)


def filter(
    index: Index | Path, reads: Paths, mates: Paths | None = None, **options: Unpack[FilterOptions]
) -> dict[str, Any]:
    """`Index.filter`, for an index that need not be open."""
    return report(Command.FILTER, [index], FilterOptions, options, inputs=reads, mates=mates)


def classify(
    indexes: Index | Path | Iterable[Index | Path],
    reads: Paths,
    mates: Paths | None = None,
    **options: Unpack[ClassifyOptions],
) -> dict[str, Any]:
    """`Index.classify` among one index or more. One without labels is a bin, named after its file."""
    several = [indexes] if isinstance(indexes, Index | str | bytes | os.PathLike) else indexes
    return report(Command.CLASSIFY, several, ClassifyOptions, options, inputs=reads, mates=mates)


def info(index: Index | Path) -> dict[str, Any]:
    """What `kmerfilt info --json` prints. The index may be a part."""
    return report(Command.INFO, [index], Threads, {})


def verify(index: Index | Path, **options: Unpack[Threads]) -> None:
    """Checks every checksum, and raises an `Error` if the index is damaged."""
    read_with(Command.VERIFY, [index], Threads, options)


def dump(index: Index | Path, output: Path, **options: Unpack[DumpOptions]) -> None:
    """Writes each k-mer of an exact index, with its count."""
    read_with(Command.DUMP, [index], DumpOptions, options, output=output)


def hist(index: Index | Path, **options: Unpack[HistOptions]) -> dict[int, int]:
    """The number of k-mers that have each count. All counts above `high` stand under `high` + 1."""
    spectrum = memoryview(read_with(Command.HIST, [index], HistOptions, options)).cast("Q")
    return {count: kmers for count, kmers in enumerate(spectrum, 1) if kmers}
