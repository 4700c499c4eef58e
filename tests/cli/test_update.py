"""add, remove and merge."""

import os
import re
import select
import subprocess

from indexes import COUNTING, IndexCase, count_kmers
from support import TYPES, bases

GROWING = [kind for kind in TYPES if kind != "static"]
REMOVING = [["--type", kind] for kind in ("quotient", "cuckoo", "exact")]
COUNTED = [["--type", kind, "--counts"] for kind in COUNTING]


def capacity_named(result):
    return re.search(r"--capacity (\d+)", result.stderr.decode())[1]


class Updates(IndexCase):
    def setUp(self):
        super().setUp()
        self.a, self.b, self.c = (bases(self.rng, 6000) for _ in range(3))
        for name in "abc":
            self.sequences(f"{name}.fa", getattr(self, name))

    def untouched(self, *arguments, **options):
        before = self.read("built.kmf")
        result = self.refused(*arguments, **options)
        self.assertEqual(self.read("built.kmf"), before)
        return result

    def test_add_and_merge_hold_both_inputs_in_many_shards(self):
        for options in (*(["--type", kind] for kind in GROWING), *COUNTED):
            with self.subTest(options=options):
                options = [*options, "--capacity", "2.2M", "-e", 0.05]
                self.build("a.fa", *options)
                self.call("build", "b.fa", *options)
                self.call("merge", "-o", "union.kmf", "built.kmf", "b.kmf")
                self.call("add", "-x", "built.kmf", "b.fa")
                for index in ("built.kmf", "union.kmf"):
                    self.assert_holds("a.fa", index)
                    self.assert_holds("b.fa", index)
                    self.assertLess(self.hits("c.fa", index)[1], 60)

    def test_they_give_the_bytes_of_one_build_where_order_leaves_no_mark(self):
        for options in (*(["--type", kind] for kind in ("bloom", "classic", "exact")), *COUNTED):
            options = [*options, "--capacity", "20K"]
            expected = self.build("a.fa", "b.fa", *options)
            self.build("a.fa", *options)
            self.call("build", "b.fa", *options)
            self.call("merge", "-o", "union.kmf", "b.kmf", "built.kmf")
            self.call("add", "-x", "built.kmf", "-", stdin=self.read("b.fa"))
            self.assertEqual((self.read("built.kmf"), self.read("union.kmf")), (expected, expected), options)

    def test_exact_indexes_grow_and_add_their_counts(self):
        large, _ = self.large_genome()
        self.call("build", large, "--type", "exact", "--counts")
        self.build("a.fa", "--type", "exact", "--counts")
        self.call("add", "-x", "built.kmf", "a.fa", "b.fa")
        self.assertEqual(self.dump(), count_kmers([self.a, self.a, self.b]))
        self.call("merge", "-o", "union.kmf", "built.kmf", "large.kmf")
        self.assertTrue(
            self.read("union.kmf") == self.build("a.fa", "a.fa", "b.fa", large, "--type", "exact", "--counts")
        )

    def test_what_would_break_the_rate_is_refused_with_a_capacity_that_does(self):
        for options in (*(["--type", kind] for kind in GROWING[:-1]), *COUNTED[:-1]):
            with self.subTest(options=options):
                self.build("a.fa", *options)
                needed = capacity_named(self.untouched("add", "-x", "built.kmf", "b.fa", saying="--capacity"))
                self.build("a.fa", *options, "--capacity", needed)
                self.call("add", "-x", "built.kmf", "b.fa")
                self.assertLessEqual(self.info()["fpr_expected"], 0.01)

                merge = ("merge", "-o", "union.kmf", "a.kmf", "b.kmf")
                for capacities in ((7000, 7000), (7000, 20000)):
                    for name, capacity in zip("ab", capacities, strict=True):
                        self.call("build", f"{name}.fa", *options, "--capacity", capacity)
                    needed = capacity_named(self.refused(*merge, saying="--capacity"))
                for name in "ab":
                    self.call("build", f"{name}.fa", *options, "--capacity", needed)
                self.call(*merge)

    def test_remove_loses_no_other_kmer(self):
        for options in (*REMOVING, *COUNTED):
            with self.subTest(options=options):
                self.build("a.fa", "b.fa", *options, "-e", 0.25)  # Many fingerprints collide.
                self.call("remove", "-x", "built.kmf", "b.fa")
                self.assert_holds("a.fa")
                self.assertLess(self.hits("b.fa")[1], 1500)
                for absent in ("b.fa", "c.fa"):
                    self.untouched("remove", "-x", "built.kmf", absent, saying=f"{absent}.*never added")
                self.call("remove", "-x", "built.kmf", "a.fa")
                self.assertEqual(self.hits("a.fa")[1], 0)

    def test_with_counts_remove_undoes_add(self):
        self.sequences("overlap.fa", self.a[:3000], self.b, self.b[:100])
        for options in COUNTED:
            before = self.build("a.fa", *options, "--capacity", "20K")
            self.call("add", "-x", "built.kmf", "overlap.fa")
            self.call("remove", "-x", "built.kmf", "overlap.fa")
            self.assertEqual(self.read("built.kmf"), before, options)

    def test_a_type_that_cannot_says_which_can(self):
        for kind in ("bloom", "classic", "static"):
            self.build("a.fa", "--type", kind)
            self.untouched("remove", "-x", "built.kmf", "a.fa", saying="quotient, cuckoo, exact", status=2)
            self.untouched("dump", "built.kmf", saying="--type exact", status=2)
        self.untouched("add", "-x", "built.kmf", "b.fa", saying="bloom, classic", status=2)
        self.untouched("merge", "-o", "x.kmf", "built.kmf", "built.kmf", saying="bloom, classic", status=2)
        self.untouched("add", "b.fa", saying="-x", status=2)

    def test_unlike_indexes_are_not_merged(self):
        self.build("a.fa", "--capacity", "20K")
        for option, *value in (
            ("-k", 21),
            ("--stranded",),
            ("--counts",),
            ("--fpr", 0.02),
            ("--type", "classic"),
        ):
            self.call("build", "b.fa", "--capacity", "20K", option, *value)
            self.refused("merge", "-o", "x.kmf", "built.kmf", "b.kmf", saying=f"differ in {option}")

    def spawn(self, *arguments):
        """Starts a command whose last argument is a new FIFO."""
        os.mkfifo(self.folder / arguments[-1])
        return self.start(*arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE)

    def test_updates_at_once_lose_none(self):
        self.build("a.fa", "--capacity", "30K")
        self.sequences("d.fa", bases(self.rng, 6000))
        # Each holds the lock once it has opened its FIFO. The second waited on a file that is then replaced.
        updates = [self.spawn("add", "-x", "built.kmf", "b")]
        for name, following in ("bc", "cd", ("d", None)):
            with open(self.folder / name, "wb") as fifo:
                if following:
                    updates.append(self.spawn("add", "-x", "built.kmf", following))
                    self.assertTrue(select.select([updates[-1].stderr], [], [], 60)[0])
                    self.assertIn(b"waiting for another update", updates[-1].stderr.readline())
                fifo.write(self.read(f"{name}.fa"))
        for process in updates:
            process.communicate(timeout=60)
            self.assertEqual(process.returncode, 0)
        self.assertEqual(
            self.read("built.kmf"), self.build("a.fa", "b.fa", "c.fa", "d.fa", "--capacity", "30K")
        )

    def test_a_running_query_keeps_the_index_that_it_opened(self):
        self.build("a.fa", "b.fa", "--type", "cuckoo")
        expected = self.call("query", "b.fa").stdout
        query = self.spawn("query", "fifo")
        with open(self.folder / "fifo", "wb") as fifo:
            self.call("remove", "-x", "built.kmf", "b.fa")
            fifo.write(self.read("b.fa"))
        self.assertEqual((query.communicate(timeout=60)[0], query.returncode), (expected, 0))
