"""Many files in one call: lanes of pairs, chunks of single reads, and lists of names."""

import gzip
import json

import samples
from oracle import Oracle
from support import COMPRESSIONS, Case, bases, fasta, fastq, table

END_MARKER_BYTES = 28


class LaneCase(Case):
    def setUp(self):
        super().setUp()
        self.genome = samples.genome(self.rng)
        self.oracle = Oracle([self.genome])
        self.index("g.kmf", [self.genome])

    def reads(self, lane, count=40):
        return [(f"L{lane}:{title}", text) for title, text in samples.reads(self.rng, [self.genome], count)]

    def matching(self, reads):
        return [read for read in reads if self.oracle.matches(read[1])]


class Lanes(LaneCase):
    def test_lanes_of_pairs(self):
        arguments, pairs = [], []
        for lane, count in enumerate((40, 0, 25)):
            mates = self.reads(lane, count), self.reads(lane, count)
            pairs += zip(*mates, strict=True)
            for number, reads in enumerate(mates, 1):
                arguments += [
                    f"-{number}",
                    self.write(f"{lane}_{number}", gzip.compress(fastq(reads).encode())),
                ]
        kept = [pair for pair in pairs if self.matching(pair)]
        self.call("filter", *arguments, "-o", "1.fq", "-O", "2.fq", "--summary", "s.json")
        for mate in (0, 1):
            self.assertEqual(self.read(f"{mate + 1}.fq").decode(), fastq(pair[mate] for pair in kept))
        self.assertEqual(json.loads(self.read("s.json"))["inputs"], arguments[1::2])
        rows = table(self.call("classify", *arguments, "-p", "x", "--suffix", "fq").stdout)
        self.assertEqual(rows[1][:2], ("g", 2 * len(kept)))
        self.assertEqual(self.read("x.g_2.fq"), self.read("2.fq"))

    def test_each_lane_must_pair_up_by_itself(self):
        reads = self.reads(1)
        names = [
            self.write(str(n), fastq(part))
            for n, part in enumerate((reads[:9], reads[:10], reads[9:], reads[10:]))
        ]
        self.refused(
            "filter", "-1", names[0], "-2", names[1], "-1", names[2], "-2", names[3], saying="has no mate"
        )

    def test_chunks_of_single_reads(self):
        chunks = [self.reads(lane, count) for lane, count in enumerate((30, 30, 0, 7))]
        names = [self.write(f"chunk {n}.fq", fastq(chunk)) for n, chunk in enumerate(chunks)]
        reads = [read for chunk in chunks for read in chunk]
        expected = fastq(self.matching(reads)).encode()
        self.assertEqual(self.call("filter", "--single", *names).stdout, expected)
        self.assertEqual(
            self.call("filter", "--single", *names[:2]).stdout, fastq(self.matching(reads[:60])).encode()
        )
        listed = "\r\n\r\n".join(names[1:]) + " "
        for encoding in ("utf-8", "utf-8-sig", "utf-16"):
            result = self.call(
                "filter", "--single", names[0], "--files-from", "-", stdin=listed.encode(encoding)
            )
            self.assertEqual(result.stdout, expected)
        self.write("list", "\n".join(names))
        self.assertEqual(table(self.call("query", "--files-from", "list").stdout), self.oracle.rows(reads))

    def test_lists_for_the_commands_that_make_indexes(self):
        names = [self.write(f"{n}.fa", fasta([("g", bases(self.rng, 99))])) for n in range(300)]
        self.write("list", "\n".join(names))
        self.call("build", "--type", "exact", "-o", "all.kmf", *names)
        self.call("build", "--type", "exact", "--files-from", "list")
        self.assertEqual(self.read("0.kmf"), self.read("all.kmf"))
        self.call("build", "--type", "exact", names[0], "-o", "grown.kmf")
        self.call("add", "-x", "grown.kmf", "--files-from", "list")
        self.call("merge", "-o", "merged.kmf", "--files-from", self.write("indexes", "0.kmf\ngrown.kmf\n"))
        self.assertEqual(self.read("merged.kmf"), self.read("all.kmf"))
        self.call("remove", "-x", "grown.kmf", "--files-from", "list")
        self.assertEqual(self.call("dump", "grown.kmf").stdout, b"")

    def test_wrong_calls(self):
        self.write("r.fq", fastq(self.reads(1)))
        self.write("r.fa", fasta(self.reads(1)))
        self.write("list", "r.fq\n")
        self.write("empty", "\n")
        for arguments, status, saying in (
            ("r.fq r.fq r.fq", 2, "--single.*-1 and -2"),
            ("-1 r.fq -1 r.fq -2 r.fq", 2, "each -1 needs its -2"),
            ("-1 r.fq r.fq -2 r.fq", 2, "one file each time"),
            ("-1 r.fq -2 r.fq --single", 2, "for pairs"),
            ("--files-from list", 2, "needs --single"),
            ("--single r.fq r.fq -O o", 2, "second mates"),
            ("--single --files-from list -o list", 2, "also an input"),
            ("--single --files-from - -", 1, "names no file"),
            ("--single --files-from empty", 1, "names no file"),
            ("--single --files-from r.fq", 1, "not sequences"),
            ("--single r.fq absent -o o", 1, "absent: No such file"),
            ("--single r.fq r.fa -o o", 1, "r.fa: it differs in format from r.fq"),
        ):
            with self.subTest(arguments):
                self.refused("filter", *arguments.split(), status=status, saying=saying)


class UnmarkedBgzf(LaneCase):
    def unmarked(self, text):
        return COMPRESSIONS["BGZF"](text.encode())[:-END_MARKER_BYTES]

    def test_whole_text_is_read_with_a_note(self):
        lanes = [self.reads(lane, 600) for lane in range(3)]
        for spell in (fastq, fasta):
            first, second, third = map(spell, lanes)
            joined = self.unmarked(first) + gzip.compress(second.encode()) + self.unmarked(third)
            for batch in (5000, 300_000):
                result = self.call("filter", "-q", "-", stdin=joined, env={"KMERFILT_BATCH_BYTES": batch})
                self.assertEqual(result.stdout.decode(), spell(self.matching(sum(lanes, []))))
                self.assertEqual(result.stderr.count(b"no end marker"), 1)
        self.call("build", "-o", "a", self.write("in", joined))
        self.call("build", "-o", "b", self.write("in", first + second + third))
        self.assertEqual(self.read("a"), self.read("b"))

    def test_text_that_ends_inside_a_record_is_refused(self):
        reads = [("a", self.genome[:99]), ("b", self.genome[99:200])]
        for text in (
            fastq(reads)[:-5],
            fasta(reads)[:-5],
            samples.sam(reads, tags="\tXX:Z:tag")[:-2],
            self.genome,
        ):
            for call in (("filter", "-o", "out"), ("build",)):
                self.refused(*call, self.write("cut", self.unmarked(text)), saying="cut: .*end marker")
        self.call("filter", self.write("whole", self.unmarked(samples.sam(reads))))


class Names(LaneCase):
    def mates(self, form, numbers=("1", "2"), count=4):
        """Two files, and one interleaved. In `form`, # is the pair's number and @ the mate's."""
        titles = [
            [form.replace("#", str(n + 3)).replace("@", mate) for mate in numbers] for n in range(count)
        ]
        for mate in (0, 1):
            self.write(f"m{mate + 1}", fastq((pair[mate], self.genome[:50]) for pair in titles))
        self.write("both", fastq((title, self.genome[:50]) for pair in titles for title in pair))
        return ("m1", "m2"), ("--interleaved", "both")

    def test_mate_numbers_that_a_trimmer_has_left_inside(self):
        for form in (
            "X#/@:ACGT_TT",
            "X#/@_ACGT",
            "HS:1:#&0/@;@",
            "X#_@",
            "M:1:#:@",
            "X.#.@/@",
            "X#_@/@",
            "s_R@_#/@",
        ):
            for inputs in self.mates(form):
                for batch in (1, 1000):
                    result = self.call("filter", *inputs, env={"KMERFILT_BATCH_BYTES": batch})
                    self.assertEqual(result.stdout, self.read("both"), form)

    def test_lanes_and_neighbours_are_refused_without_bad_advice(self):
        for form in (
            "M:7:FC:@:1101:#",
            "M:7:FC:@:1101:#/1",
            "M:7:FC:@:1101:#/@",
            "M:7:FC:1:@101:#/@",
            "r@00#/@",
            "r#@/@",
            "movie/@00#/ccs",
            "sample_@",
            "s@.#",
            "X#_@_ACGT",
        ):
            for inputs in self.mates(form):
                said = self.refused("filter", *inputs, "-o", "out", saying="record 1: mates are out of step")
                self.assertNotIn(b"no-name-check", said.stderr)
        self.write("singles", fastq((f"read_{n + 1}", self.genome[:50]) for n in range(4)))
        for batch in (1, 1000):
            env = {"KMERFILT_BATCH_BYTES": batch}
            self.refused("filter", "--interleaved", "singles", env=env, saying="record 1: .*read_1.*read_2")
        self.assertNotIn(b"look paired", self.call("filter", "singles").stderr)


class FastaAsIndex(LaneCase):
    def test_it_gives_the_answers_of_a_built_index_and_leaves_no_file(self):
        self.write("reads.fq", fastq(self.reads(1, 200)))
        text = fasta([("g", self.genome)]).encode()
        self.call("build", self.write("host.fa.gz", gzip.compress(text)))
        before = set(self.folder.iterdir())
        for command in ("query", "filter", "classify"):
            expected = self.call(command, "-x", "host.kmf", "reads.fq").stdout
            self.assertEqual(
                self.call(command, "-x", "host.fa.gz", "reads.fq", env={"TMPDIR": "."}).stdout, expected
            )
        self.assertEqual(set(self.folder.iterdir()), before)
        piped = self.call("filter", "-x", "-", "reads.fq", stdin=text).stdout
        self.assertEqual(piped, self.call("filter", "-x", "host.kmf", "reads.fq").stdout)
        self.refused(
            "filter", "-x", "host.fa.gz", "reads.fq", "-o", "host.fa.gz", status=2, saying="also an input"
        )
        self.refused("filter", "-x", "-", "reads.fq", stdin=self.read("g.kmf"), saying="regular file")
