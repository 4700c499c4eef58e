"""What a newcomer meets: the help, a FASTA file as the index, and the habits of other tools."""

import json
import re

from support import ROOT, Case, bases, fasta, fastq


class FirstMinutes(Case):
    def setUp(self):
        super().setUp()
        self.genome = bases(self.rng, 3000)
        self.write("ref.fa", fasta([("ref", self.genome)]))
        reads = (
            bases(self.rng, 50) + self.genome[at : at + 33] + bases(self.rng, 50) for at in range(0, 900, 30)
        )
        self.write("reads.fq", fastq(enumerate(reads)))

    def test_help_groups_the_options_with_the_everyday_ones_first(self):
        text = self.call("filter", "--help").stdout.decode()
        headings = re.findall(r"^([A-Z][a-z ]*):$", text, re.MULTILINE)
        self.assertEqual(headings[0], "Options")
        self.assertEqual(len(set(headings)), len(headings))
        everyday = re.findall(r"^  (?:-\w, |    )(--[\w-]+)", text.split(f"{headings[1]}:")[0], re.MULTILINE)
        self.assertLessEqual({"--index", "--deplete", "--output", "--sensitive"}, set(everyday))
        self.assertLessEqual(len(everyday), 8)
        for heading in headings[:-1]:
            self.assertIn(f"| {heading}: |", (ROOT / "docs/options.md").read_text())

    def test_a_fasta_file_is_indexed_with_the_k_and_rate_that_are_given(self):
        self.call("build", "ref.fa", "-k", 25, "--fpr", 1e-4, "-o", "built.kmf")
        for command in ("query", "filter"):
            built = self.call(command, "-x", "built.kmf", "reads.fq", "-k", 25).stdout
            made = self.call(
                command, "-x", "ref.fa", "reads.fq", "-k", 25, "--fpr", 1e-4, "--summary", "s.json"
            )
            self.assertEqual(made.stdout, built)
            summary = json.loads(self.read("s.json"))
            self.assertEqual((summary["settings"]["k"], summary["settings"]["fpr"]), (25, 1e-4))
            self.assertEqual(summary["reads_matched"], 30)
        for option in (("-k", 31), ("--fpr", 0.01)):
            self.refused("filter", "-x", "built.kmf", "reads.fq", *option, saying="the index's own", status=2)
        self.refused("filter", "-x", "ref.fa", "reads.fq", "--fpr", 0, saying="1e-6 to 0.25", status=2)

    def test_habits_get_the_right_call(self):
        self.refused("query", "ref.fa", "reads.fq", saying="kmerfilt query -x ref.fa reads.fq", status=2)
        call = ("filter", "-d", "ref.fa", "reads.fq", "reads.fq")
        self.refused(*call, saying="filter --deplete -x ref.fa reads.fq reads.fq", status=2)
        for habit, advice in (
            ("-@", "-t "),
            ("-v", "--deplete"),
            ("--paired", "--interleaved"),
            ("--db", "-x "),
        ):
            self.refused("filter", "-x", "ref.fa", habit, "reads.fq", saying=f"; .*{advice}", status=2)
        self.index("other.kmf", [bases(self.rng, 100)])
        self.assertIn(b"put -x before it", self.call("query", "-q", "ref.fa", "reads.fq").stderr)
        self.assertNotIn(b"put -x", self.call("query", "ref.fa", "ref.fa").stderr)

    def test_fastq_under_the_name_of_fasta_gets_a_note(self):
        for call, noted in (
            (("filter", "reads.fq", "-o", "kept.fa.gz"), True),
            (("filter", "reads.fq", "-o", "kept.fq", "--rest", "rest.FASTA"), True),
            (("classify", "reads.fq", "-p", "bins", "--suffix", "fa"), True),
            (("filter", "reads.fq", "-o", "kept.fq"), False),
            (("filter", "ref.fa", "-o", "kept.fa"), False),
        ):
            self.assertEqual(b"holds FASTQ" in self.call(*call, "-x", "ref.fa").stderr, noted, call)
