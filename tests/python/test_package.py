"""The installed Python package, held to the command that is installed with it and to plain sets of k-mers."""

import contextlib
import gzip
import importlib.metadata
import json
import multiprocessing
import os
import random
import signal
import subprocess
import sys
import tempfile
import threading
import time
import unittest
from fractions import Fraction
from pathlib import Path

import kmerfilt
import numpy

DATA = Path(__file__).resolve().parents[2] / "data"
GENOME, RELATIVE, READS = DATA / "dwv.fa", DATA / "vdv1.fa", DATA / "bee-reads.fq.gz"
BASES = "".join(GENOME.read_text().splitlines()[1:])
SEQUENCES = gzip.decompress(READS.read_bytes()).decode().splitlines()[1::4]


def command(*arguments):
    program = Path(sys.executable).with_name("kmerfilt")
    return subprocess.run(
        [program, *map(str, arguments), "-q"], check=True, capture_output=True, text=True
    ).stdout


def count_matches(index):
    return sum(index.match(SEQUENCES * 10, threads=2))


class Package(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.addCleanup(os.chdir, os.getcwd())
        os.chdir(folder.name)
        self.index = kmerfilt.build(GENOME, "dwv.kmf", type="exact", counts=True, k=25)

    def test_one_version_and_one_index(self):
        self.assertEqual(kmerfilt.__version__, importlib.metadata.version("kmerfilt"))
        self.assertIn(f"version: {kmerfilt.__version__}", (DATA.parent / "CITATION.cff").read_text())
        kmerfilt.build(
            [GENOME, str(READS)], "a.kmf", small=True, min_count=2, subtract=RELATIVE, threads=None
        )
        command("build", GENOME, READS, "--small", "--min-count", 2, "--subtract", RELATIVE, "-o", "b.kmf")
        self.assertEqual(Path("a.kmf").read_bytes(), Path("b.kmf").read_bytes())

    def test_kmers(self):
        def reverse_complement(text):
            return text.translate(str.maketrans("ACGT", "TGCA"))[::-1]

        read = BASES[100:200] + "N" + reverse_complement(BASES[300:340]) + "GATTACA" * 5
        kmers = [read[at : at + 25] for at in range(len(read) - 24)]
        expected = [
            0 if "N" in kmer else BASES.count(kmer) + BASES.count(reverse_complement(kmer)) for kmer in kmers
        ]
        counts = self.index.query(read)
        self.assertEqual(list(counts), expected)
        self.assertTrue(numpy.shares_memory(numpy.asarray(counts), numpy.asarray(counts)))
        self.assertEqual([kmer.encode() in self.index for kmer in kmers], list(map(bool, expected)))
        self.assertEqual((list(self.index.query("")), self.index.match([])), ([], []))

    def test_reads_in_memory_are_judged_as_by_the_command(self):
        for options, flags in (
            ({}, ()),
            ({"sensitive": True, "min_score": 40}, ("--sensitive", "--min-score", 40)),
            (
                {"min_complexity": 0, "min_cover": 0.9, "min_match": 25},
                ("--min-complexity", 0, "--min-cover", 0.9, "--min-match", 25),
            ),
        ):
            rows = [line.split("\t") for line in command("query", READS, *flags).splitlines()[1:]]
            self.assertEqual(self.index.match(iter(SEQUENCES), **options), [row[5] == "1" for row in rows])
            self.assertEqual(
                self.index.covered(map(str.encode, SEQUENCES), **options), [int(row[4]) for row in rows]
            )

    def test_files_are_screened_as_by_the_command(self):
        summary = self.index.filter(
            [READS] * 2, [READS] * 2, output="1.fq.gz", output2="2.fq", deplete=True, rename="r", level=0
        )
        command(
            "filter",
            *("-1", READS, "-2", READS) * 2,
            "-d",
            "-o",
            "a.fq.gz",
            "-O",
            "b.fq",
            "--rename",
            "r",
            "--level",
            0,
            "--summary",
            "s.json",
        )
        self.assertEqual(summary | {"seconds": 0}, json.loads(Path("s.json").read_text()) | {"seconds": 0})
        self.assertEqual(
            Path("1.fq.gz").read_bytes() + Path("2.fq").read_bytes(),
            Path("a.fq.gz").read_bytes() + Path("b.fq").read_bytes(),
        )

    def test_labels(self):
        kmerfilt.build(GENOME, "panel.kmf", labels="file", type="exact", k=25)
        panel = kmerfilt.add(RELATIVE, "panel.kmf")
        other = kmerfilt.build(RELATIVE, "vdv1.kmf", type="exact", k=25)
        self.assertEqual(panel.labels, {"dwv": self.index.kmers, "vdv1": other.kmers})
        self.assertIn(("dwv", 76, 100), panel.match_labels(BASES[:100]))
        command("classify", "-x", "panel.kmf", READS, "--summary", "s.json")
        report = panel.classify(READS)["report"]
        self.assertEqual((len(report), report), (2, json.loads(Path("s.json").read_text())["report"]))
        self.assertEqual(kmerfilt.classify([self.index, other], READS, min_margin=4)["report"], report)
        self.assertEqual(panel.filter(READS, label="vdv1")["reads_kept"], sum(other.match(SEQUENCES)))
        self.assertRaisesRegex(ValueError, "no label", panel.filter, READS, label=[], deplete=1)
        self.assertEqual(kmerfilt.build("panel.kmf", "union.kmf").labels, panel.labels)
        self.assertEqual(kmerfilt.build("panel.kmf", "union.kmf", type="bloom").labels, {})

    def test_merge_and_remove(self):
        self.assertEqual(set(kmerfilt.merge(["dwv.kmf"] * 2, "twice.kmf").query(BASES[:100])), {2})
        self.assertEqual(set(kmerfilt.remove(GENOME, "twice.kmf").query(BASES[:100])), {1})

    def test_faults(self):
        Path("cut.fq").write_text("@r\nACGT\n+\nII")
        for kind, saying, call in (
            (FileNotFoundError, "missing.kmf", lambda: kmerfilt.open("missing.kmf")),
            (kmerfilt.Error, "not a kmerfilt index", lambda: kmerfilt.open(GENOME)),
            (kmerfilt.Error, "cut.fq: record 1", lambda: self.index.filter("cut.fq", output="out.fq")),
            (ValueError, "k must be", lambda: kmerfilt.build(GENOME, "x.kmf", k=65)),
            (ValueError, "fpr must be from 1e-6", lambda: kmerfilt.build(GENOME, "x.kmf", fpr=0)),
            (ValueError, "cannot be -1", lambda: self.index.match([], min_complexity=Fraction(-1))),
            (ValueError, "would replace", lambda: kmerfilt.build(GENOME, "cut.fq")),
            (ValueError, "would replace", lambda: kmerfilt.merge(["dwv.kmf"], "cut.fq")),
            (
                ValueError,
                "keeps no labels",
                lambda: kmerfilt.build(GENOME, "x.kmf", labels="file", type="bloom"),
            ),
            (ValueError, "null byte", lambda: kmerfilt.build("a\0b", "x.kmf")),
            (ValueError, "one file of mates", lambda: self.index.filter([READS] * 2, READS)),
            (ValueError, "25 bases", lambda: "ACGT" in self.index),
            (MemoryError, "max_memory", lambda: kmerfilt.build(GENOME, "x.kmf", max_memory=1)),
            (TypeError, "'deplete'", lambda: self.index.match([], deplete=True)),
            (TypeError, "read 1", lambda: self.index.match(["ACGT", ["A"]])),
            (TypeError, "threads must be an int", lambda: self.index.match([], threads="2")),
            (TypeError, "in a list", lambda: self.index.match("ACGT")),
        ):
            with self.assertRaisesRegex(kind, saying):
                call()
        self.assertEqual(sorted(os.listdir()), ["cut.fq", "dwv.kmf"])
        with self.assertWarnsRegex(kmerfilt.ResultWarning, "min_match 31") as caught:
            kmerfilt.build(GENOME, "x.kmf").filter(READS, min_match=31)
        self.assertEqual(caught.filename, __file__)
        self.index.close()
        self.assertRaises(ValueError, self.index.query, "ACGT")

    def test_other_threads_run_and_ctrl_c_leaves_no_file(self):
        """The input never ends, and comes from a thread that needs the interpreter's lock."""
        record = f">r\n{''.join(random.choices('ACGT', k=100_000))}\n".encode()
        self.addCleanup(
            signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.default_int_handler)
        )
        os.mkfifo("endless")

        def feed():
            with contextlib.suppress(BrokenPipeError), open("endless", "wb") as pipe:
                pipe.write(record * 30)
                os.kill(os.getpid(), signal.SIGINT)
                while pipe.write(record):
                    time.sleep(0.001)

        for call in (
            lambda: self.index.filter("endless", output="out.fa", deplete=True),
            lambda: kmerfilt.build("endless", "x.kmf"),
        ):
            feeder = threading.Thread(target=feed, daemon=True)
            feeder.start()
            self.assertRaises(KeyboardInterrupt, call)
            feeder.join()
            self.assertEqual(sorted(os.listdir()), ["dwv.kmf", "endless"])

    def test_multiprocessing_after_a_call(self):
        expected = count_matches(self.index)
        for method in ("fork", "spawn"):
            with multiprocessing.get_context(method).Pool(2) as pool:
                self.assertEqual(pool.map_async(count_matches, [self.index] * 2).get(60), [expected] * 2)
                self.assertRaises(FileNotFoundError, pool.apply, kmerfilt.open, ["missing.kmf"])


if __name__ == "__main__":
    unittest.main()
