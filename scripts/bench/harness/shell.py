"""Untimed commands, and files that appear whole or not at all."""

import shlex
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

Word = str | int | float | Path
Command = Sequence[Word]

SCRIPTS = Path(__file__).resolve().parent.parent
PROJECT = SCRIPTS.parent.parent
DOCS = PROJECT / "docs"


class BenchError(Exception):
    """A failure that the user can mend; its text says how."""


def note(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def words(command: Command) -> list[str]:
    return [str(word) for word in command]


def call(command: Command, cwd: Path | None = None) -> str:
    """Runs a command that must succeed, and returns its standard output."""
    done = subprocess.run(words(command), cwd=cwd, capture_output=True, text=True, errors="replace")
    if done.returncode != 0:
        raise BenchError(f"{shlex.join(words(command))} failed:\n{(done.stdout + done.stderr)[-2000:]}")
    return done.stdout


def call_into(path: Path, *commands: Command) -> None:
    """Writes the standard output of each command in turn to a file."""
    with path.open("wb") as file:
        for command in commands:
            if subprocess.run(words(command), stdout=file).returncode != 0:
                raise BenchError(f"{shlex.join(words(command))} failed")


def in_order(*commands: Command) -> Command:
    """One command that runs several, until one fails."""
    return ["sh", "-c", " && ".join(shlex.join(words(command)) for command in commands)]


def piped(command: Command, *stages: Command, into: Path) -> Command:
    """One command that sends another's output through stages to a file."""
    script = " | ".join(['"$@"', *(shlex.join(words(stage)) for stage in stages)])
    return ["bash", "-o", "pipefail", "-c", f"{script} > {shlex.quote(str(into))}", "-", *command]


def remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def cached(path: Path, make: Callable[[Path], object]) -> Path:
    """Makes a file or folder unless it exists. An interrupted run leaves nothing under its name."""
    if not path.exists():
        note(f"making {path}")
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_name(f"partial-{path.name}")
        remove(partial)
        make(partial)
        partial.rename(path)
    return path


@contextmanager
def scratch_folder(path: Path) -> Iterator[Path]:
    remove(path)
    path.mkdir(parents=True)
    try:
        yield path
    finally:
        remove(path)
