"""filter and classify: which reads go where, in pairs, and in what form."""

import gzip
import json

import samples
from oracle import Oracle, reverse_complement
from support import Case, bases, fastq, table


def flat(pairs):
    return [mate for pair in pairs for mate in pair]


class ScreenCase(Case):
    def setUp(self):
        super().setUp()
        self.genomes = [samples.genome(self.rng) for _ in range(2)]
        self.genomes[1] += self.genomes[0][:600]
        self.oracle = Oracle(self.genomes[:1])
        self.index("a.kmf", self.genomes[:1])
        self.first, self.second = (samples.reads(self.rng, self.genomes, 200) for _ in range(2))
        self.pairs = list(zip(self.first, self.second, strict=True))
        self.write("r1.fq", fastq(self.first))
        self.write("r2.fq", fastq(self.second))
        self.write("both.fq", fastq(flat(self.pairs)))

    def assert_reads(self, data, records):
        self.assertEqual(data, fastq(records).encode())

    def split(self, rule):
        """The pairs that match, by `any` or `all` of their mates, and the others."""
        kept = [pair for pair in self.pairs if rule(self.oracle.matches(text) for _, text in pair)]
        return kept, [pair for pair in self.pairs if pair not in kept]


class Pairs(ScreenCase):
    def test_kept_and_rest(self):
        for inputs in (("r1.fq", "r2.fq"), ("--interleaved", "both.fq")):
            for options, rule in (((), any), (("--both",), all)):
                kept, rest = self.split(rule)
                self.assertTrue(kept and rest)
                self.call(
                    "filter", *inputs, *options, "-o", "k1", "-O", "k2", "--rest", "d1", "--rest2", "d2"
                )
                for name, pairs, mate in (("k1", kept, 0), ("k2", kept, 1), ("d1", rest, 0), ("d2", rest, 1)):
                    self.assert_reads(self.read(name), [pair[mate] for pair in pairs])
                self.assert_reads(
                    self.call("filter", "-d", *inputs, *options, "--rest", "d").stdout, flat(rest)
                )
                self.assert_reads(self.read("d"), flat(kept))

    def name_mates(self, *names):
        for number, titles in enumerate(zip(*names, strict=True), 1):
            self.write(f"m{number}", fastq((title, self.genomes[0][:50]) for title in titles))

    def test_names_of_mates(self):
        self.name_mates(
            ("a", "a"),
            ("a/1", "a/2"),
            ("M:1:7 1:N:0:AC", "M:1:7 2:N:0:AC"),
            ("X.7.1 7 length=50", "X.7.2 7 length=50"),
            ("", ""),
        )
        self.assertEqual(self.call("filter", "m1", "m2").stdout.count(b"\n"), 40)
        for wrong in (("X.1", "X.2"), ("a1", "a2"), ("a/1", "b/2"), ("X.7.1", "X.8.2"), ("a", "")):
            self.name_mates(("same", "same"), wrong)
            self.refused("filter", "m1", "m2", "-o", "out", saying="m1: record 2: .*out of step")
        self.refused("classify", "m1", "m2", "-p", "bin", saying="out of step")
        self.assertEqual(self.call("filter", "--no-name-check", "m1", "m2").stdout.count(b"\n"), 16)

    def test_mates_out_of_step(self):
        self.write("short.fq", fastq(self.second[:-1]))
        self.write("odd.fq", fastq(flat(self.pairs)[:-1]))
        for call in (("filter", "-o", "out"), ("classify", "-p", "bin")):
            self.refused(*call, "r1.fq", "short.fq", saying="r1.fq: record 200 has no mate: short.fq ends")
            self.refused(*call, "short.fq", "r1.fq", saying="r1.fq: record 200 has no mate: short.fq ends")
            self.refused(*call, "--interleaved", "odd.fq", saying="record 399 has no mate")
            self.refused(*call, "--interleaved", "r1.fq", saying="record 1: mates are out of step")
        self.refused("filter", "r1.fq", self.write("empty", ""), saying="record 1 has no mate")
        self.refused("filter", "r1.fq", self.write("m.fa", ">r0\nACGT\n"), saying="differ in format")

    def test_one_writer_fills_both_pipes(self):
        """It writes far more than a pipe holds to one before it turns to the other."""
        copies = 60
        texts = [fastq(self.first).encode() * copies, fastq(self.second).encode() * copies]
        expected = fastq(flat(self.split(any)[0])).encode() * copies
        for threads, piece in ((1, 1 << 30), (2, 1 << 30), (7, 1 << 30), (1, 5000), (2, 5000), (7, 70001)):
            ends = range(0, max(map(len, texts)), piece)
            self.feed(["p1", "p2"], [(side, texts[side][at : at + piece]) for at in ends for side in (1, 0)])
            self.assertTrue(self.call("filter", "-t", threads, "p1", "p2").stdout == expected)


class Classify(ScreenCase):
    def setUp(self):
        super().setUp()
        self.index("b.v2.kmf", self.genomes[1:])
        self.oracles = {"a": self.oracle, "b.v2": Oracle(self.genomes[1:])}

    def bins(self, groups, both=False):
        bins = {name: [] for name in (*self.oracles, "ambiguous", "none")}
        for group in groups:
            covers = {name: [len(o.covered(text)) for _, text in group] for name, o in self.oracles.items()}
            scores = {name: 0 if both and 0 in mates else sum(mates) for name, mates in covers.items()}
            best = [name for name, score in scores.items() if score == max(scores.values()) > 0]
            bins["none" if not best else best[0] if len(best) == 1 else "ambiguous"].append(group)
        return bins

    def classify(self, bins, *arguments):
        rows = table(self.call("classify", "-x", "a.kmf", "-x", "b.v2.kmf", *arguments).stdout)
        total = sum(len(flat(groups)) for groups in bins.values())
        expected = [("bin", "reads", "bases", "percent")]
        for name, groups in bins.items():
            reads = flat(groups)
            expected.append(
                (name, len(reads), sum(len(t) for _, t in reads), f"{100 * len(reads) / total:.4f}")
            )
        self.assertEqual(rows, expected)

    def test_single_reads(self):
        bins = self.bins([read] for read in self.first)
        self.assertTrue(all(bins.values()))
        self.classify(bins, "r1.fq", "-p", "x", "--summary", "s.json")
        for name, groups in bins.items():
            self.assert_reads(gzip.decompress(self.read(f"x.{name}.fq.gz")), flat(groups))
            self.assertEqual(json.loads(self.read("s.json"))["bins"][name]["reads"], len(groups))

    def test_pairs(self):
        self.classify(self.bins(self.pairs, both=True), "--both", "--interleaved", "both.fq")
        bins = self.bins(self.pairs)
        self.classify(bins, "r1.fq", "r2.fq", "-p", "x", "--suffix", "fq")
        for name, pairs in bins.items():
            for mate in (0, 1):
                self.assert_reads(self.read(f"x.{name}_{mate + 1}.fq"), [pair[mate] for pair in pairs])

    def test_bins_need_names_of_their_own(self):
        self.write("none.kmf", self.read("a.kmf"))
        for other in ("./a.kmf", "none.kmf"):
            self.refused("classify", "-xa.kmf", "-x", other, "r1.fq", status=2, saying="two bins")


class Outputs(ScreenCase):
    def test_compressed_bytes_do_not_depend_on_threads(self):
        copies = 70
        self.write("many.fq", fastq(self.first) * copies)
        kept = fastq(read for read in self.first if self.oracle.matches(read[1])) * copies
        rest = fastq(read for read in self.first if not self.oracle.matches(read[1])) * copies
        for level in ((), ("--level", 1), ("--level", 6)):
            seen = set()
            for threads, batch in ((1, 300000), (2, 5000), (7, 70001)):
                outputs = ("-o", "kept.gz", "--rest", "rest.zst")
                self.call(
                    "filter", "many.fq", "-t", threads, *outputs, *level, env={"KMERFILT_BATCH_BYTES": batch}
                )
                seen.add((self.read("kept.gz"), self.read("rest.zst")))
            self.assertEqual(len(seen), 1)
            self.assertTrue(self.tool("bgzip", "-dc", "kept.gz") == kept.encode())
            self.assertEqual(self.read("kept.gz")[12:14], b"BC")
            self.assertTrue(self.tool("zstd", "-dc", "rest.zst") == rest.encode())

    def test_formats_that_are_not_written(self):
        for name, saying in (("o.xz", "cannot write"), ("o.cram", "cannot write"), ("o.bam", "only for SAM")):
            self.refused("filter", "r1.fq", "-o", name, status=2, saying=saying)
        self.refused("filter", "r1.fq", "-o", "o.gz", "--level", 19, status=2, saying="level 19")

    def test_summary(self):
        reads = flat(self.pairs)
        singly = sum(self.oracle.matches(text) for _, text in reads)
        for call, matched in (
            (("query", "r1.fq", "r2.fq"), singly),
            (("classify", "both.fq"), singly),
            (("filter", "-d", "r1.fq", "r2.fq"), 2 * len(self.split(any)[0])),
        ):
            self.call(*call, "--summary", "s.json")
            summary = json.loads(self.read("s.json"))
            expected = {
                "version": self.call("--version").stdout.split()[1].decode(),
                "reads": 400,
                "bases": sum(len(text) for _, text in reads),
                "reads_matched": matched,
                "reads_too_short": sum(len(text) < 31 for _, text in reads),
            }
            self.assertEqual({key: summary[key] for key in expected}, expected)
            self.assertGreaterEqual(summary["seconds"], 0)
        settings = {"k": 31, "min_match": 38, "min_complexity": 24, "min_cover": 0, "deplete": True}
        self.assertEqual({key: summary["settings"][key] for key in settings}, settings)


class Alignments(ScreenCase):
    def view(self, name, *options):
        return self.tool("samtools", "view", "--no-PG", *options, name).decode()

    def test_bam_keeps_header_and_tags(self):
        reads = [(f"r{n}", samples.fragment(self.rng, self.genomes[n % 2][700:-700], 99)) for n in range(20)]
        header = "@HD\tVN:1.6\n@RG\tID:run\tSM:x\n@CO\tkept\n"
        text = samples.sam(reads, header, tags="\tMM:Z:C+m?,0,1;\tML:B:C,250,3\tRG:Z:run")
        lines = text.splitlines(keepends=True)[3:]
        self.write("in.sam", text)
        for kind in ("bam", "cram"):
            self.view("in.sam", "-o", f"in.{kind}")
        kept = [line for line, read in zip(lines, reads, strict=True) if self.oracle.matches(read[1])]
        self.assertGreater(len(kept), 5)
        for name in ("in.sam", "in.bam", "in.cram"):
            self.call("filter", name, "-o", "kept.bam", "--rest", "rest.bam")
            self.assertEqual(self.view("kept.bam", "-h"), header + "".join(kept))
            self.assertEqual(self.view("rest.bam"), "".join(line for line in lines if line not in kept))
        self.call("classify", "in.bam", "-p", "x", "--suffix", "bam")
        self.assertEqual(self.read("x.a.bam"), self.read("kept.bam"))

    def test_aligned_reads_and_their_reference(self):
        genome = self.genomes[0]
        self.write("ref.fa", f">chr\n{genome}\n")
        self.write("wrong.fa", f">chr\n{bases(self.rng, len(genome))}\n")
        lines = (
            f"r{flag}\t{flag}\tchr\t1\t9\t60M\t*\t0\t0\t{genome[:60]}\t{'I' * 60}\n"
            for flag in (0, 16, 256, 2048)
        )
        self.write("in.sam", f"@SQ\tSN:chr\tLN:{len(genome)}\n" + "".join(lines))
        self.view("in.sam", "-T", "ref.fa", "-o", "in.cram")
        self.view("in.sam", "-T", "ref.fa", "-O", "cram,embed_ref=1", "-o", "embedded.cram")
        reads = [("r0", genome[:60]), ("r16", reverse_complement(genome[:60]))]
        for inputs in (("in.sam",), ("embedded.cram",), ("in.cram", "--reference", "ref.fa")):
            self.assert_reads(self.call("filter", *inputs).stdout, reads)
        for call in (("filter", "-o", "out.bam"), ("build",)):
            self.refused(*call, "in.cram", saying="needs --reference")
            self.refused(*call, "in.cram", "--reference", "wrong.fa", saying="--reference.* not the")

    def test_paired_bam(self):
        self.pairs = [
            tuple((t.split()[0], s.upper().replace("U", "T")) for t, s in pair) for pair in self.pairs
        ]
        self.view(self.write("in.sam", samples.sam(flat(self.pairs), flags=(77, 141))), "-o", "in.bam")
        self.assert_reads(self.call("filter", "--interleaved", "in.bam").stdout, flat(self.split(any)[0]))
        self.assert_reads(self.call("filter", "in.bam").stdout, flat(self.split(any)[0]))
