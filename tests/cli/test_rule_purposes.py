"""What the match rules are for. An oracle restates a rule, and so cannot show that the rule misleads."""

import itertools
from collections import Counter

from oracle import reverse_complement
from panels import PanelCase
from support import bases, fasta, table

RULES = ((), ("--sensitive",))


class Purpose(PanelCase):
    def noisy(self, sequence, rate):
        """With as many deletions and insertions as substitutions."""

        def error(base):
            return self.rng.choice(("", base + bases(self.rng, 1), self.rng.choice("ACGT".replace(base, ""))))

        return "".join(error(base) if self.rng.random() < rate else base for base in sequence)

    def piece(self, genome, length):
        start = self.rng.randrange(len(genome) - length + 1)
        text = genome[start : start + length]
        return reverse_complement(text) if self.rng.random() < 0.5 else text

    def reads(self, sequences, name="reads.fa"):
        return self.write(name, fasta(enumerate(sequences)))

    def matched(self, *arguments):
        """The numbers of the reads that `filter` keeps."""
        return {int(title[1:]) for title in self.call("filter", *arguments).stdout.split()[::2]}

    def bins(self, *arguments):
        return Counter({row[0]: row[1] for row in self.rows("classify", *arguments)[1:]})


class ExactStretches(Purpose):
    def test_a_smaller_k_finds_what_the_defaults_find(self):
        genome = bases(self.rng, 30_000)

        def varied(length):
            pieces = (self.piece(genome, length) for _ in itertools.count())
            return next(p for p in pieces if len({p[at : at + 8] for at in range(length - 7)}) == length - 7)

        def junction(length):
            stretch = varied(self.rng.randint(38, 45))
            before = self.rng.randint(0, length - len(stretch))
            return bases(self.rng, before) + stretch + bases(self.rng, length - before - len(stretch))

        reads = [junction(length) for length in (45, 75, 150, 3000) for _ in range(60)]
        reads += [varied(length) for length in range(31, 39)]
        self.reads(reads)
        everything = set(range(len(reads)))
        self.assertEqual(
            self.matched("-x", self.index("ref.kmf", [genome], "--type", "bloom"), "reads.fa"), everything
        )
        for k, kind in itertools.product((15, 21, 25, 30), ("exact", "bloom")):
            self.index("ref.kmf", [genome], "-k", k, "--type", kind)
            self.assertEqual(self.matched("-x", "ref.kmf", "--sensitive", "reads.fa"), everything, (k, kind))


class SimpleRepeats(Purpose):
    def repeats(self, longest_unit, length):
        units = (
            "".join(unit) for n in range(1, longest_unit + 1) for unit in itertools.product("ACGT", repeat=n)
        )
        return [(unit * length)[:length] for unit in units]

    def test_false_positives_match_none(self):
        repeats = self.repeats(4, 150) + self.repeats(3, 60)
        self.reads(repeats + [self.noisy(repeat, 0.01) for repeat in repeats])
        for number, k in itertools.product(range(6), (25, 31)):
            kind = ("--small",) if number else ("--type", "bloom")
            self.call("build", self.reads([bases(self.rng, 5000)], "ref.fa"), "-k", k, *kind)
            for rule in RULES:
                self.assertEqual(self.matched("-x", "ref.kmf", *rule, "reads.fa"), set(), (k, kind, rule))

    def test_a_tail_in_the_reference_matches_no_read_of_that_repeat(self):
        virus = bases(self.rng, 2000)
        repeats = [unit * count for unit in ("A", "T", "AC", "TG") for count in (50, 75, 1000)]
        self.reads([*repeats, *(self.noisy(repeat, 0.01) for repeat in repeats), virus[-50:] + "A" * 100])
        for k in (21, 25, 31):
            self.index("ref.kmf", ["CA" * 17 + virus + "A" * 33], "-k", k)
            call = ("-x", "ref.kmf", "--sensitive", "reads.fa")
            self.assertEqual(self.matched(*call), {2 * len(repeats)})
            self.assertLessEqual(set(range(len(repeats))), self.matched(*call, "--min-complexity", 0))

    def test_the_hosts_own_satellite_matches_unless_complexity_is_asked_for(self):
        self.reads(["TTAGGG" * 25])
        for k in (25, 31):
            self.index("ref.kmf", [bases(self.rng, 500) + "TTAGGG" * 40], "-k", k, "--type", "bloom")
            call = ("-x", "ref.kmf", "--sensitive", "reads.fa")
            self.assertEqual(self.matched(*call), {0})
            self.assertEqual(self.matched(*call, "--min-complexity", 7), set())


class SharedSequence(Purpose):
    def setUp(self):
        super().setUp()
        self.core = bases(self.rng, 40_000)
        self.own = {name: bases(self.rng, 20_000) for name in "ab"}
        for name, own in self.own.items():
            self.write(f"{name}.fa", fasta([(name, self.core + own)]))

    def ways_to_index(self):
        """Yields a description, and the options that name the indexes."""
        for options in ((), ("--small",), ("-k", 21)):
            self.call("build", "--labels", "file", "a.fa", "b.fa", *options, "-o", "panel.kmf")
            yield ("labels", options), ("-x", "panel.kmf")
        exact, small = ("--type", "exact"), ("--small",)
        for first, second in (
            ((), ()),
            (small, small),
            (exact, small),
            (("-k", 25), ("--labels", "file")),
            (("-k", 21, *exact), exact),
            (("-k", 41), ("-k", 25, *small)),
        ):
            self.call("build", "a.fa", *first, "-o", "a.kmf")
            self.call("build", "b.fa", *second, "-o", "b.kmf")
            yield (first, second), ("-x", "a.kmf", "-x", "b.kmf")

    def test_is_ambiguous_at_any_length_rate_and_k(self):
        sets = {
            self.reads(
                (self.noisy(self.piece(self.core, length), errors) + tail for _ in range(count)), name
            ): count
            for name, length, errors, tail, count in (
                ("short.fa", 50, 0.02, "", 1000),
                ("noisy.fa", 150, 0.05, "", 1000),
                ("noisier.fa", 1000, 0.12, "", 300),
                ("tailed.fa", 100, 0.02, "G" * 60, 500),
                ("long.fa", 3000, 0.04, "", 100),
            )
        }
        for how, indexes in self.ways_to_index():
            for (reads, count), rule in itertools.product(sets.items(), RULES):
                bins = self.bins(*indexes, *rule, reads)
                self.assertLessEqual(bins["a"] + bins["b"], count / 100, (how, reads, rule))
                self.assertGreater(bins["ambiguous"], count / 20, (how, reads, rule))

    def test_a_read_of_one_reference_still_goes_to_it(self):
        for name, own in self.own.items():
            self.reads(
                (self.noisy(self.piece(own, n), 0.005) for n in (100, 150, 2000) * 200), f"of-{name}.fa"
            )
        for how, indexes in self.ways_to_index():
            for name, rule in itertools.product("ab", RULES):
                self.assertGreaterEqual(
                    self.bins(*indexes, *rule, f"of-{name}.fa")[name], 0.97 * 600, (how, name, rule)
                )

    def test_one_snp_decides_whichever_index_has_the_smaller_k(self):
        places = range(100, len(self.core) - 100, 200)
        variant = list(self.core)
        for at in places:
            variant[at] = reverse_complement(variant[at])
        self.write("b.fa", fasta([("b", "".join(variant))]))
        for name, genome in (("a", self.core), ("b", "".join(variant))):
            self.reads((genome[at - 75 : at + 75] for at in places), f"of-{name}.fa")
        for how, indexes in self.ways_to_index():
            for name, rule in itertools.product("ab", RULES):
                bins = self.bins(*indexes, *rule, f"of-{name}.fa")
                # A walk can level the covered bases of two indexes, and so can many false positives.
                may_tie = how[0] != "labels" and ("--small" in how[1] or (rule and "-k" not in how[0]))
                self.assertEqual(bins[name] + bins["ambiguous"], len(places), (how, name, rule))
                self.assertTrue(may_tie or bins[name] >= 0.95 * len(places), (how, name, rule, bins))

    def test_pairs_and_every_output_agree(self):
        genome = self.core[-1000:] + self.own["a"][:500]
        mates = [
            self.reads((self.noisy(self.piece(genome, 80), 0.03) for _ in range(500)), m)
            for m in ("1.fa", "2.fa")
        ]
        for how, indexes in self.ways_to_index():
            for options in ((), ("--both",), ("--sensitive",)):
                call = (*indexes, *mates, *options)
                bins = self.bins(*call)
                self.assertEqual(bins, self.bins(*call, "--assignments", "all.tsv"), how)
                self.assertEqual(bins, self.bins(*call, "-t", 1), how)
                self.assertLessEqual(bins["b"], 10, how)
                self.assertIn(("ambiguous", "a,b"), {row[1:] for row in table(self.read("all.tsv"))})

    def test_repeats_give_a_smaller_k_no_lead(self):
        unit = bases(self.rng, 300)
        genome = "".join(self.mutated(unit, 0.06) for _ in range(300))
        self.reads(self.noisy(self.piece(genome, 1000), 0.08) for _ in range(300))
        for name, k in (("a", 25), ("b", 31)):
            self.index(f"{name}.kmf", [genome], "-k", k)
        self.assertGreaterEqual(self.bins("-x", "a.kmf", "-x", "b.kmf", "reads.fa")["ambiguous"], 297)

    def test_a_given_margin_compares_different_k_fairly(self):
        self.reads(self.noisy(self.piece(self.core, 300), 0.02) for _ in range(200))
        for name, k in (("a", 21), ("b", 31)):
            self.call("build", f"{name}.fa", "-k", k, "--type", "exact")
        self.assertEqual(
            self.bins("-x", "a.kmf", "-x", "b.kmf", "--min-margin", 1, "reads.fa")["ambiguous"], 200
        )


class Breadth(Purpose):
    def test_is_the_share_that_the_reads_hold_at_any_depth_and_rate(self):
        genome = bases(self.rng, 16_000)
        self.write("g.fa", fasta([("g", genome)]))

        def breadth(kind, rule):
            self.call("classify", "-x", f"{kind}.kmf", *rule, "reads.fa", "--report", "r.tsv")
            return float(table(self.read("r.tsv"))[1][6])

        for kind, options in (("exact", ("--type", "exact")), ("usual", ()), ("small", ("--small",))):
            self.call("build", "--labels", "file", "g.fa", *options, "-o", f"{kind}.kmf")
        for count, length, errors in (
            (40, 150, 0.003),
            (1500, 35, 0),
            (1500, 38, 0),
            (150, 40, 0),
            (600, 45, 0.003),
            (8, 3000, 0.03),
            (100, 150, 0.03),
            (6000, 150, 0.02),
            (200, 4000, 0.03),
        ):
            self.reads(self.noisy(self.piece(genome[:8000], length), errors) for _ in range(count))
            for kind, rule in itertools.product(("usual", "small"), RULES):
                self.assertAlmostEqual(
                    breadth(kind, rule), breadth("exact", rule), delta=0.03, msg=(count, kind, rule)
                )
