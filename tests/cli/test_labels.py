"""Matching by label, held to an oracle of one exact set for each label."""

import gzip
import json
import signal
import subprocess
import time

from oracle import Oracle
from panels import PanelCase, PanelOracle
from support import bases, fasta, fastq, table


def flags(rule):
    return [word for name, value in rule.items() for word in (f"--{name.replace('_', '-')}", value)]


class Matching(PanelCase):
    def check_classify(self, oracle, fragments, *arguments, **settings):
        bins = self.rows(
            "classify",
            *arguments,
            "--assignments",
            "a.tsv",
            "--report",
            "r.tsv",
            "--summary",
            "s.json",
            "-t",
            3,
            env={"KMERFILT_BATCH_BYTES": 3000},
        )
        rows, leads = oracle.classify(fragments, **settings)
        self.assertEqual(table(self.read("a.tsv")), rows)
        self.assertGreaterEqual(len({row[1] for row in rows[1:]}), 4)
        size = len(fragments[0][1])
        names = (*oracle.oracles, "ambiguous", "none")
        self.assertEqual(
            [row[:2] for row in bins[1:]],
            [(name, size * sum(row[1] == name for row in rows[1:])) for name in names],
        )
        header, *report = table(self.read("r.tsv"))
        self.assertEqual(header, ("label", "reads", "unique", "shared", "percent", "kmers", "breadth"))
        self.assertEqual(
            [row[0] for row in report],
            sorted(filter(leads.get, names), key=lambda name: -sum(leads[name][:2])),
        )
        for label, reads, unique, shared, share, kmers, breadth in report:
            self.assertEqual(
                (unique, shared, reads, kmers),
                (*leads[label][:2], unique + shared, len(oracle.oracles[label].counts)),
            )
            self.assertAlmostEqual(float(share), 100 * reads / size / len(fragments), places=3)
            self.assertAlmostEqual(float(breadth), leads[label][2], delta=0.07)
        listed = json.loads(self.read("s.json"))["report"]
        self.assertEqual(
            [(row["label"], row["reads"], row["unique"], row["shared"]) for row in listed],
            [row[:4] for row in report],
        )

    def check(self, count, reads, k=31, stranded=False, sensitive=False, **rule):
        with self.subTest(count=count, k=k, sensitive=sensitive, **rule):
            labels = self.relatives(count)
            oracle, records = PanelOracle(labels, k, stranded, sensitive), self.reads_of(labels, reads, k)
            self.panel(labels, "-k", k, *["--stranded"] * stranded)
            options = [self.write("reads.fa", fasta(records)), *flags(rule), *["--sensitive"] * sensitive]
            self.assertEqual(
                self.rows("query", "--format", "labels", *options), oracle.label_rows(records, **rule)
            )
            self.check_classify(oracle, [(name, [read]) for name, read in records], *options, **rule)

    def test_each_label_answers_as_an_index_of_its_own(self):
        self.check(6, 80)
        self.check(110, 16)
        self.check(5, 60, k=15, stranded=True)
        self.check(5, 60, min_cover=0.7)
        self.check(5, 60, k=21, min_match=21, min_complexity=0)

    def test_sensitive(self):
        self.check(5, 40, k=25, sensitive=True)
        self.check(5, 40, sensitive=True, min_cover=0.6)

    def test_pairs_and_margins(self):
        labels = self.relatives(6)
        self.panel(labels)
        first, second = (self.reads_of(labels, 70) for _ in range(2))
        self.write("1.fq", fastq((f"{name}/1", read) for name, read in first))
        self.write("2.fq", fastq((f"{name}/2", read) for name, read in second))
        pairs = [(name, [one, two]) for (name, one), (_, two) in zip(first, second, strict=True)]
        self.tool("samtools", "import", "-1", "1.fq", "-2", "2.fq", "-o", "pairs.bam")
        oracle = PanelOracle(labels)
        self.check_classify(oracle, pairs, "pairs.bam")
        self.check_classify(oracle, pairs, "1.fq", "2.fq", "--min-margin", 40, margin=40)
        self.check_classify(oracle, pairs, "1.fq", "2.fq", "--min-margin", 0, "--both", margin=1, both=True)

    def test_separate_indexes_rank_as_labels_do_if_asked(self):
        labels = self.relatives(5)
        records = self.reads_of(labels, 100)
        options = [word for name in labels for word in ("-x", self.index(f"{name}.kmf", labels[name]))]
        options.append(self.write("reads.fa", fasta(records)))
        self.check_classify(
            PanelOracle(labels), [(name, [read]) for name, read in records], *options, "--min-margin", 4
        )
        self.assertEqual(
            self.rows("classify", *options, "--report", "r.tsv"), self.rows("classify", *options)
        )

    def test_other_commands_see_the_union_or_the_chosen_labels(self):
        labels = self.relatives(60)
        records = self.reads_of(labels, 150)
        self.panel(labels)
        self.write("reads.fa", fasta(records))
        self.assertEqual(self.rows("query", "reads.fa"), Oracle(sum(labels.values(), [])).rows(records))
        for chosen in (["s2"], ["s59", "s0"], list(labels)):
            oracle = Oracle(sum((labels[name] for name in chosen), []))
            kept = self.call("filter", "reads.fa", *(f"--label={name}" for name in chosen)).stdout.decode()
            self.assertEqual(kept, fasta(record for record in records if oracle.matches(record[1])))
        self.refused("filter", "reads.fa", "--label", "s60", saying="no label is named 's60'.*info", status=2)
        self.refused("filter", "-x", "panel.fa", "reads.fa", "--label", "s0", saying="no labels", status=2)

    def test_the_small_kind_keeps_both_guarantees_for_each_label(self):
        """A long label beside many short relatives gives shards with both ribbons."""
        labels = self.relatives(120, 1500) | {"long": [bases(self.rng, 1_300_000)]}
        self.write("other.fa", fasta([("other", bases(self.rng, 200_000))]))
        every = ("--format", "labels", "--min-match", 31, "--min-complexity", 0)
        self.panel(labels, name="exact.kmf")
        truth = {row[:2]: row[3] for row in self.rows("query", "-x", "exact.kmf", "panel.fa", *every)[1:]}
        self.assertEqual(truth["long", "long"], 1_300_000 - 30)
        for rate in (0.25, 0.001):
            self.panel(labels, "--type", "static", "--fpr", rate)
            self.assertEqual(self.labels("panel.kmf"), self.labels("exact.kmf"))
            self.assertEqual(
                {row[:2]: row[3] for row in self.rows("query", "-x", "panel.kmf", "panel.fa", *every)[1:]},
                truth,
            )
            most = 200_000 * rate + 4 * (200_000 * rate) ** 0.5
            self.assertTrue(0 < self.hits("other.fa", "panel.kmf")[1] < most)
            self.assertLess(
                max(row[3] for row in self.rows("query", "-x", "panel.kmf", "other.fa", *every)[1:]), most
            )

    def test_breadth_of_long_labels(self):
        genome = bases(self.rng, 600_000)
        self.panel(
            {"whole": [genome], "half": [genome[:300_000]], "apart": [bases(self.rng, 100)]},
            "--type",
            "static",
        )
        self.write("reads.fa", fasta([("once", genome[:240_000]), ("again", genome[:100_000])]))
        self.call("classify", "reads.fa", "--report", "r.tsv")
        breadths = {row[0]: float(row[6]) for row in table(self.read("r.tsv"))[1:]}
        self.assertEqual(breadths.keys(), {"whole", "half"})
        self.assertAlmostEqual(breadths["whole"], 0.4, delta=0.02)
        self.assertAlmostEqual(breadths["half"], 0.8, delta=0.02)

    def test_multiqc_has_the_leading_labels(self):
        shared, own = bases(self.rng, 100), bases(self.rng, 100)
        self.panel({"a": [shared, own], "b": [shared], "c": [bases(self.rng, 100)]})
        self.write("s1.fa", fasta(enumerate([shared, shared, own, bases(self.rng, 100)])))
        self.call("classify", "s1.fa", "--multiqc", "s_mqc.json")
        bars = {name: list(bar.values()) for name, bar in json.loads(self.read("s_mqc.json"))["data"].items()}
        self.assertEqual(bars, {"s1: a": [1, 2, 0], "s1: b": [0, 2, 0], "s1: none": [0, 0, 1]})


class Bins(PanelCase):
    def test_thousands_of_bins_within_the_limits(self):
        labels = {f"g{number}": [bases(self.rng, 3000 if number < 60 else 60)] for number in range(3000)}
        self.panel(labels)
        origins = [f"g{self.rng.randrange(60)}" for _ in range(1500)] + [f"g{n}" for n in range(60, 3000, 20)]
        records = [(f"r{number}", labels[name][0]) for number, name in enumerate(origins)]
        self.write("reads.fq", fastq(records))
        (self.folder / "out").mkdir()
        self.write("out/g61.fq.gz", gzip.compress(b"@stale\nA\n+\nI\n"))
        self.call("classify", "reads.fq", "-p", "out/", "-t", 3, "--max-memory", "80M", open_files=40)
        written = {
            path.name: gzip.decompress(path.read_bytes()).decode() for path in (self.folder / "out").iterdir()
        }
        expected = {
            name: fastq(record for record, origin in zip(records, origins, strict=True) if origin == name)
            for name in {*origins, "g61"}
        }
        self.assertEqual(written, {f"{name}.fq.gz": text for name, text in expected.items()})
        before = self.read("out/g5.fq.gz")
        self.call("classify", "reads.fq", "-p", "out/", "-t", 1, open_files=400)
        self.assertEqual(self.read("out/g5.fq.gz"), before)

    def test_a_signal_ends_the_wait_for_a_pipe_that_nobody_reads(self):
        gene = bases(self.rng, 60)
        self.panel({"g": [gene]})
        self.write("reads.fq", fastq([("r", gene)]))
        call = ("classify", "reads.fq", "-p", "bin", "--assignments", self.fifo("unread"))
        process = self.start(*call, stdout=subprocess.PIPE)
        process.stdout.readline()  # The table of bins is the last thing before that wait.
        time.sleep(0.3)
        process.terminate()
        self.assertEqual(process.wait(timeout=20), -signal.SIGTERM)
        self.assertEqual(list(self.folder.glob("bin.*")), [])

    def test_pairs_of_bam_in_many_bins(self):
        labels = {f"g{number}": [bases(self.rng, 60)] for number in range(40)}
        self.panel(labels)
        self.write("1.fq", fastq((name, texts[0]) for name, texts in labels.items()))
        self.tool("samtools", "import", "-1", "1.fq", "-2", "1.fq", "-o", "pairs.bam")
        self.call("classify", "pairs.bam", "--interleaved", "-p", "bin", "--bam")
        self.assertEqual(len(list(self.folder.glob("bin.*"))), 80)
        for name in ("g0", "g39"):
            self.assertEqual(
                self.tool("samtools", "view", f"bin.{name}_2.bam").split()[:2], [name.encode(), b"141"]
            )

    def test_a_label_is_only_text(self):
        names = ["../up", "/etc/x", ".", "50%", "50%25", "a,b", "é" * 200 + "1", "é" * 200 + "2", "tab\x01"]
        labels = {name: [bases(self.rng, 60)] for name in names}
        self.panel(labels)
        self.assertEqual([name for name, _ in self.labels("panel.kmf")], [*names[:-1], "tab\\x01"])
        (self.folder / "out").mkdir()
        self.call("classify", "panel.fa", "-p", "out/", "--suffix", "fa", "--assignments", "a.tsv")
        files = {path.name: path.read_text() for path in (self.folder / "out").iterdir()}
        self.assertEqual(sorted(files.values()), sorted(fasta([(name, labels[name][0])]) for name in names))
        self.assertLessEqual(
            {"%2E.%2Fup.fa", "%2Fetc%2Fx.fa", "50%25.fa", "50%2525.fa", "a,b.fa"}, files.keys()
        )
        self.assertIn(("a,b", "a,b", "a\\x2cb"), table(self.read("a.tsv")))

    def test_a_bin_replaces_no_input_or_report(self):
        labels = {f"g{number}": [bases(self.rng, 60)] for number in range(40)}
        self.panel(labels)
        for name in ("g0", "g39"):
            self.write(f"{name}.fa", self.read("panel.fa"))
            self.refused(
                "classify", f"{name}.fa", "-p", "./", "--suffix", "fa", saying="also an input", status=2
            )
            (self.folder / f"{name}.fa").unlink()
            self.refused(
                "classify", "panel.fa", "-p", "b", "--report", f"b.{name}.fq.gz", saying="same file", status=2
            )
        self.refused("classify", "panel.fa", "-p", "missing/b", saying="cannot create")

    def test_a_clash_costs_no_older_bin(self):
        self.panel({f"g{number}": [bases(self.rng, 60)] for number in range(40)})
        for clash in (["panel.fa", "--report", "b.g39.fa"], ["--single", "panel.fa", "b.g39.fa"]):
            self.call("classify", "panel.fa", "-p", "b", "--suffix", "fa")
            if "--report" in clash:
                (self.folder / "b.g39.fa").unlink()
            before = sorted(self.folder.iterdir())
            self.refused("classify", *clash, "-p", "b", "--suffix", "fa", saying="b.g39.fa", status=2)
            self.assertEqual(sorted(self.folder.iterdir()), before)
