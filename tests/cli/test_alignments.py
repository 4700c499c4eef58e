"""Pairs, secondary records, tags and headers in SAM, BAM and CRAM."""

import json
import re

from support import Case, bases, fasta, instrumented, table

FIRST, SECOND, ALONE, SECONDARY, SUPPLEMENTARY = 65, 129, 0, 256, 2048
LETTERS = bytes(b"ACGT"[i % 4] for i in range(256))


class AlignmentCase(Case):
    def setUp(self):
        super().setUp()
        self.genome = bases(self.rng, 2000)
        self.index("g.kmf", [self.genome])
        self.write("ref.fa", fasta([("chr", self.genome)]))
        self.header = "@SQ\tSN:chr\tLN:2000\n"

    def line(self, name, flag, host, tags=""):
        start = self.rng.randrange(1900)
        text = self.genome[start : start + 60] if host else bases(self.rng, 60)
        mate = "=\t1" if flag & 1 else "*\t0"
        return f"{name}\t{flag}\tchr\t{start + 1}\t9\t60M\t{mate}\t0\t{text}\t{'I' * 60}{tags}\n"

    def view(self, *arguments, stdin=b""):
        return self.tool("samtools", "view", "--no-PG", *arguments, stdin=stdin).decode()

    def save(self, name, lines, header=""):
        self.view(
            "-h", "-T", "ref.fa", "-o", name, "-", stdin=(self.header + header + "".join(lines)).encode()
        )
        return name

    def names(self, name):
        return [tuple(line.split("\t")[:2]) for line in self.view(name).splitlines()]


class Templates(AlignmentCase):
    def templates(self):
        """Lists of lines, and whether each list's read or pair is the host's."""
        for number in range(120):
            name, hosts = f"r{number}", [self.rng.random() < 0.3 for _ in range(self.rng.choice((1, 2, 2)))]
            flags = [ALONE] if len(hosts) == 1 else self.rng.sample((FIRST, SECOND), 2)
            lines = [self.line(name, flag, host) for flag, host in zip(flags, hosts, strict=True)]
            for _ in range(self.rng.choice((0, 0, 1, 3))):
                extra = self.rng.choice(flags) | self.rng.choice((SECONDARY, SUPPLEMENTARY))
                lines.insert(
                    self.rng.randrange(len(lines) + 1), self.line(name, extra, self.rng.random() < 0.5)
                )
            yield lines, any(hosts)

    def test_pairs_and_their_further_records_stay_together(self):
        templates = list(self.templates())
        expected = {
            host: [tuple(line.split("\t")[:2]) for lines, its in templates if its == host for line in lines]
            for host in (False, True)
        }
        for name in ("in.sam", "in.bam", "in.cram"):
            self.save(name, (line for lines, _ in templates for line in lines))
            for threads, batch in ((1, 1), (2, 777), (7, 300_000)):
                call = (
                    "filter",
                    "-d",
                    "-q",
                    name,
                    "--reference",
                    "ref.fa",
                    "-t",
                    threads,
                    "--summary",
                    "s.json",
                )
                result = self.call(
                    *call, "-o", "o.bam", "--rest", "h.bam", env={"KMERFILT_BATCH_BYTES": batch}
                )
                self.assertEqual(
                    (self.names("o.bam"), self.names("h.bam")), (expected[False], expected[True])
                )
                self.assertEqual(result.stderr, b"")
        self.assertTrue(json.loads(self.read("s.json"))["settings"]["paired"])
        self.call("classify", "in.bam", "-p", "x", "--bam")
        self.assertEqual(self.names("x.g.bam"), expected[True])

    def test_single_judges_mates_alone_and_drops_further_records(self):
        lines = [
            self.line("a", FIRST, True),
            self.line("a", FIRST | SUPPLEMENTARY, True),
            self.line("a", SECOND, False),
        ]
        said = self.call("filter", "-q", "--single", self.save("in.bam", lines), "-o", "o.bam").stderr
        self.assertEqual(self.names("o.bam"), [("a", str(FIRST))])
        self.assertRegex(said, b"warning: in.bam: 1 secondary and supplementary records were dropped")
        self.assertNotIn(b"collate", said)
        self.assertEqual([row[-1] for row in table(self.call("query", "in.bam").stdout)[1:]], [1, 0])

    def test_both_and_two_outputs_follow_the_flags(self):
        pairs = [("a", True, True), ("b", True, False)]
        lines = [
            self.line(name, flag, host)
            for name, *hosts in pairs
            for flag, host in zip((SECOND, FIRST), hosts, strict=True)
        ]
        self.save("pairs.bam", lines)
        self.save("mixed.bam", [*lines, self.line("c", ALONE, True)])
        self.call("filter", "--both", "mixed.bam", "-o", "o.bam")
        self.assertEqual([name for name, _ in self.names("o.bam")], ["a", "a", "c"])
        self.call("filter", "pairs.bam", "-o", "1.bam", "-O", "2.bam")
        self.assertEqual(self.names("1.bam"), [("a", str(FIRST)), ("b", str(FIRST))])
        self.refused("filter", "mixed.bam", "-o", "m1.fq", "-O", "m2.fq", saying="no mate")

    def test_two_files_of_mates_keep_their_further_records(self):
        first = [self.line(f"r{n // 3}", FIRST | (SECONDARY if n % 3 else 0), n % 2) for n in range(90)]
        second = [self.line(f"r{n}", SECOND, False) for n in range(30)]
        call = ("filter", self.save("1.bam", first), self.save("2.bam", second), "-o", "a.bam", "-O", "b.bam")
        for batch in (100, 300_000):
            self.call(*call, env={"KMERFILT_BATCH_BYTES": batch})
            self.assertEqual(self.view("a.bam"), "".join(line for n, line in enumerate(first) if n // 3 % 2))
            self.assertEqual(self.view("b.bam"), "".join(second[1::2]))

    def test_mates_that_are_apart_get_a_warning(self):
        lines = [self.line(name, flag, True) for flag in (FIRST, SECOND, FIRST | SECONDARY) for name in "ab"]
        said = self.call("filter", "-q", self.save("sorted.bam", lines), "-o", "o.bam").stderr
        self.assertRegex(said, b"warning: sorted.bam: 4 paired reads .*samtools collate")
        self.assertRegex(said, b"warning: sorted.bam: 2 secondary .*samtools collate")
        said = self.refused("filter", "--interleaved", "sorted.bam", saying="out of step.*samtools collate")
        self.assertNotIn(b"no-name-check", said.stderr)


class Renaming(AlignmentCase):
    def test_mates_that_lie_apart_get_one_name(self):
        reads = []
        for number in range(1500):
            names = (f"r{number}/1", f"r{number}/2") if number % 7 == 0 else (f"r{number}",) * 2
            flags = self.rng.choice([(FIRST, SECOND)] * 4 + [(ALONE,), (SECOND,)])
            reads += [(number, name, flag) for name, flag in zip(names, flags, strict=False)]
        self.rng.shuffle(reads)
        numbers, lines, expected = {}, [], []
        for number, name, flag in reads:
            flags = (flag, flag | SECONDARY) if number % 5 == 0 else (flag,)
            lines.append("".join(self.line(name, each, False) for each in flags))
            expected += [(f"s{numbers.setdefault(number, len(numbers) + 1)}", str(each)) for each in flags]
        for name, part in (("all.bam", lines), ("a.bam", lines[:999]), ("b.bam", lines[999:])):
            self.save(name, part)
        for threads, batch in ((1, 300_000), (3, 2000)):
            call = ("filter", "-d", "--rename", "s", "-t", threads, "-o", "o.bam")
            self.call(*call, "all.bam", env={"KMERFILT_BATCH_BYTES": batch})
            self.assertTrue(self.names("o.bam") == expected)
            self.call(*call, "--single", "a.bam", "b.bam", env={"KMERFILT_BATCH_BYTES": batch})
            self.assertTrue(self.names("o.bam") == [each for each in expected if int(each[1]) < SECONDARY])

    def test_only_mates_that_still_wait_take_memory(self):
        def sam(reads):
            return self.write(
                "in.sam", "".join(f"{n}\t{flag}\t*\t0\t0\t*\t*\t0\t0\tA\t*\n" for n, flag in reads)
            )

        call = ("filter", "--single", "--rename", "s", "--max-memory", "24M", "-t", 1)
        numbers, flags = range(30_000), (77, 141)
        self.call(*call, sam((n, flag) for n in numbers for flag in flags))
        apart = sam((n, flag) for flag in flags for n in numbers)
        self.refused(*call, apart, saying="samtools collate, or raise --max-memory")


class Tags(AlignmentCase):
    def test_cram_gives_md_and_nm_back(self):
        self.save("in.cram", [self.line("a", ALONE, True, "\tMD:Z:60\tNM:i:0")])
        self.call("filter", "--reference", "ref.fa", "in.cram", "-o", "o.bam")
        self.assertEqual(self.view("o.bam"), self.view("-T", "ref.fa", "in.cram"))
        self.assertIn("MD:Z:60", self.view("o.bam"))

    def test_tags_are_lost_only_with_a_warning(self):
        lines = [self.line("a", ALONE, True, "\tMM:Z:C+m,0;"), self.line("b", ALONE, False)]
        self.save("in.bam", lines)
        self.assertRegex(
            self.call("filter", "-q", "in.bam").stderr, b"warning: in.bam: 1 reads lost .* MM.*--bam"
        )
        self.assertEqual(self.call("filter", "-qd", "in.bam").stderr, b"")
        result = self.call("filter", "-q", "--bam", "-", stdin=self.read("in.bam"))
        self.assertEqual((self.view("-", stdin=result.stdout), result.stderr), (lines[0], b""))
        self.refused("filter", "--bam", "ref.fa", status=2, saying="stdout: BAM is written only for")

    def test_warnings_of_htslib_are_passed_on_once(self):
        self.write("in.sam", self.header + self.line("a", ALONE, True).replace("chr", "other") * 500)
        for command in ("filter", "query", "build"):
            said = self.call(command, "-q", "in.sam", "-o", command).stderr.decode()
            self.assertRegex(said, r"\Akmerfilt: warning: htslib: .*other.*\(and 499 more\)\n\Z")

    def test_bam_records_that_htslib_would_refuse(self):
        self.save("in.sam", [self.line("a", ALONE, True)])
        good = self.tool("gzip", "-dc", stdin=self.tool("samtools", "view", "-b", "in.sam"))
        name = good.rindex(b"a\0\xc0")
        for at, saying in (
            (name - 32, "header does not have"),
            (name + 2, "CIGAR"),
            (name - 15, "corrupt BAM"),
        ):
            self.write("bad.bam", good[:at] + b"\x10" + good[at + 1 :])
            self.refused("filter", "bad.bam", "-o", "o.bam", saying="bad.bam: record 1: .*" + saying)


class Masking(AlignmentCase):
    def setUp(self):
        super().setUp()
        self.host, self.other = self.genome[100:200], bases(self.rng, 100)
        reverse = self.host.translate(str.maketrans("ACGT", "TGCA"))[::-1]
        telling = [
            f"ac:Z:{self.host}",
            f"bc:Z:{reverse.lower()}",
            f"x1:Z:clipped at 5;{self.host[5:15]};",
            f"x2:Z:{self.other}",
            f"x3:Z:{','.join(self.host.replace('T', 'U'))}",
            f"x4:B:C,{','.join(str(ord(base)) for base in self.host)}",
            f"x5:B:s,{','.join(str('ACGT'.index(base)) for base in self.host)}",
            f"x6:H:{self.host.encode().hex().upper()}",
            f"RX:Z:{reverse[40:54]}",
            f"OX:Z:{self.other}",
            "MD:Z:50A49",
        ]
        self.harmless = [
            f"BC:Z:{bases(self.rng, 24)}-{bases(self.rng, 24)}",
            "RG:Z:run_ACGTACGTAC",
            f"OQ:Z:{'AAAAAAAAAE' * 10}",
            "NM:i:1",
            "tp:A:T",
            "sn:B:f,1,2,3,4",
            "CO:Z:an untagged read",
        ]
        self.tags = telling + self.harmless
        self.rng.shuffle(self.tags)
        self.harmless.sort(key=self.tags.index)

    def masked_tags(self, *reads):
        rows = (
            "\t".join([name, str(flag), *"*00**00", text, "*", *tags]) for name, flag, text, tags in reads
        )
        self.call("filter", "-d", "--mask", self.write("in.sam", "\n".join(rows) + "\n"), "-o", "o.bam")
        return [line.split("\t")[11:] for line in self.view("o.bam").splitlines()]

    def test_bases_stay_in_no_tag(self):
        reads = [("a", 4, self.host, self.tags), ("a", 260, "*", self.tags), ("b", 4, self.other, self.tags)]
        self.assertEqual(self.masked_tags(*reads), [self.harmless, self.harmless, self.tags])

    def test_nor_in_those_of_a_mate_that_lies_apart(self):
        own = [f"ac:Z:{self.other}", "MD:Z:100", *self.harmless]
        tags = [f"R2:Z:{self.host}", f"YS:Z:{self.host}", *own]
        reads = [("a", 77, self.other, tags), ("b", 77, self.other, tags), ("b", 141, self.other, tags)]
        self.assertEqual(self.masked_tags(*reads, ("a", 141, self.host, [])), [own, tags, tags, []])

    def test_nor_in_a_title(self):
        def records(text, tags, word):
            title = "\t".join([f"a 1:N:0:ACGTACGT+TTGGCCAA{word}", *tags])
            yield f"@{title}\n{text}\n+{title}\n{'I' * 100}\n"
            yield fasta([(" ".join(["a", *(tag for tag in tags if " " not in tag)]), text)])

        given = records(self.host, self.tags, f" seq={self.host[:30]}")
        for record, masked in zip(given, records("N" * 100, self.harmless, ""), strict=True):
            self.write("in", record)
            self.assertEqual(self.call("filter", "-d", "--mask", "in").stdout.decode(), masked)
            self.assertEqual(self.call("filter", "--mask", "in").stdout.decode(), record)


class Headers(AlignmentCase):
    def test_chunks_share_one_header_with_every_read_group(self):
        lines = [self.line(f"r{n}", ALONE, True, f"\tRG:Z:{group}") for n, group in enumerate("aab")]
        self.header = "@HD\tVN:1.6\tSO:coordinate\n" + self.header
        names = [self.save(f"{n}.bam", [line], f"@RG\tID:{line[-2]}\tSM:x\n") for n, line in enumerate(lines)]
        self.call("filter", "--single", self.write("empty", ""), *names, "-o", "o.bam")
        self.assertEqual(self.view("o.bam"), "".join(lines))
        self.assertEqual(
            re.findall(r"SO:\w+|ID:\w+", self.view("-H", "o.bam")), ["SO:unsorted", "ID:a", "ID:b"]
        )

        call = ("filter", "--single", "0.bam", "-", "-o", "x.bam")
        self.refused(*call, stdin=self.read("2.bam"), saying="stdin: read group b is new")
        self.refused(*call, stdin=(self.header + "@RG\tID:a\tSM:y\n").encode(), saying="another sample")
        self.refused(*call, stdin=b"@SQ\tSN:other\tLN:9\n", saying="other sequences")


class Cram(AlignmentCase):
    def test_every_version_and_any_threads_give_the_same_reads(self):
        self.save("in.sam", [self.line(f"r{n}", ALONE, n % 2) for n in range(3000)])
        expected = self.call("filter", "in.sam").stdout
        for version in ("2.1", "3.0", "3.1", "4.0"):
            self.view(
                "in.sam", "-T", "ref.fa", "-O", f"cram,version={version},seqs_per_slice=100", "-o", "in.cram"
            )
            for threads in (1, 7):
                call = ("filter", "in.cram", "--reference", "ref.fa", "-t", threads)
                result = self.call(*call, env={"KMERFILT_BATCH_BYTES": 9000, "OMP_STACKSIZE": "64K"})
                self.assertTrue(result.stdout == expected, version)

    def test_threads_do_not_multiply_a_large_header_past_the_memory_limit(self):
        count = 1000 if instrumented() else 200_000
        header = "".join(f"@SQ\tSN:scaffold{number}\tLN:1000\n" for number in range(count))
        reads = "".join(f"r{n}\t4\t*\t0\t0\t*\t*\t0\t0\t{self.genome[:100]}\t*\n" for n in range(60_000))
        self.view(
            "-O", "cram,no_ref=1,seqs_per_slice=2000", "-o", "in.cram", "-", stdin=(header + reads).encode()
        )
        peak = self.peak_memory("filter", "in.cram", "-t", 4, "--max-memory", "440M", "-o", "out.fq")
        self.assertTrue(instrumented() or peak < 440 << 20, peak)
        self.assertEqual(self.read("out.fq").count(b"\n"), 4 * 60_000)

    def test_an_unsorted_file_names_the_memory_that_its_reference_needs(self):
        size = 4_000_000
        sequences = {f"c{n}": self.rng.randbytes(size).translate(LETTERS).decode() for n in range(10)}
        self.write("ref.fa", fasta(sequences.items()))
        self.header = "".join(f"@SQ\tSN:{name}\tLN:{size}\n" for name in sequences)
        sequence_lines = self.header
        places = [(self.rng.choice(list(sequences)), self.rng.randrange(size - 60)) for _ in range(3000)]
        for name, order in (("unsorted.cram", places), ("sorted.cram", sorted(places))):
            self.header = ("" if order is places else "@HD\tVN:1.6\tSO:coordinate\n") + sequence_lines
            self.save(
                name,
                (
                    f"r\t0\t{c}\t{at + 1}\t9\t60M\t*\t0\t0\t{sequences[c][at : at + 60]}\t*\n"
                    for c, at in order
                ),
            )
        call = ("query", "--reference", "ref.fa", "-o", "out", "--max-memory")
        said = self.refused(*call, "64M", "unsorted.cram", saying="not sorted.*--max-memory").stderr
        enough = int(re.search(rb"--max-memory (\d+)M", said)[1])
        self.call(*call, "64M", "sorted.cram")
        peak = self.peak_memory(*call, f"{enough}M", "unsorted.cram")
        self.assertTrue(instrumented() or peak < enough << 20)
