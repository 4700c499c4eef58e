"""The forms in which reads are taken, the warnings about them, and the way of results to other processes."""

import collections
import copy
import pickle
import random
import tempfile
import unittest
import warnings
from pathlib import Path

import kmerfilt
import numpy

RANDOM = random.Random(1)


def dna(length):
    return "".join(RANDOM.choices("ACGT", k=length))


GENOME = dna(20_000)
OURS, OTHER = GENOME[:100], dna(100)


class Seq:
    """As in Biopython, it is no str, but its items are letters."""

    def __init__(self, text):
        self.text = text

    def __len__(self):
        return len(self.text)

    def __getitem__(self, at):
        return self.text[at]

    def __bytes__(self):
        return self.text.encode()


class SeqRecord:
    def __init__(self, text):
        self.seq = None if text is None else Seq(text)

    def __iter__(self):
        return iter(self.seq)


class DataFrame:
    """As in pandas, it is no Mapping, but it yields the names of its columns."""

    columns = ()

    def __init__(self, *columns):
        self.columns = columns

    def __iter__(self):
        return iter(self.columns)


class Series(list):
    """As in pandas, an item's key is also an attribute."""

    seq = OURS

    def keys(self):
        return ["seq", "other"]


def warnings_of(call, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call(*arguments, **options)
    return [(each.category, each.filename, str(each.message)) for each in caught]


class Reads(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)
        self.genome = self.fasta("genome.fa", [GENOME])
        self.index = kmerfilt.build(self.genome, self.folder / "genome.kmf", type="exact", labels="file")

    def fasta(self, name, sequences):
        path = self.folder / name
        path.write_text("".join(f">r\n{sequence}\n" for sequence in sequences))
        return path

    def test_forms_of_a_sequence(self):
        def array(text):
            return numpy.frombuffer(text.encode(), numpy.uint8)

        for form in (str, str.encode, Seq, SeqRecord, array):
            self.assertEqual(self.index.match([OTHER, form(OURS), form(OTHER)]), [False, True, False])
            self.assertEqual(self.index.covered(map(form, [OURS, OTHER] * 600)), [100, 0] * 600)
            self.assertEqual(list(self.index.query(form(OURS))), [1] * 70)
            self.assertEqual(self.index.match_labels(form(OURS)), [("genome", 70, 100)])
            self.assertIn(form(OURS[:31]), self.index)
        for wrong in (None, 100, float("nan"), self.genome, SeqRecord(None), numpy.array(list(OURS))):
            self.assertRaisesRegex(TypeError, "read 1 must be", self.index.match, [OURS, wrong])
            self.assertRaisesRegex(TypeError, "sequence must be", self.index.query, wrong)

    def test_collections_of_reads(self):
        reads = [OURS + "\n", OTHER.lower()]
        for collection in (
            tuple(reads),
            iter(reads),
            numpy.array(reads),
            numpy.array(reads, "S"),
            collections.Counter(reads),
            collections.Counter(map(str.encode, reads)),
            dict(zip(reads, ["first", "second"], strict=True)),
            dict(zip(reads, reversed(reads), strict=True)),
            dict(zip(["first", "second"], reads, strict=True)).values(),
            DataFrame(*reads),
            Series(reads),
        ):
            self.assertEqual(self.index.match(collection), [True, False])
        self.assertEqual(self.index.match({}), [])
        with self.assertLogs("kmerfilt"):
            self.assertEqual(self.index.match(collections.Counter(["ACGTN", "", "GATTACA"])), [False] * 3)
        gaps = ["-" * length for length in range(40, 140)]
        self.assertEqual(self.index.match(collections.Counter([*gaps, OURS])), [False] * 100 + [True])

    def test_what_only_looks_like_many_reads(self):
        for remedy, wrong in (
            ("in a list", Seq(OURS)),
            ("in a list", SeqRecord(OURS)),
            ("values", {"read1": OURS}),
            ("values", {"A00123:45:HXXXXDSXX:1:1101:1000:2000 1:N:0:ACGTACGT+TTGACCAA": OURS}),
            ("values", {"a": OURS, "cat": OTHER}),
            ("values", {"a": SeqRecord(OURS)}),
            ("values", {"sample": [OURS, OTHER]}),
            ("column", DataFrame("name", "sequence")),
            ("column", DataFrame("a")),
        ):
            self.assertRaisesRegex(TypeError, remedy, self.index.match, wrong)
            self.assertRaisesRegex(TypeError, remedy, self.index.covered, wrong)

    def test_warnings_are_those_of_filter(self):
        small = kmerfilt.build(self.genome, self.folder / "small.kmf", small=True)
        probes = kmerfilt.build(self.fasta("probes.fa", [dna(33) for _ in range(50)]), self.folder / "p.kmf")
        for index, length, options, count in (
            (small, 150, {}, 0),
            (small, 32, {}, 1),
            (small, 150, {"min_match": 32}, 1),
            (small, 150, {"sensitive": True, "min_score": 5}, 1),
            (probes, 150, {}, 1),
        ):
            reads = [dna(length) for _ in range(20)]
            expected = warnings_of(index.filter, self.fasta("reads.fa", reads), **options)
            self.assertEqual(len(expected), count)
            self.assertEqual(warnings_of(index.match, reads, **options), expected)
            self.assertEqual(warnings_of(index.covered, map(Seq, reads * 100), **options), expected)

    def test_a_loop_gets_a_note_once(self):
        with self.assertLogs("kmerfilt") as logs:
            for _ in range(3):
                self.index.match(["ACGT"])
        self.assertEqual(len(logs.output), 1)
        self.assertIn("shorter than k", logs.output[0])

    def test_quiet_leaves_the_hint_out(self):
        with self.assertNoLogs("kmerfilt"):
            self.index.match(["ACGT"], quiet=True)
            self.index.covered(["ACGT"], quiet=True)

    def test_counts_can_be_pickled_and_stay_a_view(self):
        counts = self.index.query(OURS + "N")
        for view in (counts, counts[::-2], counts.cast("B"), self.index.query("")):
            for again in (pickle.loads(pickle.dumps(view)), copy.deepcopy(copy.copy(view))):
                self.assertIsInstance(again, memoryview)
                self.assertEqual((again.format, again.tolist()), (view.format, view.tolist()))
        self.assertRaises(TypeError, pickle.dumps, memoryview(bytearray(8)))

    def test_other_results_and_errors_can_be_pickled(self):
        reads = self.fasta("reads.fa", [OURS])
        for result in (self.index.match_labels(OURS), self.index.filter(reads), self.index.classify(reads)):
            self.assertEqual(pickle.loads(pickle.dumps(result)), result)
        for kind in vars(kmerfilt.errors).values():
            if isinstance(kind, type):
                again = pickle.loads(pickle.dumps(kind("why")))
                self.assertEqual((type(again), str(again)), (kind, "why"))


if __name__ == "__main__":
    unittest.main()
