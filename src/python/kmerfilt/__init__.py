"""Remove a host's reads, find a target, or say what is in a sample.

    index = kmerfilt.build("genome.fa", "genome.kmf")    # or kmerfilt.open("genome.kmf")
    index.filter("reads.fq.gz", output="clean.fq.gz", deplete=True)

Keyword arguments are the options of the `kmerfilt` command; `kmerfilt.options` lists them. Long calls let
other threads run, and stop on Ctrl-C without leaving a file.
"""

from . import _core
from .building import add, build, merge, remove
from .commands import classify, dump, hist, info, query, verify
from .commands import filter as filter
from .errors import Error, FileError, MemoryLimitError, ResultWarning, UsageError
from .index import Index, LabelMatch, Load
from .options import Path

__version__ = _core.version()
# `open` and `filter` are left out, so that `from kmerfilt import *` does not hide Python's own.
__all__ = [
    "Error",
    "FileError",
    "Index",
    "LabelMatch",
    "MemoryLimitError",
    "ResultWarning",
    "UsageError",
    "add",
    "build",
    "classify",
    "dump",
    "hist",
    "info",
    "merge",
    "query",
    "remove",
    "verify",
]


def open(path: Path, *, verify: bool = True, load: Load = "auto") -> Index:
    """Opens an index file. See `Index`."""
    return Index(path, verify=verify, load=load)
