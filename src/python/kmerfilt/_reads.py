"""Takes sequences in the forms that callers have them, and refuses what only looks like many reads."""

import re
from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Any, Protocol

# So many entries show what a dict holds.
_SAMPLE = 20
# Reads may have some ambiguity codes or gaps, and names have some of the letters of bases.
_LEAST_SHARE_OF_BASES = 0.75


class Seq(Protocol):
    """Like Biopython's `Seq`."""

    def __bytes__(self) -> bytes: ...
    def __len__(self) -> int: ...


class Record(Protocol):
    """Like Biopython's `SeqRecord`."""

    @property
    def seq(self) -> str | Seq | None: ...


Read = str | bytes | Seq | Record


def _letters_if_any(thing: Any) -> str | bytes | None:  # noqa: ANN401
    sequence = getattr(thing, "seq", thing)
    if isinstance(sequence, (str, bytes)):
        return sequence
    # A path also has bytes, but no length.
    return bytes(sequence) if hasattr(sequence, "__bytes__") and hasattr(sequence, "__len__") else None


def letters(read: Any, number: int | None = None) -> str | bytes:  # noqa: ANN401
    """One sequence as the C module takes it. `number` is its place among many."""
    found = _letters_if_any(read)
    if found is not None:
        return found
    try:
        view = memoryview(read)
        if view.format[-1] in "Bbcs":  # An array of bytes, and not of wider numbers or characters.
            return view.tobytes()
    except (TypeError, ValueError):
        pass
    which = "the sequence" if number is None else f"read {number}"
    raise TypeError(f"{which} must be a str, bytes, Seq or SeqRecord with letters, not {type(read).__name__}")


def _text(thing: object) -> str:
    found = _letters_if_any(thing) or ""
    return found.decode("latin-1") if isinstance(found, bytes) else found


def _is_bases(text: str) -> bool:
    return sum(map(text.upper().count, "ACGTUN")) >= _LEAST_SHARE_OF_BASES * len(text)


def _has_names_for_keys(table: Iterable[object], k: int) -> bool:
    """A dict or a data frame yields its keys. Those of a `Counter` of reads, say, are what was meant."""
    kmer = re.compile(f"[ACGTU]{{{k}}}", re.IGNORECASE)
    keys = list(map(_text, islice(table, _SAMPLE)))
    if not keys or any(map(kmer.search, keys)):
        return False
    if isinstance(table, Mapping) and _is_bases("".join(keys)):
        # These are short reads, unless they are names such as "a" or "cat" for the reads beside them.
        values = map(_text, islice(table.values(), _SAMPLE))
        if not any(len(value) >= k and _is_bases(value) for value in values):
            return False
    return not any(kmer.search(_text(key)) for key in table)


def many(reads: Iterable[Read], k: int) -> tuple[Any, ...]:
    """The items of a collection of reads, as they are, for an index of k-mers."""
    if type(reads) is list:
        return tuple(reads)
    # A pandas Series has keys, and gives an item whose key is "seq" as an attribute.
    if not hasattr(reads, "keys") and _letters_if_any(reads) is not None:
        raise TypeError("this takes many reads; put one in a list")
    if isinstance(reads, Mapping) and _has_names_for_keys(reads, k):
        raise TypeError("the keys of this dict are not reads; give its values()")
    if hasattr(type(reads), "columns") and _has_names_for_keys(reads, k):
        raise TypeError("the names of this data frame's columns are not reads; give the column that has them")
    return tuple(reads)
