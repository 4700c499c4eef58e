"""--load: whether the index is mapped or copied, which never changes an answer."""

import re
import subprocess
from pathlib import Path

from support import Case, bases, fasta

HUGE_PAGES = Path("/sys/kernel/mm/transparent_hugepage/enabled")


class LoadCase(Case):
    def setUp(self):
        super().setUp()
        genome = bases(self.rng, 50_000)
        self.index("built.kmf", [genome], "--type", "bloom", "--capacity", "16M")
        # Written in small pieces, a file is in small pages on any file system.
        with open(self.folder / "ref.kmf", "wb", buffering=0) as copy:
            built = self.read("built.kmf")
            for at in range(0, len(built), 4096):
                copy.write(built[at : at + 4096])
        self.reads = fasta(
            (f"r{at}", genome[at : at + 1000][:: 1 if at % 2000 else -1]) for at in range(0, 49_000, 1000)
        ).encode()
        self.rows = self.call("query", "-x", "built.kmf", "-", stdin=self.reads).stdout.split(b"\n", 1)[1]


class Load(LoadCase):
    def shares(self, rounds, *options, env=None):
        """The shares of the index's file that are mapped and resident, after so many rounds of the reads."""
        arguments = ("query", "-x", "ref.kmf", "-", "-o", "rows.tsv", "-q", *options)
        arguments += () if "-t" in options else ("-t", 2)
        process = self.start(*arguments, env=env, stdin=subprocess.PIPE)
        # A write returns only when all but the pipe's and the pipeline's content has been screened.
        process.stdin.write(self.reads * rounds + (b">n\n" + b"N" * 20 + b" " * 100_000 + b"\n") * 100)
        process.stdin.flush()
        maps = Path(f"/proc/{process.pid}/smaps").read_text()
        sizes = re.findall(r"/ref.kmf\nSize: +(\d+) kB\n(?:.*\n)*?Rss: +(\d+)", maps)
        process.stdin.close()
        self.assertEqual(process.wait(), 0)
        self.assertTrue(self.read("rows.tsv").split(b"\n", 1)[1].startswith(self.rows * rounds))
        return [sum(int(size[i]) << 10 for size in sizes) / len(self.read("ref.kmf")) for i in (0, 1)]

    def test_map_never_copies_and_copy_always_does(self):
        self.assertGreater(min(self.shares(60, "--load", "map")), 0.99)
        self.assertEqual(self.shares(1, "--load", "copy"), [0, 0])

    def test_auto_leaves_a_short_run_mapped(self):
        self.assertGreater(min(self.shares(1)), 0.99)

    def test_auto_takes_no_copy_that_the_allocation_cannot_hold(self):
        self.assertGreater(min(self.shares(60, "--max-memory", "1G", env={"SLURM_MEM_PER_NODE": 45})), 0.99)

    def test_auto_copies_in_a_long_run(self):
        kind = self.tool("stat", "-f", "-c", "%T", ".").strip()
        if not HUGE_PAGES.exists() or "[never]" in HUGE_PAGES.read_text() or kind == b"tmpfs":
            self.skipTest("this kernel gives no huge pages, or gives them without a copy")
        # On one thread, no look-up that is under way brings pages of the file back.
        mapped, resident = self.shares(60, "-t", 1)
        self.assertEqual(resident, 0)
        self.assertGreaterEqual(mapped, 1, "addresses that other threads may be reading were given up")
        self.assertGreaterEqual(self.shares(60)[0], 1)

    def test_a_copy_is_verified_and_may_be_small(self):
        self.index("tiny.kmf", [bases(self.rng, 100)])
        self.call("query", "-x", "tiny.kmf", "--load", "copy", "--seq", "ACGT" * 10)
        damaged = bytearray(self.read("ref.kmf"))
        damaged[-1] ^= 1
        self.write("ref.kmf", bytes(damaged))
        self.refused(
            "query", "-x", "ref.kmf", "--load", "copy", "--seq", "ACGT" * 10, saying="fails its checksum"
        )
        self.refused(
            "query", "-x", "ref.kmf", "--load", "huge", "--seq", "A", saying="auto, map or copy", status=2
        )
