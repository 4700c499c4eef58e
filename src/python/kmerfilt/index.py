"""An open index."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Mapping
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, cast

from . import _core
from ._calls import run, text, translated
from ._counts import CountMemory
from ._reads import Read, letters, many
from ._settings import Command, Settings, settings
from .errors import UsageError
from .options import TYPES, ClassifyOptions, FilterOptions, MatchOptions, Path, Paths, Rule

if TYPE_CHECKING:
    from typing_extensions import Unpack

Load = Literal["auto", "map", "copy"]
_NO_VERIFY = 1
_LOAD_FLAGS = {"auto": 0, "map": 2, "copy": 4}
# Fewer reads and bases than these are judged before a thread that Ctrl-C could stop would have started.
_FEW_READS, _FEW_BASES = 1000, 1_000_000


class LabelMatch(NamedTuple):
    """What a sequence shares with one label."""

    label: str
    hits: int
    covered: int


class Index:
    """An index file, mapped into memory. Threads may share it, and it can be sent to other processes.

    Attributes:
        path: The file.
        type, k, stranded, counts: As it was built.
        kmers: Its distinct k-mers; for the Bloom types an estimate.
        size: In bytes.
        fpr: The chance that any other k-mer is a hit.
    """

    def __init__(self, path: Path, *, verify: bool = True, load: Load = "auto") -> None:
        """Opens the file. Without `verify` it is not read in and checked, which suits a few look-ups."""
        if load not in _LOAD_FLAGS:
            raise UsageError(f"load must be one of {', '.join(_LOAD_FLAGS)}, not {load!r}")
        self.path = os.path.abspath(os.fsdecode(path))
        self._verify, self._load = verify, load
        self._noted: set[bytes] = set()  # A loop of small calls must not print one note many times.
        flags = _LOAD_FLAGS[load] | (0 if verify else _NO_VERIFY)
        self._open: _core.Handle | None = translated(_core.open, os.fsencode(path), flags)
        kind, self.k, stranded, counts, self.kmers, self.size, self.fpr, self._label_count = _core.describe(
            self._handle
        )
        self.type, self.stranded, self.counts = TYPES[kind], bool(stranded), bool(counts)

    @property
    def _handle(self) -> _core.Handle:
        if self._open is None:
            raise UsageError(f"{self.path}: the index has been closed")
        return self._open

    def close(self) -> None:
        """Lets go of the file, once any calls that other threads have under way have ended."""
        self._open = None

    def __enter__(self) -> Index:
        return self

    def __exit__(self, *failure: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[object, ...]:
        return partial(Index, verify=self._verify, load=self._load), (self.path,)

    def __repr__(self) -> str:
        return f"<kmerfilt.Index {self.path!r}: {self.kmers:,} {self.k}-mers, {self.type}>"

    @cached_property
    def labels(self) -> dict[str, int]:
        """The distinct k-mers of each label, by its name. It is empty for an index without labels."""
        pairs = (_core.label(self._handle, number) for number in range(self._label_count))
        return {os.fsdecode(name): kmers for name, kmers in pairs}

    def __contains__(self, kmer: Read) -> bool:
        """Whether one k-mer is a hit."""
        kmer = letters(kmer)
        if len(kmer) != self.k:
            raise UsageError(
                f"a k-mer of this index has {self.k} bases, not {len(kmer)}; query() takes any length"
            )
        return self.query(kmer)[0] > 0

    def query(self, sequence: Read) -> memoryview:
        """A count for each position at which a k-mer could start.

        It is 0 for a miss, and for a k-mer with a letter that is no base; else 1, or the stored count.
        `numpy.asarray` takes the result without a copy, and it can be pickled.
        """
        counts = run(partial(_core.query, self._handle, letters(sequence), CountMemory), (), long=False)
        return memoryview(counts).cast("Q")[: max(0, len(counts) // 8 - self.k + 1)]

    def _judge_letters(self, reads: tuple[str | bytes, ...], cover: bool, chosen: Settings) -> memoryview:
        long = len(reads) > _FEW_READS or sum(map(len, reads)) > _FEW_BASES
        call = partial(_core.match, self._handle, reads, cover)
        quiet = ("quiet", None) in chosen  # The C function cannot be told, and its only note is a hint.
        return memoryview(run(call, chosen, long, depth=5, noted=self._noted, quiet=quiet))

    def _judge(self, reads: Iterable[Read], cover: bool, options: Mapping[str, object]) -> memoryview:
        held, chosen = many(reads, self.k), settings(Command.FILTER, MatchOptions, options)
        try:
            return self._judge_letters(held, cover, chosen)
        except TypeError:
            pass  # Checking the reads' types here first would slow down the usual call, with str or bytes.
        return self._judge_letters(tuple(map(letters, held, range(len(held)))), cover, chosen)

    def match(self, reads: Iterable[Read], **options: Unpack[MatchOptions]) -> list[bool]:
        """Whether each read matches, as `kmerfilt filter` judges it. Many at once are much faster."""
        return cast("list[bool]", self._judge(reads, False, options).cast("?").tolist())

    def covered(self, reads: Iterable[Read], **options: Unpack[MatchOptions]) -> list[int]:
        """The bases of each read that lie in matching stretches."""
        return self._judge(reads, True, options).cast("Q").tolist()

    def match_labels(self, sequence: Read, **rule: Unpack[Rule]) -> list[LabelMatch]:
        """The labels that a sequence matches, in the index's order."""
        if not self._label_count:
            raise UsageError(f"{self.path}: the index has no labels; build it with labels")
        call = partial(_core.match_labels, self._handle, letters(sequence), self._label_count)
        cells = memoryview(run(call, settings(Command.FILTER, Rule, rule), long=False)).cast("Q")
        rows = zip(cells[::3], cells[1::3], cells[2::3], strict=True)
        return [
            LabelMatch(os.fsdecode(_core.label(self._handle, number)[0]), hits, covered)
            for number, hits, covered in rows
        ]

    def filter(
        self, reads: Paths, mates: Paths | None = None, **options: Unpack[FilterOptions]
    ) -> dict[str, Any]:
        """Writes the reads that match to `output`, or with `deplete` the others, and returns the summary.

        `reads` and `mates` are each a file, or a list of lanes. Without `output` the reads are only counted.
        """
        return report(Command.FILTER, [self], FilterOptions, options, inputs=reads, mates=mates)

    def classify(
        self, reads: Paths, mates: Paths | None = None, **options: Unpack[ClassifyOptions]
    ) -> dict[str, Any]:
        """Sorts reads among the labels, and returns the summary, whose "report" lists those found."""
        return report(Command.CLASSIFY, [self], ClassifyOptions, options, inputs=reads, mates=mates)


def read_with(
    command: Command,
    indexes: Iterable[Index | Path],
    allowed: type,
    given: Mapping[str, object],
    depth: int = 4,
    **own: object,
) -> bytes:
    """Runs a command that reads indexes. Unless all are open already, it opens them by their paths."""
    listed = list(indexes)
    handles = tuple(index._handle for index in listed if isinstance(index, Index))
    chosen = settings(command, allowed, given, **own)
    if len(handles) < len(listed):
        paths = (index.path if isinstance(index, Index) else index for index in listed)
        handles, chosen = (), (*chosen, *(("index", os.fsencode(path)) for path in paths))
    return run(partial(_core.run, command, handles), chosen, depth=depth)


def report(
    command: Command,
    indexes: Iterable[Index | Path],
    allowed: type,
    given: Mapping[str, object],
    **own: object,
) -> dict[str, Any]:
    """The same for a command that sums up its result."""
    return dict(json.loads(text(read_with(command, indexes, allowed, given, 5, details=True, **own))))
