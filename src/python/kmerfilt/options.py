"""The keyword arguments. Each is the `kmerfilt` command's option of that name, and None is its default."""

import os
from collections.abc import Iterable
from typing import Literal, TypedDict

Path = str | bytes | os.PathLike[str]
Paths = Path | Iterable[Path]
TYPES = ("bloom", "classic", "quotient", "cuckoo", "static", "exact")


class Threads(TypedDict, total=False):
    """What any call may be given."""

    threads: int | None
    quiet: bool  # no hints


class Limits(Threads, total=False):
    """For the calls that hold much in memory."""

    max_memory: int | None  # in bytes


class Resources(Limits, total=False):
    """What any call that reads files of sequences may use."""

    tmp_dir: Path | None
    reference: Path | None  # for CRAM
    files_from: Paths | None  # lists of further inputs


class AddOptions(Resources, total=False):
    """For `add`."""

    labels: Path | None  # "file", "record" or a table


class BuildOptions(AddOptions, total=False):
    """For `build`."""

    k: int | None
    type: Literal["bloom", "classic", "quotient", "cuckoo", "static", "exact"] | None
    fpr: float | None
    small: bool
    stranded: bool
    counts: bool
    min_count: int | None
    capacity: int | None
    subtract: Paths | None
    intersect: Paths | None


class Rule(TypedDict, total=False):
    """When a read matches."""

    sensitive: bool
    min_score: int | None
    min_match: int | None
    min_complexity: int | None
    min_cover: float | None


class MatchOptions(Rule, Threads, total=False):
    """For reads in memory."""


class ReadOptions(Rule, Resources, total=False):
    """For files of reads."""

    summary: Path | None
    multiqc: Path | None
    sample: str | None
    # For an index that is given by its path. The last two need that to be a FASTA file.
    load: Literal["auto", "map", "copy"] | None
    no_verify: bool
    k: int | None
    fpr: float | None


class ScreenOptions(ReadOptions, total=False):
    """For sorting files of reads."""

    interleaved: bool
    single: bool
    both: bool
    no_name_check: bool
    bam: bool
    level: int | None


class FilterOptions(ScreenOptions, total=False):
    """For `Index.filter`."""

    output: Path | None
    output2: Path | None
    rest: Path | None
    rest2: Path | None
    deplete: bool
    mask: bool
    rename: str | None
    label: str | Iterable[str] | None


class ClassifyOptions(ScreenOptions, total=False):
    """For `classify`."""

    prefix: Path | None
    suffix: str | None
    table: Path | None
    report: Path | None
    assignments: Path | None
    min_margin: int | None


class QueryOptions(ReadOptions, total=False):
    """For `query`."""

    table: Path | None
    format: Literal["reads", "kmers", "bed", "labels"] | None
    seq: str | Iterable[str] | None


class HistOptions(Limits, total=False):
    """For `hist`."""

    output: Path | None
    high: int | None


class DumpOptions(Limits, total=False):
    """For `dump`."""

    labels: bool
