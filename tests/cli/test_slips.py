"""Calls that are easy to get wrong are refused, or get a note."""

import gzip
import re

from indexes import IndexCase
from support import COMPRESSIONS, bases, fasta, fastq, wrap


class Slips(IndexCase):
    def setUp(self):
        super().setUp()
        self.genome = bases(self.rng, 2000)
        self.build(self.sequences("genome.fa", self.genome))
        self.sequences("other.fa", bases(self.rng, 500))

    def said(self, *arguments, **options):
        return self.call(*arguments, **options).stderr.decode()

    def test_an_input_without_kmers_is_noted(self):
        self.write("empty.fa", "")
        for arguments in (("build", "-o", "x", "genome.fa", "--subtract"), ("add", "-x", "built.kmf")):
            self.assertIn("empty.fa: it holds no k-mer", self.said(*arguments, "empty.fa", "-q"))
        self.assertEqual(self.said("build", "-q", "-o", "x", "genome.fa", "--subtract", "other.fa"), "")
        self.refused("build", "-", "--subtract", "-", saying="only once", status=2)

    def test_a_glob_after_subtract_is_noted(self):
        self.sequences("third.fa", bases(self.rng, 500))
        self.assertIn(
            "third.fa is indexed", self.said("build", "genome.fa", "--subtract", "other.fa", "third.fa")
        )
        self.assertNotIn("note", self.said("build", "--subtract", "other.fa", "genome.fa"))

    def test_an_index_does_not_replace_sequences(self):
        before = self.read("other.fa")
        self.refused("build", "-o", "other.fa", "genome.fa", saying="would replace", status=2)
        self.refused(
            "build", "-o", self.write("bare.fa", "ACGT\n"), "genome.fa", saying="would replace", status=2
        )
        self.refused("merge", "-o", "other.fa", "built.kmf", saying="would replace", status=2)
        self.assertEqual(self.read("other.fa"), before)

    def test_a_forgotten_name_does_not_cost_the_first_mates(self):
        reads = fastq([("a", self.genome[:90])]).encode()
        for first, content in (("./r1.fq", reads), ("s_R1_val_1.fastq.gz", gzip.compress(reads))):
            second = self.write(first.replace("1", "2").removeprefix("./"), content)
            self.write(first, content)
            for call in ("filter -o", "filter --rest", "filter --summary", "query -o", "classify --multiqc"):
                self.refused(*call.split(), first, second, saying="would replace.*remove the file", status=2)
            self.assertEqual(self.read(first), content)

    def files_of_sequences(self):
        read = self.genome[:90]
        row = f"a\t4\t*\t0\t0\t*\t*\t0\t0\t{read}\t*\n"
        texts = [
            fasta([("a\t1", read)]),
            f"# comment\n\n>empty\n>a\n{wrap(read, 7)}".replace("\n", "\r\n"),
            ">protein\nMKVLEEFPQ*\n",
            fastq([("empty", ""), ("a", read)]),
            fastq([("long", read * 1000)]),
            row,
            "@CO\tany text\n@HD\tVN:1.6\n",
        ]
        yield from (text.encode() for text in texts)
        yield texts[0].encode("utf-16")
        yield from (compress(texts[3].encode()) for compress in COMPRESSIONS.values())
        for form in ("bam", "cram"):
            yield self.tool("samtools", "view", "-O", form, stdin=f"@HD\tVN:1.6\n{row}".encode())

    def spared(self, content, *call):
        self.refused(*call, self.write("old", content), saying="old: .* would replace", status=2)
        self.assertEqual(self.read("old"), content)

    def test_sequences_are_told_by_their_content(self):
        for content in self.files_of_sequences():
            self.spared(content, "query", "genome.fa", "-o")
            self.spared(content, "build", "genome.fa", "-o")
            self.call("filter", "genome.fa", "-o", "old")
        self.write("cut.fq.gz", gzip.compress(fastq([("a", self.genome)]).encode())[:-20])
        self.refused("query", "genome.fa", "-o", "cut.fq.gz", saying="would replace", status=2)

    def test_odd_and_damaged_sequences_are_kept(self):
        reads = fastq((n, bases(self.rng, 90)) for n in range(2000)).encode()
        for content in (b"nohup: ignoring input\n" + reads, b"@r\nT0123012\n+\nIIIIIII\n", b"ACGT\nACGT\n"):
            self.refused(
                "query", "genome.fa", "-o", self.write("odd.fq", content), saying="would replace", status=2
            )
        cut = [compress(reads)[:3000] for compress in COMPRESSIONS.values()]
        for content in (*cut, gzip.compress(gzip.compress(reads))):
            self.spared(content, "query", "genome.fa", "-o")
            self.call("filter", "genome.fa", "-o", "old")

    def test_a_table_is_replaced_if_it_is_cut_or_named_as_sequences(self):
        self.call("query", "--format", "kmers", "genome.fa", "-o", "table")
        self.write("table", gzip.compress(self.read("table"))[:3000])
        self.call("query", "genome.fa", "-o", "table")
        for form in ("bed", "kmers"):
            for reads in ("other.fa", "genome.fa", "genome.fa"):
                self.call("query", "--format", form, reads, "-o", "table.fq.gz")

    def test_no_table_replaces_sequences_or_an_index(self):
        self.build("genome.fa", "--type", "exact", "--counts", "-e", 0)
        index = self.read("built.kmf")
        calls = [("dump", "-o"), ("hist", "-o"), ("query", "genome.fa", "-o")]
        for option in ("-o", "--report", "--assignments", "--summary", "--multiqc"):
            calls.append(("classify", "genome.fa", option))
        for call in calls:
            for content in (self.read("other.fa"), index, gzip.compress(index)):
                self.spared(content, *call)
            for _ in range(2):
                self.call(*call, "table.fa")

    def test_no_reads_replace_an_index(self):
        index = self.read("built.kmf")
        for options in (["-o"], ["--rest"], ["-O"], ["--rest", "/dev/null", "--rest2"]):
            self.spared(index, "filter", "genome.fa", "genome.fa", *options)
        self.call("build", "--labels", "file", "genome.fa", "-o", "panel")
        for source, name in (("built.kmf", "a.built.kmf"), ("panel", "b.genome.kmf")):
            self.write(name, index)
            call = ("classify", "-x", source, "genome.fa", "-p", name[0], "--suffix", "kmf")
            self.refused(*call, saying="would replace this index", status=2)

    def test_a_table_that_starts_as_sequences_do_is_replaced(self):
        for names in ([">a"], [">a", "ACGTACGTACGT"], ["@a", "ACGT", "+", "IIII"], ["@HD", "@SQ"], ["@CO"]):
            self.write("reads.fq", fastq((name, self.genome[:90]) for name in names))
            for output in ("out.bed", "out.fq.gz") * 2:
                self.call("query", "--format", "bed", "reads.fq", "-o", output)
            self.assertTrue(self.read("out.bed").startswith(names[0].encode()))
        for text in ("", ">5 reads,12\nhuman,4\n", "@someone\nhello\n"):
            self.call("query", "genome.fa", "-o", self.write("notes", text))

    def test_a_descriptor_is_appended_to_whatever_it_holds(self):
        before = self.read("other.fa")
        with open(self.folder / "other.fa", "ab") as file:
            self.assertEqual(
                self.start("query", "-q", "genome.fa", "-o", "/dev/stdout", stdout=file).wait(), 0
            )
        self.assertTrue(self.read("other.fa").startswith(before + b"name"))

    def test_an_input_is_not_taken_for_a_value(self):
        for name in ("s_R1.fq", "s_R2.fq", "raw"):
            self.write(name, fastq([("a", self.genome[:90])]))
        calls = ("filter --rename", "classify -p", "classify -p x --suffix", "filter --single --rename")
        for call in (*calls, "filter --sample", "query --tmp-dir", "filter --reference"):
            self.refused(*call.split(), "s_R1.fq", "s_R2.fq", saying="write --[a-z-]+=s_R1.fq", status=2)
        for call in (
            "query --seq raw",
            "filter s_R1.fq --rename raw",
            f"filter --rename {self.fifo('f.fq')} raw",
            f"filter --rename {self.fifo('p1')} {self.fifo('p2')}",
        ):
            self.refused(*call.split(), saying="looks like an input", status=2)
        for call in (
            "filter --rename=s_R1.fq s_R2.fq",
            "filter --rename p1 raw",
            "filter --rename raw s_R1.fq s_R2.fq",
            "filter --rename out -o out raw",
            "filter --sample raw s_R1.fq",
            "classify -p raw ./raw",
            "classify -p genome.fa -x genome.fa raw",
            "classify -p built.kmf raw",
        ) * 2:
            self.call(*call.split())

    def test_a_call_can_be_repeated_over_its_own_outputs(self):
        self.write("s_2.fq", fastq([("a", self.genome[:90])]))
        for call in ("filter -o s_3.fq", "filter -o t_1.fq", "query -o s_1.fq") * 2:
            self.call(*call.split(), "s_2.fq")

    def test_an_option_is_not_taken_for_a_value(self):
        for option in ("--deplete", "-d", "-dq", "-t4", "--threads=4"):
            self.refused("filter", "genome.fa", "-o", option, saying=f"write --output={option}", status=2)
        self.call("filter", "genome.fa", "--output=-d", "--rest", "-other")
        self.assertEqual((self.read("-d"), self.read("-other")), (self.read("genome.fa"), b""))

    def test_a_typo_gets_a_suggestion(self):
        for call, saying in {
            "fitler genome.fa": r"did you mean filter\?",
            "filter --depleet genome.fa": r"did you mean --deplete\?",
            "filter --min-mach=40 genome.fa": r"did you mean --min-match\?",
            "filter -deplete genome.fa": r"did you mean --deplete\?",
            "filter -k 25 genome.fa": "kmerfilt build -k",
            "filter --fast genome.fa": "'--fast'\n",
            "screen genome.fa": "not a command\n",
            "remove -x built.kmf genome.fa": "filter --deplete",
        }.items():
            self.refused(*call.split(), saying=saying, status=2)

    def test_hints_on_options_that_were_left_out(self):
        mates = [self.write(f"{mate}.fq", fastq([("a", self.genome[:90])])) for mate in (1, 2)]
        self.assertIn("-O separates them", self.said("filter", *mates, "-o", "kept.fq"))
        self.assertIn("--rest2 separates them", self.said("filter", *mates, "--rest", "rest.fq"))
        self.assertNotIn("note", self.said("filter", *mates, "-o", "a.fq", "-O", "b.fq"))
        self.assertIn("the index is built.kmf", self.said("filter", "--reference", "other.fa", "1.fq"))
        self.refused("filter", "other.fa", "1.fq", saying="put -x before it")

    def test_a_name_does_not_promise_another_format(self):
        self.refused("build", "-o", "x.kmf.gz", "genome.fa", saying="not compressed", status=2)
        for command, option in (("query", "-o"), ("classify", "-o"), ("filter", "--summary")):
            self.refused(command, option, "x.bam", "genome.fa", saying="not BAM", status=2)

    def test_a_folder_as_prefix_hides_no_file(self):
        (self.folder / "out").mkdir()
        self.call("classify", "-p", "out/", "genome.fa")
        self.assertTrue((self.folder / "out/built.fq.gz").exists())

    def test_removing_very_few_kmers_is_noted(self):
        self.build("genome.fa", "other.fa", "--type", "cuckoo")
        self.assertNotIn("note", self.said("remove", "-x", "built.kmf", "other.fa"))
        self.sequences("one.fa", self.genome[:31])
        self.assertIn("false positives", self.said("remove", "-q", "-x", "built.kmf", "one.fa"))

    def test_intersecting_with_a_list_of_kmers_warns(self):
        self.sequences("list.fa", *(self.genome[at : at + 31] for at in range(0, 1900, 50)))
        self.build("genome.fa", "--intersect", "list.fa")
        self.assertIn("give --min-match 31", self.said("query", "genome.fa"))
        self.assertIn("give --min-match 31", self.said("query", "--seq", self.genome[:100]))

    def test_hints_on_reads(self):
        self.write("pairs.fq", fastq([("a/1", self.genome[:90]), ("a/2", self.genome[:25])]))
        self.assertRegex(self.said("filter", "pairs.fq"), "(?s)give --interleaved.*shorter than k")
        self.assertNotIn("--interleaved", self.said("filter", "--interleaved", "pairs.fq"))
        self.assertNotIn("shorter than k", self.said("filter", "--interleaved", "pairs.fq"))
        self.assertIn("shorter than k", self.said("filter", "--interleaved", "--both", "pairs.fq"))
        self.assertIn("both mates", self.said("filter", "pairs.fq", "pairs.fq"))
        self.assertEqual(self.said("filter", "-q", "pairs.fq"), "")

    def test_flags_tell_interleaved_mates_apart(self):
        def sam(*flags):
            rows = (f"a\t{flag}\t*\t0\t0\t*\t*\t0\t0\t{self.genome[:flag]}\t*\n" for flag in flags)
            return self.write("pair.sam", "@HD\tVN:1.6\n" + "".join(rows))

        self.call("filter", "--interleaved", sam(141, 77), "-o", "1.fq", "-O", "2.fq")
        self.assertEqual([len(self.read(name).split()[1]) for name in ("1.fq", "2.fq")], [77, 141])
        self.refused("filter", "--interleaved", sam(77, 77), saying="out of step")

    def test_an_empty_mate_in_files_without_titles(self):
        self.write("1.txt", "ACGT\n\nCCCC\n")
        self.write("2.txt", "ACGT\nGGGG\n\n")
        self.refused("filter", "1.txt", "2.txt", saying="out of step")

    def test_a_short_quality_swallows_no_read(self):
        for end in ("\n", "\r\n"):
            self.write("x.fq", "@a\nACGTACGTACGTAC\n+\nIIIII\n@b\nACG\n+\nIII\n".replace("\n", end))
            self.refused("query", "x.fq", saying=r"record 1 \(a\).*14 bases, 5 quality")

    def test_a_record_past_the_limit_is_refused_wherever_batches_end(self):
        self.sequences("long.fa", "ACGT" * 270_000, "ACGT")
        for batch in (5000, 300_000):
            arguments = ("query", "--max-memory", "20M", "long.fa")
            self.refused(*arguments, env={"KMERFILT_BATCH_BYTES": batch}, saying="record 1 .*--max-memory")

    def test_every_command_names_the_least_memory(self):
        self.build("genome.fa", "--type", "exact", "-e", 0)
        for call in (
            ("query", "genome.fa"),
            ("dump", "-x", "built.kmf"),
            ("add", "-x", "built.kmf", "other.fa"),
        ):
            result = self.refused(*call, "--max-memory", 4, saying="4 bytes is too small")
            self.call(*call, "--max-memory", re.search(r"--max-memory (\w+)", result.stderr.decode())[1])
        self.refused("add", "-x", "built.kmf", "--tmp-dir", "absent", "other.fa", saying="absent")
