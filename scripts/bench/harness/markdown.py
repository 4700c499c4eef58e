"""Tables, and the marked blocks in docs/ and the README that hold them."""

import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from .shell import BenchError


def figure(value: float, digits: int = 3) -> str:
    """A count in full; any other number to a few significant digits, without an exponent."""
    if isinstance(value, int) or value == 0:
        return f"{int(value):,}"
    return f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"


def speed(value: float) -> str:
    """A rate or a time. Runs differ too much for a third digit to mean anything."""
    return figure(float(f"{value:.2g}"), 2)


def percent(value: float) -> str:
    """Two digits of a percentage's distance from the nearer of 0 and 100, so never rounded to either."""
    margin = min(value, 100 - value)
    if margin == 0:
        return f"{value:.0f}"
    return f"{value:.{max(1, 1 - math.floor(math.log10(margin)))}f}"


def megabytes(size: float) -> str:
    return figure(size / 1e6)


def table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> str:
    """The columns after the first `text_columns` are aligned right."""
    rule = ["---" if column < text_columns else "--:" for column in range(len(header))]
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))


def pages_with_block(docs: Path, name: str) -> list[Path]:
    pages = (docs.parent / "README.md", *docs.glob("*.md"))
    return [page for page in pages if f"<!-- benchmark:{name} -->" in page.read_text()]


def read_block(page: Path, name: str) -> str:
    return page.read_text().partition(f"<!-- benchmark:{name} -->")[2].partition("<!--")[0]


def columns(text: str) -> dict[str, dict[str, str]]:
    """The cells of a text's tables, by their heading and the first cell of their row."""
    found: dict[str, dict[str, str]] = {}
    for lines in re.findall(r"(?:^\|.*\n?)+", text, re.MULTILINE):
        header, _, *rows = (line.strip("| ").split(" | ") for line in lines.splitlines())
        found |= {heading: {row[0]: row[at] for row in rows} for at, heading in enumerate(header)}
    return found


def fill_block(docs: Path, name: str, text: str) -> None:
    """Replaces what stands between a block's two marker comments, in whichever page has them."""
    opening, closing = f"<!-- benchmark:{name} -->", f"<!-- /benchmark:{name} -->"
    block = re.compile(f"{re.escape(opening)}.*?{re.escape(closing)}", re.DOTALL)
    pages = pages_with_block(docs, name)
    if not pages:
        raise BenchError(f"no page in {docs} has the markers {opening} and {closing}")
    for page in pages:
        page.write_text(block.sub(lambda _: f"{opening}\n\n{text}\n\n{closing}", page.read_text()))
