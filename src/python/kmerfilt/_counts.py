"""Lets the result of `Index.query` be pickled, and so sent between processes.

The result is a memoryview, which can be neither pickled nor subclassed. So pickle is taught to take the views
of one class of memory, slices included, and to treat every other memoryview as it did before.
"""

import copyreg
from typing import Any


class CountMemory(bytearray):
    """The memory under a query's result."""

    __slots__ = ()


def restore(data: bytes, item_format: Any) -> memoryview:  # noqa: ANN401
    """Pickles name this function, so it must keep its name and its module."""
    view: memoryview = memoryview(CountMemory(data)).cast(item_format)
    return view


_reduce_others = copyreg.dispatch_table.get(memoryview)


def _reduce(view: memoryview) -> str | tuple[Any, ...]:
    if isinstance(view.obj, CountMemory) and view.ndim == 1:
        return restore, (view.tobytes(), view.format)
    if _reduce_others is None:
        raise TypeError("cannot pickle memoryview objects")
    return _reduce_others(view)


copyreg.pickle(memoryview, _reduce)
