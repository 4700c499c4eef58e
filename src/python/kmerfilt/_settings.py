"""Turns keyword arguments into the settings of a job. The library says which there are, and checks them."""

import enum
import itertools
import operator
import os
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

from . import _core
from .errors import UsageError

Settings = tuple[tuple[str, bytes | None], ...]
# As kmerfilt_command and kmerfilt_kind have them.
Command = enum.IntFlag("Command", "BUILD ADD REMOVE MERGE QUERY FILTER CLASSIFY INFO VERIFY DUMP HIST")
FLAG, TEXT, LIST, CHOICE, COUNT, SIZE, REAL = range(7)

_WANTED = {
    FLAG: "a bool",
    TEXT: "a str or a path",
    LIST: "a str, a path or a list of them",
    CHOICE: "a str",
    REAL: "a number",
}
_ALL = (row for row in itertools.takewhile(bool, map(_core.setting, itertools.count())) if row)
KINDS = {(command, name): kind for commands, name, kind in _ALL for command in Command if command & commands}


def _texts(kind: int, value: Any) -> list[bytes | None]:  # noqa: ANN401
    if kind == FLAG:
        if isinstance(value, str) and value.lower() in ("false", "no", "off", "0"):  # They would be true.
            raise TypeError
        return [None] if value else []
    if kind in (COUNT, SIZE):
        return [b"%d" % operator.index(value)]
    if kind == REAL:
        return [b"%.17g" % value]
    several = kind == LIST and not isinstance(value, str | bytes | os.PathLike)
    return [os.fsencode(item) for item in (value if several else [value])]


def _pairs(command: Command, given: Mapping[str, object]) -> Iterator[tuple[str, bytes | None]]:
    for name, value in given.items():
        kind = KINDS[command, name]
        if isinstance(value, Real) and value < 0:  # NumPy's numbers too.
            raise UsageError(f"{name} cannot be {value}")
        try:
            texts = [] if value is None else _texts(kind, value)
        except TypeError:
            raise TypeError(f"{name} must be {_WANTED.get(kind, 'an int')}") from None
        # The library would take no labels for every label, and no mates for single reads.
        if name in ("label", "mates") and value is not None and not texts:
            raise UsageError(f"{name} names no {name}; give None to leave it out")
        yield from ((name, text) for text in texts)


def settings(command: Command, allowed: type, given: Mapping[str, object], **own: object) -> Settings:
    """What the C module takes, from a caller's keyword arguments and the package's own."""
    for name in given.keys() - allowed.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {name!r}")
    return tuple(_pairs(command, {**given, **own}))
