"""What the command-line tests share. $KMERFILT is the program, with an emulator before it if need be."""

import os
import random
import shlex
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = shlex.split(os.environ.get("KMERFILT", shlex.quote(str(ROOT / "build" / "kmerfilt"))))
TYPES = ("bloom", "classic", "quotient", "cuckoo", "static", "exact")


def bases(rng, length):
    return "".join(rng.choices("ACGT", k=length))


def fasta(records):
    return "".join(f">{title}\n{sequence}\n" for title, sequence in records)


def fastq(records):
    return "".join(f"@{title}\n{sequence}\n+\n{'I' * len(sequence)}\n" for title, sequence in records)


class Case(unittest.TestCase):
    """A test with an empty folder of its own, in which the program runs."""

    def setUp(self):
        folder = tempfile.TemporaryDirectory(prefix="kmerfilt-test-")
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)
        self.rng = random.Random(self.id().split(".", 1)[-1])

    def write(self, name, content):
        (self.folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    def read(self, name):
        return (self.folder / name).read_bytes()

    def environment(self, extra=None):
        kept = {name: value for name, value in os.environ.items() if name != "KMERFILT_INDEX"}
        return kept | {name: str(value) for name, value in (extra or {}).items()}

    def call(self, *arguments, stdin=b"", env=None, status=0):
        """Runs the program and checks its exit status, unless that is None."""
        result = subprocess.run(
            [*PROGRAM, *map(str, arguments)],
            cwd=self.folder,
            input=stdin,
            env=self.environment(env),
            capture_output=True,
            timeout=120,
        )
        if status is not None:
            self.assertEqual(result.returncode, status, (arguments, result.stderr.decode(errors="replace")))
        return result

    def refused(self, *arguments, saying, status=1, **options):
        """The call fails with a message that matches `saying`, and leaves no new file."""
        before = set(self.folder.iterdir())
        result = self.call(*arguments, status=status, **options)
        self.assertRegex(result.stderr.decode(), saying)
        self.assertEqual(set(self.folder.iterdir()), before)
        return result
