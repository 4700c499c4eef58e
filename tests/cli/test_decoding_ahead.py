"""Compressed input that many threads decode: the same text as Python's decoders give, and the same errors."""

import bz2
import gzip
import lzma
import re
import struct
import subprocess
import time
import zlib
from pathlib import Path

from support import COMPRESSIONS, Case, bases, fastq, instrumented, through

# Small batches make small pieces, so that a few hundred kilobytes have dozens.
SMALL = {"KMERFILT_BATCH_BYTES": 6000}
MANY = ("-t", 8)


def deflated(text, level=6, memory=8, strategy=zlib.Z_DEFAULT_STRATEGY):
    packer = zlib.compressobj(level, zlib.DEFLATED, 31, memory, strategy)
    return packer.compress(text) + packer.flush()


def members(pack, text, size):
    return b"".join(pack(text[at : at + size]) for at in range(0, len(text), size))


def fullest_bzip2():
    """A stream whose one block is NNNN and a count of 255, 180,000 times; and its number of Ns.

    Python's bz2 writes no count over 251. Sorted, the block is all its counts and then all its Ns.
    """
    runs, length = 180_000, 180_000 * (4 + 255)

    def repeats(count):
        """The symbols 0 and 1 are the digits 1 and 2 of a binary number, lowest first."""
        return "".join("0" + digit for digit in f"{count + 1:b}"[:0:-1])

    # The CRC is zlib's, with the bits of each byte and of the result in the other order.
    crc = f"{zlib.crc32(bytes([int(f'{78:08b}'[::-1], 2)]) * length):032b}"[::-1]
    used = "".join(f"{0x8000 >> a | 0x8000 >> b:016b}" for a, b in ((4, 15), (14, 14), (15, 15)))
    selectors, table = f"{2:03b}{1:015b}0", f"{2:05b}0000"  # Four symbols of two bits each.
    symbols = "10" + repeats(runs - 1) + "10" + repeats(4 * runs - 1) + "11"
    bits = (
        f"{0x314159265359:048b}{crc}{0:025b}{used}{selectors}{table * 2}{symbols}{0x177245385090:048b}{crc}"
    )
    bits += "0" * (-len(bits) % 8)
    return b"BZh9" + int(bits, 2).to_bytes(len(bits) // 8, "big"), length


class Ahead(Case):
    def setUp(self):
        super().setUp()
        self.index("other.kmf", [bases(self.rng, 100)])

    def reads(self, count):
        """With repeated titles, skewed qualities and a few long runs, so that every kind of match occurs."""
        records = []
        for number in range(count):
            length = self.rng.choice((40, 150, 150, 700))
            quality = "".join(self.rng.choices("FFFFFF:,#", k=length)) if number % 7 else "I" * length
            records.append(f"@A00123:45:HXXXX:1:{number} 1:N:0\n{bases(self.rng, length)}\n+\n{quality}\n")
        return "".join(records).encode()

    def passed(self, packed, *options, env=SMALL, pipe=False, status=0):
        source = "-" if pipe else self.write("reads.z", packed)
        return self.call(
            "filter", "-d", "-x", "other.kmf", source, *(options or MANY),
            stdin=packed if pipe else b"", env=env, status=status,
        )  # fmt: skip

    def check(self, packed, text, env=SMALL):
        for pipe in (False, True):
            self.assertTrue(self.passed(packed, env=env, pipe=pipe).stdout == text, f"pipe={pipe}")

    def cause(self, packed, threads):
        """The kind of damage, without where it was noticed."""
        said = self.passed(packed, "-t", threads, status=1).stderr.decode()
        return re.search(r"truncated \w+ data[^;\n]*|corrupt \w+ data|trailing garbage[^;\n]*", said).group()


class Gzip(Ahead):
    def test_every_compressor_at_every_level(self):
        text = self.reads(1500)
        levels = {
            "gzip": range(1, 10),
            "pigz": (*range(10), 11),
            "igzip": range(4),
            "libdeflate-gzip": range(1, 13),
        }
        for program, choices in levels.items():
            for level in choices:
                with self.subTest(program=program, level=level):
                    part = (
                        text[: text.index(b"\n@A", 60_000) + 1] if (program, level) == ("pigz", 11) else text
                    )
                    packed = through(program, f"-{level}", "-c")(part)
                    self.assertTrue(self.passed(packed).stdout == zlib.decompress(packed, 31) == part)

    def test_every_kind_of_block(self):
        text = self.reads(1500)
        kinds = {
            "stored": {"level": 0},
            "fixed": {"strategy": zlib.Z_FIXED},
            "no matches": {"strategy": zlib.Z_HUFFMAN_ONLY},
            "one distance": {"strategy": zlib.Z_RLE},
            "tiny": {"memory": 1},
            "small": {"memory": 5},
        }
        for kind, settings in kinds.items():
            with self.subTest(kind):
                self.check(deflated(text, **settings), text)

    def test_at_the_usual_batch_size(self):
        text = self.reads(1000) * 30
        self.check(deflated(text, level=1), text, env=None)

    def test_many_members_of_any_size_and_kind(self):
        text = self.reads(1500)

        def named(part):
            return (
                gzip.compress(part)[:3] + b"\x08\0\0\0\0\0\3" + b"n" * 700 + b"\0" + gzip.compress(part)[10:]
            )

        def any_kind(part):
            pack = self.rng.choice((gzip.compress, gzip.compress, named, COMPRESSIONS["BGZF"]))
            return pack(part) + gzip.compress(b"")

        for size, pack in ((90, deflated), (5000, deflated), (70_000, deflated), (30_000, any_kind)):
            with self.subTest(size=size):
                self.check(members(pack, text, size) + bytes(100), text)

    def test_blocks_that_cannot_be_found_after_some_that_can(self):
        """A chunk then runs through all the input that is held, if the threads are ahead of the reader."""
        text = self.reads(300)
        packed = (deflated(text, memory=3) + deflated(text, level=0)) * 20
        for threads in (3, 4, 8):
            self.assertTrue(self.passed(packed, "-t", threads).stdout == text * 40)

    def test_stored_data_that_holds_true_looking_blocks(self):
        inner = deflated(self.reads(1500), memory=3)
        titles = re.split(b"[\r\n]", inner)
        text = b"".join(b">t" + title + b"\nACGT\n" for title in titles)
        text = b">first\n" + b"ACGT" * 20_000 + b"\n" + text
        self.check(deflated(text, level=0), text)
        # Without line ends in it, a whole block lies in one title, and decodes.
        clean = next(
            block
            for block in (zlib.compress(bases(self.rng, 300).encode())[2:] for _ in range(1000))
            if not re.search(b"[\r\n]", block) and block[0] & 6 == 4
        )
        text = b">first\n" + b"ACGT" * 20_000 + b"\n" + (b">" + clean + b"\nACGT\n") * 2000
        self.check(deflated(text, level=0), text)

    def test_thousandfold_expansion_stays_in_bounded_memory(self):
        record = b">r\n" + b"N" * 99_999 + b"\n"
        member = deflated(record * 100, level=9)
        self.assertGreater(len(record) * 100 / len(member), 900)
        count = 12 if instrumented() else 120
        self.write("runs.gz", member * count)
        arguments = ("query", "-x", "other.kmf", "runs.gz", "-o", "rows.tsv", *MANY)
        if instrumented():
            self.call(*arguments, env=SMALL)
        else:
            self.assertLess(self.peak_memory(*arguments), 150 << 20)
        self.assertEqual(self.read("rows.tsv").count(b"r\t99999\t0\t"), 100 * count)

    def test_a_match_may_not_reach_into_the_member_before(self):
        text = self.reads(600)
        packer = zlib.compressobj(6, zlib.DEFLATED, -15, zdict=text[-30_000:])
        more = text[text.rindex(b"\n@A", 0, -20_000) + 1 :]
        body = packer.compress(more) + packer.flush()
        second = gzip.compress(b"")[:10] + body + struct.pack("<II", zlib.crc32(more), len(more))
        for padding in range(0, 9000, 1500):  # So that a piece starts near it, too.
            first = gzip.compress(b"@p\nA\n+\nI\n" * padding + text)
            self.assertIn("invalid compressed data", self.passed(first + second, status=1).stderr.decode())

    def test_mates_from_one_writer_of_two_pipes(self):
        text = self.reads(1500)
        packed = deflated(text)
        pieces = [(pipe, packed[at : at + 5000]) for at in range(0, len(packed), 5000) for pipe in (0, 1)]
        self.feed(["a", "b"], pieces)
        self.call("filter", "-d", "-x", "other.kmf", "a", "b", "-o", "1.fq", "-O", "2.fq", *MANY, env=SMALL)
        self.assertTrue(self.read("1.fq") == self.read("2.fq") == text)

    def test_reading_ahead_does_not_block_a_writer_whose_second_mates_are_far_larger(self):
        parts = [fastq(("r", bases(self.rng, size)) for _ in range(2000)).encode() for size in (28, 250)]
        self.feed(["a", "b"], [(0, deflated(parts[0], memory=3)), (1, parts[1])] * 100)
        said = self.call("filter", "-x", "other.kmf", "a", "b", *MANY).stderr
        self.assertIn(b"0 of 400,000 reads", said)


class Frames(Ahead):
    def packers(self):
        zstd = COMPRESSIONS["zstd"]
        return {
            "pzstd": through("pzstd", "-1", "-p2"),
            "zstd frames": lambda text: members(zstd, text, 150_000),
            "xz -T": through("xz", "-0", "-T2", "--block-size=100000"),
            "xz streams": lambda text: members(through("xz", "-0", "-T2"), text, 400_000) + bytes(8),
            "xz without sizes": through("xz", "-0", "-T1", "--block-size=100000"),
            "bzip2": lambda text: bz2.compress(text, 1),
            "pbzip2": through("pbzip2", "-b1", "-c"),
        }

    def test_parallel_compressors(self):
        text = self.reads(2000)
        for name, pack in self.packers().items():
            with self.subTest(name):
                packed = pack(text)
                self.check(packed, text)
                self.assertTrue(self.passed(packed, "-t", 2, env=None).stdout == text)

    def test_a_frame_too_large_to_decode_ahead_among_small_ones(self):
        small, large = self.reads(200), self.reads(200) * 60
        for pack in (COMPRESSIONS["zstd"], through("xz", "-0", "-T2", "--block-size=20M")):
            packed = pack(small) * 3 + pack(large) + pack(small) * 3
            found = self.passed(packed, "-t", 3, "--max-memory", "120M").stdout
            self.assertTrue(found == small * 3 + large + small * 3)

    def test_bzip2_blocks_of_long_runs_and_empty_streams(self):
        text = self.reads(300) + (b"@r\n" + b"N" * 50_000 + b"\n+\n" + b"I" * 50_000 + b"\n") * 120
        self.check(bz2.compress(b"") + bz2.compress(text, 1) + bz2.compress(b""), text)

    def test_the_most_text_that_a_bzip2_block_can_hold(self):
        block, length = fullest_bzip2()
        self.assertTrue(bz2.decompress(block) == b"N" * length)
        end = bases(self.rng, 40).encode() + b"\n"
        self.write("runs.bz2", bz2.compress(b">gap\n") + block * 2 + bz2.compress(end))
        self.index("end.kmf", [end.decode()])
        for threads, memory in ((1, "4G"), (2, "4G"), (8, "4G"), (8, "200M")):
            call = ("build", "runs.bz2", "--type", "exact", "-o", "runs.kmf", "-t", threads)
            peak = self.peak_memory(*call, "--max-memory", memory)
            self.assertEqual(self.call("dump", "runs.kmf").stdout, self.call("dump", "end.kmf").stdout)
            self.assertTrue(instrumented() or peak < 200 << 20, peak)

    def test_a_long_frame_in_a_pipe_does_not_block_the_writer_of_both_mates(self):
        """Each is one frame. Before the first has ended, the second is far more than can be put by."""
        pieces = [[fastq([("r", "A" * size)]).encode() * 400 for size in (28, 150)]] * 900
        header, ending = b"\x28\xb5\x2f\xfd\0\x38", b"\1\0\0"  # Of zstd; the blocks are stored.
        blocks = [
            (pipe, (len(text) << 3).to_bytes(3, "little") + text)
            for pair in pieces
            for pipe, text in enumerate(pair)
        ]
        self.feed(["a", "b"], [(0, header), (1, header), *blocks, (0, ending), (1, ending)])
        said = self.call("filter", "-x", "other.kmf", "a", "b", "-t", 4).stderr
        self.assertIn(b"0 of 720,000 reads", said)

    def test_a_bzip2_block_that_holds_the_magic_number(self):
        """A block lists the bytes that it uses, as bits; these three rows of sixteen spell the number."""
        rows = zip((0x80, 0x90, 0xA0), (0x3141, 0x5926, 0x5359), strict=True)
        title = bytes(first + bit for first, row in rows for bit in range(16) if row << bit & 0x8000)
        text = b"".join(b">t" + title + b"\n" + bases(self.rng, 100).encode() + b"\n" for _ in range(3000))
        packed = bz2.compress(text, 1)
        self.assertGreaterEqual(f"{int.from_bytes(packed, 'big'):b}".count(f"{0x314159265359:048b}"), 8)
        self.check(packed, text)


class SlowUser(Ahead):
    def test_decoding_does_not_run_away_from_a_slow_reader_of_the_output(self):
        text = self.reads(1000)
        small_blocks = {"gzip": lambda text: deflated(text, memory=3), "xz": through("xz", "-0", "-T2")}
        for name, pack in (COMPRESSIONS | small_blocks).items():
            self.write("reads.z", pack(text) * 40)
            call = ("filter", "-qdx", "other.kmf", "reads.z", "-t", 4)
            process = self.start(*call, stdout=subprocess.PIPE, env=SMALL)
            size = 0
            for _ in range(25 * len(text) // 16_000):
                size += len(process.stdout.read(16_000))
                time.sleep(0.0005)
            peak = int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())[1])
            self.assertEqual(size + len(process.stdout.read()), 40 * len(text), name)
            self.assertTrue(instrumented() or peak << 10 < 45 << 20, (name, peak))


class Damage(Ahead):
    def test_the_cause_is_the_same_as_on_one_thread(self):
        text = self.reads(1200)
        packers = {
            "gzip": deflated,
            "gzip members": lambda text: members(deflated, text, 20_000),
            "zstd": lambda text: members(COMPRESSIONS["zstd"], text, 100_000),
            "xz": through("xz", "-0", "-T2", "--block-size=100000"),
            "bzip2": lambda text: bz2.compress(text, 1),
            "bzip2 streams": lambda text: members(bz2.compress, text, 100_000),
        }
        for name, pack in packers.items():
            packed = pack(text)
            for place in (len(packed) // 3, len(packed) * 9 // 10, len(packed) - 7, len(packed) - 2):
                flipped = packed[:place] + bytes([packed[place] ^ 0x10]) + packed[place + 1 :]
                for harm, damaged in (("flipped", flipped), ("cut", packed[:place])):
                    with self.subTest(name, place=place, harm=harm):
                        self.assertEqual(self.cause(damaged, 8), self.cause(damaged, 1))
            with self.subTest(name, harm="garbage"):
                self.assertEqual(self.cause(packed + b"more", 8), self.cause(packed + b"more", 1))

    def test_an_xz_index_must_agree_with_the_blocks_that_were_decoded_ahead(self):
        packed = through("xz", "-0", "-T2", "--block-size=100000")(self.reads(1200))
        listing = self.tool("xz", "--robot", "-lv", self.write("whole.xz", packed)).decode()
        second = int(re.findall(r"^block\t1\t\d+\t\d+\t(\d+)", listing, re.MULTILINE)[1])
        without_first = packed[:12] + packed[second:]
        self.assertRaises(lzma.LZMAError, lzma.decompress, without_first)
        self.assertEqual(self.cause(without_first, 8), "corrupt xz data")
