"""filter --rename and --mask."""

import json

from support import Case, bases, fasta, fastq, wrap


class Publishing(Case):
    def setUp(self):
        super().setUp()
        self.genome = bases(self.rng, 500)
        self.index("g.kmf", [self.genome])
        self.host = [n % 3 == 1 for n in range(30)]
        self.texts = [
            self.genome[n : n + 71] if host else bases(self.rng, 71) for n, host in enumerate(self.host)
        ]

    def masked(self):
        return ["N" * len(text) if host else text for text, host in zip(self.texts, self.host, strict=True)]

    def test_rename_numbers_the_input_across_files(self):
        titles = [f"patient:{n} run=7" for n in range(30)]
        records = [
            f"@{title}\n{text}\n+{title}\n{'+' * 71}\n"
            for title, text in zip(titles, self.texts, strict=True)
        ]
        self.write("a.fq", "".join(records[:11]))
        self.write("b.fq", "".join(records[11:]))
        renamed = [f"@s.{n + 1}\n{text}\n+\n{'+' * 71}\n" for n, text in enumerate(self.texts)]
        for batch in (1, 300_000):
            call = ("filter", "-d", "--single", "a.fq", "b.fq", "--rename", "s.", "--rest", "host")
            kept = self.call(*call, env={"KMERFILT_BATCH_BYTES": batch}).stdout
            for output, wanted in ((kept, False), (self.read("host"), True)):
                self.assertEqual(
                    output.decode(),
                    "".join(r for r, host in zip(renamed, self.host, strict=True) if host == wanted),
                )
        for prefix in ("a b", "a\n", "@", "x" * 201):
            self.refused("filter", "a.fq", "--rename", prefix, status=2, saying="--rename takes")

    def test_mates_share_a_number_and_are_masked_together(self):
        others = [bases(self.rng, 50) for _ in self.texts]
        self.write("1.fq", fastq((f"r{n}/1", text) for n, text in enumerate(self.texts)))
        self.write("2.fq", fastq((f"r{n}/2", text) for n, text in enumerate(others)))
        self.call(
            "filter", "-d", "--mask", "--rename", "p", "1.fq", "2.fq", "-o", "a", "-O", "b", "--summary", "s"
        )
        others = ["N" * 50 if host else text for text, host in zip(others, self.host, strict=True)]
        for name, texts in (("a", self.masked()), ("b", others)):
            self.assertEqual(
                self.read(name).decode(), fastq((f"p{n + 1}", text) for n, text in enumerate(texts))
            )
        self.assertEqual(json.loads(self.read("s"))["reads_kept"], 40)

    def test_mask_keeps_the_layout_and_rest_gets_the_originals(self):
        for spell in (
            lambda texts: "".join(f">ACGT {n}\n{wrap(text, 20)}" for n, text in enumerate(texts)).replace(
                "\n", "\r\n"
            ),
            lambda texts: "".join(f"@ACGT\n{wrap(text, 30)}+ACGT\n{wrap('A' * 71, 30)}" for text in texts),
            lambda texts: "".join(f"{text}\t3\n" for text in texts),
        ):
            result = self.call(
                "filter", "-d", "--mask", self.write("in", spell(self.texts)), "--rest", "host"
            )
            self.assertEqual(result.stdout.decode(), spell(self.masked()))
            self.assertEqual(self.read("host"), self.call("filter", "in").stdout)
        kept = self.call("filter", "--mask", self.write("in", fasta(enumerate(self.texts[:2])))).stdout
        self.assertEqual(kept.decode(), fasta(enumerate(["N" * 71, self.texts[1]])))

    def published(self, rows, *options):
        """Each row is a name, flag, position, mate's position, bases and tags."""
        lines = ("{}\t{}\tchr\t{}\t9\t71M\t=\t{}\t0\t{}\t*\t{}\n".format(*row) for row in rows)
        self.write("in.sam", "@SQ\tSN:chr\tLN:500\n" + "".join(lines))
        self.call("filter", "-d", "--mask", *options, "in.sam", "-o", "out.bam")
        return [line.split("\t") for line in self.tool("samtools", "view", "out.bam").decode().splitlines()]

    def test_neighbours_with_like_names_are_not_mates(self):
        other, host = self.texts[:2]
        for a, b in (("r1006", "r2006"), ("M:1:1101:7", "M:2:1101:7"), ("read_1", "read_2")):
            rows = [
                (f"{a}/1", 65, 1, 400, host, "NM:i:0"),
                (f"{b}/2", 129, 2, 300, other, "NM:i:0"),
                (f"{b}/1", 65, 300, 2, other, "NM:i:0"),
                (f"{a}/2", 129, 400, 1, host, "NM:i:0"),
            ]
            self.assertEqual(
                [(row[0], row[9]) for row in self.published(rows, "--rename", "s")],
                [("s1", "N" * 71), ("s2", other), ("s2", other), ("s1", "N" * 71)],
            )

    def test_no_tag_keeps_the_bases_of_the_mate_or_bases_in_pieces(self):
        host, mate = self.texts[1], bases(self.rng, 71)
        barcodes = f"BC:Z:{bases(self.rng, 24)}-{bases(self.rng, 24)}"
        tags = f"RX:Z:{mate[:40]}\tOX:Z:{host[:11]}-{host[11:22]}\tXS:Z:{host[:6]}|{host[6:12]}\t{barcodes}"
        rows = self.published([("a", 65, 1, 1, host, tags), ("a", 129, 1, 1, mate, tags)])
        self.assertEqual([row[11:] for row in rows], [[barcodes]] * 2)
        self.write("in.fq", fastq((f"a\t{tags}", text) for text in (host, mate)))
        masked = self.call("filter", "-d", "--mask", "--interleaved", "in.fq").stdout.decode()
        self.assertEqual(masked, fastq([(f"a\t{barcodes}", "N" * 71)] * 2))

    def test_alignments(self):
        def line(name, flag, text, tags):
            return f"{name}\t{flag}\tchr\t1\t9\t71M\t*\t0\t0\t{text}\t{'I' * 71}\tRG:Z:a{tags}\tXB:B:s,1,2\n"

        secret, host, other = "\tMD:Z:71\tMM:Z:C+m,0;\tML:B:C,9", self.texts[1], self.texts[0]
        given = [("a", 0, other), ("b", 65, host), ("b", 2113, host), ("b", 129, other), ("c", 0, other)]
        self.write("in.sam", "@SQ\tSN:chr\tLN:500\n" + "".join(line(*each, secret) for each in given))
        self.call("filter", "-d", "--mask", "--rename", "s", "in.sam", "-o", "out.bam")
        expected = [
            line("s1", 0, other, secret),
            *(line("s2", flag, "N" * 71, "") for flag in (65, 2113, 129)),
            line("s3", 0, other, secret),
        ]
        self.assertEqual(self.tool("samtools", "view", "out.bam").decode(), "".join(expected))
        as_text = self.call("filter", "-d", "--mask", "--rename", "s", "in.sam").stdout.decode()
        self.assertEqual(as_text, fastq([("s1", other), ("s2", "N" * 71), ("s2", "N" * 71), ("s3", other)]))
