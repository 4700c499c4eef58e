"""--sensitive, held to an oracle of its rule."""

import json

from oracle import reverse_complement
from support import TYPES, Case, bases, fasta, table
from walks import SensitiveOracle


class Sensitive(Case):
    def reference(self):
        """With simple repeats, and near copies that make the graph branch."""
        unique = bases(self.rng, 3000)
        repeats = "".join(
            bases(self.rng, self.rng.randint(1, 6)) * 30 + bases(self.rng, 25) for _ in range(8)
        )
        return [unique + repeats, self.mutated(unique[:1500], 0.03), "A" * 200]

    def mutated(self, sequence, rate, letters="ACGT"):
        edits = (
            lambda _: self.rng.choice(letters),
            lambda _: self.rng.choice(letters),
            lambda _: "",
            lambda base: base + self.rng.choice(letters),
        )
        return "".join(self.rng.choice(edits)(b) if self.rng.random() < rate else b for b in sequence)

    def read_of(self, references, k):
        source = self.rng.choice((*references, references[0], bases(self.rng, 900)))
        length = self.rng.choice((k, k + 1, 35, 49, 50, 57, 79, 80, 150, 150, 150, 800))
        start = self.rng.randrange(max(1, len(source) - length))
        rate = self.rng.choice((0, 0.02, 0.05, 0.1))
        read = self.mutated(source[start : start + length], rate, self.rng.choice(("ACGT", "ACGT", "ACGTN")))
        read = self.rng.choice(
            (read, read, read + bases(self.rng, 20), bases(self.rng, 70) + read, read.lower())
        )
        return reverse_complement(read.upper()) if self.rng.random() < 0.4 else read

    def oracle_of(self, references, records, k, stranded, fpr, rule):
        """Learns the index's false positives, among the k-mers that the oracle asks about."""
        known, unknown = {}, set()

        def holds(key):
            if fpr and key not in known and key not in oracle.counts:
                unknown.add(key)
            return known.get(key, key in oracle.counts)

        oracle = SensitiveOracle(references, k, stranded, fpr, holds)
        pending = [sequence for _, sequence in records]
        while fpr and pending:
            asked = []
            for sequence in pending:
                oracle.covered(sequence, **rule)
                asked.append(unknown.copy())
                unknown.clear()
            keys = fasta(("k", key) for key in set().union(*asked)).encode()
            rows = table(self.call("query", "-x", "ref.kmf", "--format", "kmers", "-", stdin=keys).stdout)
            known.update((kmer, count > 0) for _, _, kmer, count in rows[1:])
            pending = [read for read, keys in zip(pending, asked, strict=True) if any(map(known.get, keys))]
        oracle.counts.update(key for key, hit in known.items() if hit)
        return oracle

    def check(self, references, records, k, kind="exact", fpr=0, stranded=False, min_cover=0, **rule):
        built = [
            "--type",
            kind,
            "-k",
            k,
            *(["-e", fpr] if fpr else []),
            *(["--stranded"] if stranded else []),
        ]
        self.index("ref.kmf", references, *built)
        oracle = self.oracle_of(references, records, k, stranded, fpr, rule)
        options = [
            "--sensitive",
            "-x",
            "ref.kmf",
            self.write("reads.fa", fasta(records)),
            "--min-cover",
            min_cover,
        ]
        for name, value in rule.items():
            options += [f"--{name.replace('_', '-')}", value]
        rows = oracle.rows(records, min_cover=min_cover, **rule)
        self.assertEqual(table(self.call("query", *options).stdout), rows)
        kept = fasta(record for record, row in zip(records, rows[1:], strict=True) if row[-1])
        self.assertEqual(self.call("filter", *options, "-t", 3).stdout.decode(), kept)
        if len(records) > 10:
            self.assertEqual(
                table(self.call("query", *options, "--format", "bed").stdout),
                oracle.bed_rows(records, **rule),
            )
        return sum(row[-1] for row in rows[1:])

    def check_many(self, k, count=70, **settings):
        with self.subTest(k=k, **settings):
            references = self.reference()
            records = [(f"r{number}", self.read_of(references, k)) for number in range(count)]
            self.assertTrue(0 < self.check(references, records, k, **settings) < count)

    def test_any_k(self):
        for k in (7, 12, 21, 25, 31, 32):
            self.check_many(k, stranded=k % 3 == 0)
        for k in (33, 47, 64):
            self.check_many(k, kind="static", fpr=0.001, stranded=k == 47)

    def test_any_type_and_rate(self):
        for kind in TYPES[:-1]:
            self.check_many(25, count=40, kind=kind, fpr=0.01)
        for k, fpr in ((25, 0.25), (31, 0.1), (31, 1e-5)):
            self.check_many(k, count=40, kind="bloom", fpr=fpr)

    def test_the_settings_of_the_rule(self):
        self.check_many(25, min_score=20)
        self.check_many(25, min_score=200)
        self.check_many(25, min_cover=0.8)
        self.check_many(25, min_match=26, min_complexity=0)
        for complexity in (0, 3, 60, 300):
            self.check_many(25, count=50, min_complexity=complexity)
        self.check_many(31, min_cover=0.5, min_match=60)

    def test_a_megabase_and_a_reference_of_repeats(self):
        references = self.reference()
        pieces = (bases(self.rng, 140_000) + self.mutated(references[0], 0.04) for _ in range(7))
        self.assertEqual(self.check(references, [("long", "".join(pieces))], 25), 1)
        repeats = [self.mutated("ACACACAT" * 2000, 0.02)]
        records = [("repeats", self.mutated("ACACACAT" * 2000, 0.06))]
        self.check(repeats, records, 21)

    def test_whatever_the_exact_rule_matches_from_k_31(self):
        references = self.reference()
        self.index("ref.kmf", references, "--type", "bloom")
        self.write("reads.fa", fasta((n, self.read_of(references, 31)) for n in range(2000)))
        exact, sensitive = (
            table(self.call("query", "-x", "ref.kmf", "reads.fa", *flag).stdout)[1:]
            for flag in ((), ("--sensitive",))
        )
        self.assertTrue(all(a[:4] == b[:4] and a[4] <= b[4] for a, b in zip(exact, sensitive, strict=True)))
        self.assertGreater(sum(row[5] for row in sensitive), 1.03 * sum(row[5] for row in exact))

    def test_classify_and_pairs_use_the_extended_stretches(self):
        first, second = bases(self.rng, 400), bases(self.rng, 400)
        self.index("a.kmf", [first], "-k", 25)
        self.index("b.kmf", [second], "-k", 25)
        noisy = "".join("N" if at > 27 and at % 12 == 0 else base for at, base in enumerate(first[:150]))
        self.write("1.fa", fasta([("r", noisy)]))
        self.write("2.fa", fasta([("r", second[:60])]))
        for flag, winner in (((), "b"), (("--sensitive",), "a")):
            self.call("classify", "-x", "a.kmf", "-x", "b.kmf", "1.fa", "2.fa", "--summary", "s.json", *flag)
            summary = json.loads(self.read("s.json"))
            self.assertEqual(summary["bins"][winner]["reads"], 2)
            self.assertEqual("sensitive" in summary["settings"], bool(flag))

    def test_a_score_needs_the_flag_and_a_low_one_gets_a_warning(self):
        self.index("ref.kmf", [bases(self.rng, 100)], "-k", 21)
        query = ("query", "-x", "ref.kmf", "--seq", bases(self.rng, 150))
        self.refused(*query, "--min-score", 30, saying="--min-score needs --sensitive", status=2)
        self.assertIn(b"give 24 or more", self.call(*query, "--sensitive", "--min-score", 15).stderr)
        self.assertNotIn(b"warning", self.call(*query, "--sensitive").stderr)
