"""The library's guards against slips, as the installed Python package meets them."""

import os
import random
import tempfile
import unittest
import warnings
from pathlib import Path

import kmerfilt


class Slips(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.addCleanup(os.chdir, os.getcwd())
        os.chdir(folder.name)
        self.rng = random.Random(1)
        self.index = kmerfilt.build(self.reads("genome.fq", "g"), "genome.kmf")

    def reads(self, path, *titles):
        records = (
            f"@{title}\n{''.join(self.rng.choices('ACGT', k=90))}\n+\n{'I' * 90}\n" for title in titles
        )
        Path(path).write_text("".join(records))
        return path

    def test_no_output_replaces_another_kind_of_file_or_the_first_mates(self):
        first, second = self.reads("s_R1.fq", "a/1"), self.reads("s_R2.fq", "a/2")
        other = self.reads("other", "b")
        kmerfilt.build(other, "other.kmf").close()
        before = {path: path.read_bytes() for path in Path().iterdir()}
        for call in (
            lambda: self.index.filter(second, output=first),
            lambda: self.index.filter(second, rest="other.kmf"),
            lambda: self.index.classify(second, report=other),
            lambda: self.index.classify(second, assignments="other.kmf"),
            lambda: kmerfilt.build(second, other),
        ):
            self.assertRaisesRegex(kmerfilt.UsageError, "would replace", call)
        self.assertEqual({path: path.read_bytes() for path in Path().iterdir()}, before)

    def test_a_list_of_mates_gets_a_warning(self):
        for titles in (("a/1", "a/2"), ("a 1:N:0", "a 2:N:0"), ("a", "a")):
            files = [self.reads(path, title) for path, title in zip(("x", "y"), titles, strict=True)]
            for screen in (self.index.filter, self.index.classify):
                with self.assertWarnsRegex(kmerfilt.ResultWarning, "y: .* mates of x"):
                    screen(files)

    def test_lanes_get_none(self):
        first, second = self.reads("s_1.fq", "a/1"), self.reads("s_2.fq", "a/2")
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            self.index.filter(first, second)
            self.index.filter([first, second], single=True)
            self.index.filter([first, first])
            self.index.filter([first, self.reads("s_2.fq", "b/1")])
            self.index.filter([first, self.reads("s_2.fq", "a/1", "b/1")])


if __name__ == "__main__":
    unittest.main()
