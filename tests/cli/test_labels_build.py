"""Naming labels, and building, changing and converting labelled indexes."""

import re
import struct

from indexes import count_kmers
from panels import PanelCase
from support import bases, fasta, instrumented


class Naming(PanelCase):
    def setUp(self):
        super().setUp()
        (self.folder / "refs").mkdir()
        self.write(
            "refs/a.fa", fasta([("chr1 first", bases(self.rng, 130)), ("plasmid", bases(self.rng, 40))])
        )
        self.write("refs/b.fasta", fasta([("chr1", bases(self.rng, 230))]))
        self.files = ("refs/a.fa", "refs/b.fasta")

    def by_table(self, content):
        self.build("--labels", self.write("table.txt", content), *self.files)
        return self.labels()

    def test_files_and_records_of_one_name_share_a_label(self):
        self.build("--labels", "file", *self.files)
        self.assertEqual((self.labels(), self.info()["type"]), ([("a", 110), ("b", 200)], "static"))
        self.sequences("a.fa", bases(self.rng, 31))
        self.assertIn(
            b"'a'", self.call("build", "--labels", "file", *self.files, "a.fa", "-o", "built.kmf").stderr
        )
        self.assertEqual(self.labels(), [("a", 111), ("b", 200)])
        self.build("--labels", "record", *self.files)
        self.assertEqual(self.labels(), [("chr1", 300), ("plasmid", 10)])
        self.build("--labels", "record", self.write("blank.fa", fasta([(" \tgene 1", bases(self.rng, 40))])))
        self.assertEqual(self.labels(), [("gene", 10)])

    def test_tables_as_people_and_spreadsheets_save_them(self):
        for content in (
            "refs/a.fa\tE. coli\nrefs/b.fasta\tother",
            "./refs/a.fa\tE. coli\n# a comment\n\nb\tother\n",
            f"{self.folder.resolve()}/refs/a.fa\tE. coli\nb.fasta\tother\nb.fasta\tother\n",
            '\ufefffile\tspecies\tnote\r\n"a.fa"\t"E. coli"\tx\r\n b.fasta \t other \t\r\n\t\t\r\n',
            "a.fa\tE. coli\rb.fasta\tother\r".encode("utf-16"),
            'file,species\na.fa,"E. coli"\nb.fasta,other\n',
            "a.fa;E. coli\nb.fasta;other\n",
        ):
            self.assertEqual(self.by_table(content), [("E. coli", 110), ("other", 200)], content)
        self.assertEqual(self.by_table('a\t"say ""x"", y"\nb\t"say ""x"", y"\n'), [('say "x", y', 310)])
        self.assertEqual(
            self.by_table("a,Bacteria;E. coli\nb,Bacteria;E. coli\n"), [("Bacteria;E. coli", 310)]
        )

    def test_titles_no_break_spaces_and_either_order(self):
        for content in (
            "Ward 3\n\nfile\tlabel\na\tE. coli\nb\tother\n",
            "Ward 3, May; draft\nby AB\t\na\tE. coli\nb\tother\n",
            "Ward 3, May\na;E. coli\nb;other\n",
            "sep=;\nWard 3;\n;\na;E. coli\nb;other\n",
            "a\u00a0\tE.\u00a0coli\n\u202fb\t other\u00a0 \n\u00a0\t\n",
            "E. coli\ta.fa\nother\tb\n",
            "Ward 3\nlabel,file\nE. coli,refs/a.fa\nother,b.fasta\n",
        ):
            self.assertEqual(self.by_table(content), [("E. coli", 110), ("other", 200)], content)
        self.assertEqual(self.by_table("x\ta\nx\tb\n"), [("x", 310)])
        self.assertEqual(self.by_table("c\tchr1\np\tplasmid\n"), [("c", 300), ("p", 10)])
        self.assertIn(b"second column names", self.call("build", "--labels", "table.txt", *self.files).stderr)
        self.assertEqual(self.by_table("a\tvoilà\nb\tx\n"), [("voilà", 110), ("x", 200)])

    def test_labels_that_are_the_stems_of_files_do_not_turn_a_table_round(self):
        self.assertEqual(self.by_table("chr1\ta\nplasmid\tb\n"), [("a", 300), ("b", 10)])
        self.assertEqual(self.by_table("a\tb\nb\ta\n"), [("b", 110), ("a", 200)])

    def test_a_header_or_full_names_show_that_the_labels_come_first(self):
        for content, first, second in (
            ("label\tfile\na\ta.fa\nb\tb.fasta\n", "a", "b"),
            ("Label\tFile\tnote\nb\ta\tx\na\tb\tx\n", "b", "a"),
            ("a\ta.fa\nb\trefs/b.fasta\n", "a", "b"),
            ("plasmid\ta.fa\nchr1\tb.fasta\n", "plasmid", "chr1"),
            ("file\tlabel\na\ta.fa\nb\tb.fasta\n", "a.fa", "b.fasta"),
            ("label\tfile\na.fa\tx\nb.fasta\ty\n", "x", "y"),
        ):
            self.assertEqual(self.by_table(content), [(first, 110), (second, 200)], content)
        self.build("--labels", self.write("contigs", "chr1\ta.fa\nplasmid\ta.fa\n"), self.files[0])
        self.assertEqual(self.labels(), [("a.fa", 110)])

    def test_unseen_characters_make_no_second_label(self):
        for content in ("a\tE coli\nb\u200b\tE coli\u200b\n", b"a\xa0\tE\xa0coli\nb\tE coli\n"):
            self.assertEqual(self.by_table(content), [("E coli", 310)], content)

    def test_accessions(self):
        files = [
            self.write(name, fasta([(record, bases(self.rng, 30 + kmers))]))
            for name, record, kmers in (
                ("GCF_000000123.2_ASM12v2_genomic.fna", "NZ_CP000123.1", 1),
                ("GCA_000000123.1.fa", "AB000123", 2),
                ("refs/GCF_0000001234.fa", "NC_000123.11 a title", 3),
            )
        ]

        def table(*keys):
            return self.write(
                "t", "".join(f"{key}\t{label}\n" for key, label in zip(keys, "xyzw", strict=False))
            )

        for keys in (
            ("GCF_000000123.2", "GCA_000000123.1", "GCF_0000001234.5"),
            ("GCF_000000123", "GCA_000000123", "GCF_0000001234"),
            ("RS_GCF_000000123.2", "GB_GCA_000000123", "RS_GCF_0000001234.1"),
            ("GCF_000000123.2", "GCA_000000123", "GCF_0000001234", "GCF_000000123"),
            ("NZ_CP000123", "AB000123.4", "NC_000123"),
            ("NZ_CP000123", "AB000123", "NC_000123", "GCF_000000123"),
            # A file that is named exactly keeps its label.
            (files[0], files[1], files[2], "NC_000123"),
        ):
            self.build("--labels", table(*keys), *files)
            self.assertEqual(self.labels(), [("x", 1), ("y", 2), ("z", 3)], keys)
        for file, *keys, saying in (
            (0, "GCF_000000123.1", "'GCF_000000123.1' is another version"),
            (2, "NC_000123.1", "'NC_000123.1' is another version"),
            (0, "GCA_000000123.2", "no row"),
            (0, "GCF_00000012", "no row"),
            (2, "GCF_000000123", "no row"),
            (0, "GCF_000000123.2", "RS_GCF_000000123.2", "both fit"),
            (1, "AB000123.1", "AB000123.2", "'AB000123.1' and 'AB000123.2' both fit"),
        ):
            self.refused("build", "--labels", table(*keys), files[file], saying=saying)

    def test_a_record_s_row_goes_before_its_file_s(self):
        self.assertEqual(self.by_table("a\tx\nb\tx\nplasmid\tp\n"), [("x", 300), ("p", 10)])
        self.assertEqual(self.by_table("chr1\tc\nplasmid\tp\n"), [("c", 300), ("p", 10)])
        self.write("table.txt", "a\tx\nb\tx\nmissing.fa\ty\n")
        self.assertIn(b"'missing.fa'", self.call("build", "--labels", "table.txt", *self.files).stderr)

    def test_an_index_says_that_it_keeps_its_labels(self):
        self.call("build", "--labels", "file", "--type", "exact", "-o", "own.kmf", *self.files)
        self.write("table.txt", "a\tx\nb\tx\n")
        said = self.call("build", "--labels", "table.txt", "own.kmf", "-o", "again.kmf").stderr
        self.assertIn(b"own.kmf: it keeps its own labels", said)

    def test_a_table_in_a_code_page_gets_a_note(self):
        for encoding in ("utf-8", "cp1252"):
            self.write("table.txt", "a\tcafé\nb\tx\n".encode(encoding))
            said = self.call("build", "--labels", "table.txt", *self.files).stderr
            self.assertEqual(b"'caf\\xe9' is not printable UTF-8" in said, encoding == "cp1252")

    def test_faults_in_a_table(self):
        for content, saying in (
            ("a.fa\tx\n", "refs/b.fasta: table.txt has no row for this file"),
            ("file\tlabel\na.fa\tx\n", "refs/b.fasta: table.txt has no row .* record 'chr1'"),
            ("a\tx\nb\ty\r\na\tz\n", "table.txt: line 3: 'a' has two labels"),
            ("a x\nb y\n", "line 1: 'a x' stands alone"),
            ("a\tx\nb\t\n", "line 2: 'b' stands alone"),
            ("a.fa\t\nb\ty\n", "'a.fa' stands alone; give it a label"),
            ("a\ta.fa\tx\nb\tb.fasta\ty\n", "second column names the input files"),
            ('a\t"x\nb\ty\n', "line 1: a quote"),
            ("a\tx\nb\tnone\n", "'none' cannot be a label"),
            ("plasmid\t\na\tx\nb\ty\n", "record 'plasmid' stands alone"),
            ("x\ta\ny\ta\nz\tb\n", "line 2: 'a' has two labels"),
            ("1\ta\tx\n2\tb\ty\n", "put the names in the first column"),
            ("plasmid\ta\nother\tb\n", "either column may hold the names"),
            ("a\t\tx\nb\t\ty\n", "line 1: column 2 is empty"),
            ("\tfile\tlabel\n0\ta\tx\n", "line 1: column 1 is empty"),
            ("", "no row"),
            (b"PK\x03\x04\x14\x00\x00\x00", "table.txt"),
        ):
            self.refused("build", "--labels", self.write("table.txt", content), *self.files, saying=saying)

    def test_wrong_calls(self):
        for *options, saying in (
            ("--type", "bloom", "bloom type keeps no labels.*static or exact"),
            ("--type", "exact", "--counts", "not both"),
            ("--min-count", 2, "exact index of each"),
            ("--capacity", 100, "exact grows"),
        ):
            self.refused("build", "--labels", "file", *self.files, *options, saying=saying, status=2)
        self.refused("build", "--labels", *self.files, saying="these are sequences", status=2)
        self.refused("build", "--labels", "files", *self.files, saying="takes 'file', 'record' or a table")
        self.refused(
            "build",
            "--labels",
            self.write("t", "a\tx\n"),
            "refs/a.fa",
            "-o",
            "t",
            saying="also an input",
            status=2,
        )
        for name, saying in (("ambiguous", "cannot be a label"), ("", "empty name"), ("a\0b", "zero byte")):
            self.refused(
                "build", "--labels", "record", "-", stdin=fasta([(name, "ACGT" * 9)]).encode(), saying=saying
            )


class Building(PanelCase):
    def genomes(self, count, length=400):
        return [self.sequences(f"{name}.fa", *texts) for name, texts in self.relatives(count, length).items()]

    def test_add_merge_and_convert_give_the_bytes_of_one_build(self):
        files, exact = self.genomes(110), ("--labels", "file", "--type", "exact")
        whole, small = self.build(*exact, *files), self.build("--labels", "file", *files)
        self.write("whole.kmf", whole)
        self.assertEqual(self.build("whole.kmf"), small)
        self.assertEqual(self.build("whole.kmf", "--type", "bloom"), self.build(*files))
        self.write("first.kmf", self.build(*exact, *files[:70]))
        self.write("second.kmf", self.build(*exact, *files[60:]))
        self.call("merge", "-o", "merged.kmf", "first.kmf", "second.kmf")
        self.call("add", "-x", "first.kmf", *files[70:])
        self.assertEqual((self.read("merged.kmf"), self.read("first.kmf")), (whole, whole))
        self.call("build", files[0], "--type", "exact")
        self.assertEqual(self.build("--labels", "file", "s0.kmf", *files[1:]), small)

    def notes(self, *arguments):
        return re.findall(r"note: (.*)", self.call(*arguments).stderr.decode())

    def test_a_note_names_the_labels_that_were_joined(self):
        files, exact = self.genomes(14), ("--labels", "file", "--type", "exact")
        for name, own in (("a", files[:12]), ("b", files[10:]), ("c", files[12:])):
            self.write(f"{name}.kmf", self.build(*exact, *own))
        joined = "labels of the same name in several inputs were joined: "
        self.write("table", "s13\ts2\n")
        for *call, names in (
            ("merge", "a.kmf", "b.kmf", "'s10', 's11'"),
            ("build", "a.kmf", "b.kmf", "--part", "2/3", "'s10', 's11'"),
            ("build", files[3], "a.kmf", "'s3'"),
            ("merge", "a.kmf", "a.kmf", ", ".join(f"'s{number}'" for number in range(8)) + " and 4 more"),
        ):
            self.assertEqual(self.notes(*call, "-o", "m.kmf"), [joined + names])
        self.assertEqual(self.notes("merge", "a.kmf", "c.kmf", "-o", "m.kmf"), [])
        self.assertEqual(self.notes("add", "-x", "a.kmf", "--labels", "table", files[13]), [joined + "'s2'"])
        self.assertEqual(self.notes("add", "-x", "c.kmf", "b.kmf"), [joined + "'s12', 's13'"])

    def test_a_note_names_the_labels_that_were_emptied(self):
        texts = {f"s{number}": bases(self.rng, 60) for number in range(100)}
        self.write("panel.fa", fasta([*texts.items(), ("short", "ACGT")]))
        self.sequences("host.fa", texts["s1"], texts["s50"][1:], texts["s99"])
        self.sequences("kept.fa", *(text for name, text in texts.items() if name != "s48"))
        self.sequences("other.fa", bases(self.rng, 60))
        emptied = "no read can match the labels that lost all their k-mers to "
        job = ("build", "--labels", "record", "panel.fa", "-o", "m.kmf")
        for *options, said in (
            ("--subtract", "host.fa", "--subtract: 's1', 's99'"),
            ("--subtract", "host.fa", "--part", "1/3", "--subtract: 's1', 's99'"),
            ("--subtract", "host.fa", "--part", "3/3", "--subtract: 's1', 's99'"),
            ("--intersect", "kept.fa", "--intersect: 's48'"),
            (
                "--subtract",
                "host.fa",
                "--intersect",
                "kept.fa",
                "--subtract and --intersect: 's1', 's48', 's99'",
            ),
        ):
            self.assertEqual(self.notes(*job, *options), [emptied + said])
        self.assertEqual(self.notes(*job, "--subtract", "other.fa"), [])

    def test_what_a_labelled_index_cannot_do(self):
        first, second = self.genomes(2)
        self.write("small.kmf", self.build("--labels", "file", first))
        self.write("plain.kmf", self.build("--type", "exact", first))
        self.build("--labels", self.write("table", "s0\tx\n"), "--type", "exact", first)
        for *call, saying, status in (
            ("add", "-x", "small.kmf", second, "only if it has --type exact", 2),
            ("merge", "-o", "m.kmf", "small.kmf", "small.kmf", "only if they have --type exact", 2),
            ("merge", "-o", "m.kmf", "built.kmf", "plain.kmf", "differ in --labels", 1),
            ("remove", "-x", "built.kmf", first, "cannot remove", 2),
            ("add", "-x", "built.kmf", second, "s1.fa: it needs a label", 2),
            ("add", "-x", "plain.kmf", "--labels", "file", second, "has no labels", 2),
            ("dump", "--labels", "plain.kmf", "has no labels", 2),
        ):
            self.refused(*call, saying=saying, status=status)

    def test_dump_subtract_and_intersect(self):
        labels = self.relatives(60)
        sets = {name: count_kmers(texts).keys() for name, texts in labels.items()}
        self.sequences("host.fa", labels["s0"][0][:300])
        self.sequences("kept.fa", *labels["s0"], *labels["s1"], *labels["s59"])
        wanted = (sets["s0"] | sets["s1"] | sets["s59"]) - count_kmers([labels["s0"][0][:300]]).keys()
        self.panel(labels, "--subtract", "host.fa", "--intersect", "kept.fa")
        self.assertEqual(self.dump("panel.kmf"), dict.fromkeys(wanted, 1))
        listed = {kmer: names for kmer, _, names in self.rows("dump", "--labels", "panel.kmf")}
        self.assertEqual(
            listed, {kmer: ",".join(name for name in sets if kmer in sets[name]) for kmer in wanted}
        )
        self.assertEqual(self.labels("panel.kmf"), [(name, len(own & wanted)) for name, own in sets.items()])

    def test_bytes_depend_on_neither_threads_memory_parts_nor_cpu(self):
        large, _ = self.large_genome()
        job = ("--labels", "file", *self.genomes(100, 2000), large)
        for kind in ("static", "exact"):
            whole = self.build(*job, "--type", kind, "-t", 3)
            self.assertEqual(self.info()["shards"], 4)
            parts = [
                self.write(f"{n}.part", self.build(*job, "--type", kind, "--part", f"{n}/5", "-t", 1))
                for n in range(5, 0, -1)
            ]
            self.call("merge", "-o", "joined.kmf", *parts)
            self.assertEqual(self.read("joined.kmf"), whole)
        self.write("1.part", self.build(*job[:2], *job[:1:-1], "--type", "exact", "--part", "1/5"))
        self.refused("merge", "-o", "m.kmf", *parts, saying="1.part: a foreign part")
        least = re.search(
            r"--max-memory (\d+)M", self.call("build", *job, "--max-memory", "1M", status=1).stderr.decode()
        )[1]
        peak = self.peak_memory("build", *job, "--max-memory", f"{least}M", "-o", "bounded.kmf")
        self.assertEqual(self.read("bounded.kmf"), self.build(*job, env={"KMERFILT_CPU": "portable"}))
        self.assertTrue(instrumented() or peak < int(least) << 20, peak)

    def test_the_most_labels(self):
        if instrumented():
            self.skipTest("a million and a half records take minutes under a sanitizer")
        most, shared, own = 48 << 15, bases(self.rng, 8), "GATTACAG"
        self.write(
            "many.fa", "".join(f">{number}\n{shared}\n" for number in range(most - 1)) + f">last\n{own}\n"
        )
        self.call("build", "--labels", "record", "-k", 8, "many.fa", "-o", "many.kmf", "--type", "exact")
        self.call("query", "--format", "labels", "--seq", shared, "--seq", own, "-o", "rows.tsv")
        rows = self.read("rows.tsv").splitlines()
        self.assertEqual((len(rows), rows[-1]), (1 + most, b"seq2\tlast\t1\t1\t8"))
        self.refused(
            "add", "-x", "many.kmf", self.write("more.fa", f">more\n{own}\n"), saying=f"at most {most} labels"
        )

    def test_the_section_is_as_its_specification_says(self):
        labels = self.relatives(70)
        data = self.read(self.panel(labels, "--type", "static"))
        start = len(data) - struct.unpack_from("<Q", data, 80)[0]
        labelling, *sizes = struct.unpack_from("<6Q", data, start)
        kmers, shards, sets, maps, names = (data[start + 88 + sum(sizes[:n]) :][: sizes[n]] for n in range(5))
        self.assertEqual((data[14], labelling, names.decode().split("\0")), (1 | 4 | 8, 1, [*labels, ""]))
        own = [count_kmers(texts).keys() for texts in labels.values()]
        self.assertEqual(list(struct.unpack("<70Q", kmers)), list(map(len, own)))
        self.assertEqual(struct.unpack_from("<QI", shards), (0, len(maps) // 4))

        def members(at):
            (word,) = struct.unpack_from("<Q", sets, 8 * at)
            here = tuple(48 * (word >> 48 & 0x7FFF) + bit for bit in range(48) if word >> bit & 1)
            return here if word >> 63 else here + members(at + 1)

        expected = {tuple(n for n, held in enumerate(own) if kmer in held) for kmer in set().union(*own)}
        self.assertCountEqual([members(at) for (at,) in struct.iter_unpack("<I", maps)], expected)
