"""Making and changing index files. Each appears whole or not at all, and an open index keeps the old one."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, overload

from . import _core
from ._calls import run
from ._settings import Command, settings
from .index import Index
from .options import AddOptions, BuildOptions, Path, Paths, Resources

if TYPE_CHECKING:
    from typing_extensions import Unpack


def _write(command: Command, allowed: type, given: Mapping[str, object], **own: object) -> None:
    run(partial(_core.run, command, ()), settings(command, allowed, given, **own), depth=4)


@overload
def build(sequences: Paths, path: Path, *, part: None = None, **options: Unpack[BuildOptions]) -> Index: ...
@overload
def build(sequences: Paths, path: Path, *, part: str, **options: Unpack[BuildOptions]) -> None: ...
def build(
    sequences: Paths, path: Path, *, part: str | None = None, **options: Unpack[BuildOptions]
) -> Index | None:
    """Indexes one file or several, of sequences or exact indexes, saves the index as `path`, and opens it.

    A `part`, such as "2/8", is only saved: `merge` joins the parts.
    """
    _write(Command.BUILD, BuildOptions, options, inputs=sequences, output=path, part=part)
    return None if part else Index(path)


def add(sequences: Paths, path: Path, **options: Unpack[AddOptions]) -> Index:
    """Adds k-mers to the index file `path`, and opens it. Unless it is exact, it needs spare `capacity`."""
    _write(Command.ADD, AddOptions, options, inputs=sequences, index=path)
    return Index(path)


def remove(sequences: Paths, path: Path, **options: Unpack[Resources]) -> Index:
    """Removes k-mers that were put into the index file `path`, and opens it."""
    _write(Command.REMOVE, Resources, options, inputs=sequences, index=path)
    return Index(path)


def merge(indexes: Paths, path: Path, **options: Unpack[Resources]) -> Index:
    """Saves as `path` the union of index files, or the index that a set of parts makes, and opens it."""
    given = {name: value for name, value in options.items() if name != "reference"}  # It reads no CRAM.
    _write(Command.MERGE, Resources, given, inputs=indexes, output=path)
    return Index(path)
