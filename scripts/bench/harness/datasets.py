"""The benchmark's inputs. Each is made on first use, from fixed seeds, and kept in the work folder."""

import json
import random
import re
from collections.abc import Callable, Iterator
from itertools import chain, cycle, islice
from pathlib import Path
from typing import NamedTuple

from . import sequences
from .shell import BenchError, Command, cached, call, call_into, piped, scratch_folder
from .tools import Tools

K = 31
READ_LENGTH = 150
SHORT_LENGTH = 50
EMBEDDED_LENGTH, EMBEDDED_READS = 40, 1_000_000
ADAPTER = b"AGATCGGAAGAGCACACGTC"  # Illumina's TruSeq
# Human chromosomes 1 to 22 and Y in Mb: the proportions of a generated genome.
CHROMOSOMES = (249, 242, 198, 190, 182, 171, 159, 145, 138, 134, 135, 133,
               114, 107, 102, 90, 83, 80, 59, 64, 47, 51, 57)  # fmt: skip
STRAINS = {
    "ecoli": "E.Coli/references/MG1655-K12",
    "ecoli-dh1": "E.Coli/references/DH1",
    "pylori": "H.Pylori/references/G27",
    "pylori-gambia": "H.Pylori/references/Gambia94_24",
    "aureus": "S.Aureus/references/COL",
    "cholerae": "V.Cholerae/references/O395",
}
FIVE_BACTERIA = ("ecoli", "ecoli-dh1", "pylori", "aureus", "cholerae")
# The order in which mixed files take their reads: half human, a quarter each of the others.
MIX = ("human", "bacteria", "human", "pfal")
# Each simulated read set's genome, number of reads and seed.
SIMULATED = {
    "human": ("chrX.fa", 2_000_000, 1),
    "human20": ("chr20.fa", 1_000_000, 9),
    "bacteria": ("bacteria.fa", 1_000_000, 2),
    "pfal": ("pfal.fa", 1_000_000, 3),
    "dwv": ("dwv.fa", 100_000, 7),
    "ecoli": ("ecoli.fa", 200_000, 8),
    "pylori": ("pylori.fa", 100_000, 4),
    "pylori-gambia": ("pylori-gambia.fa", 100_000, 5),
}
# The read sets in labelled.fq, which holds the first 1/N of each.
LABELLED = {"human": 10, "human-changed": 10, "bacteria": 10, "pfal": 5, "pacbio": 10}
# Juicer's table of Hi-C contacts, and the columns of each mate's chromosome and bases.
CONTACTS = "samples/merged_nodups.space.chrblock_sorted.subsample1.txt.gz"
CONTACT_MATES = ((1, 10), (5, 13))
SMOKE_DIVISOR = 100

Recipe = Callable[[Path], object]


class RandomGenome(NamedTuple):
    seed: int
    bases: int


BIG = RandomGenome(1, 3_030_000_000)  # 3.1 Gb with chromosome X
UNRELATED = RandomGenome(2, 50_000_000)
HUGE = RandomGenome(3, 4_400_000_000)  # past 2^32 k-mers


class Datasets:
    """`data["mixed.fq"]` is the path of that file.

    Beside the names in `recipes`, NAME.gz and NAME.bgz are NAME as ordinary gzip and as BGZF,
    NAME.bam is it as unaligned BAM, part4-NAME is the first quarter of its reads, and
    STEM-changed.fq is a quarter of the reads of STEM.fq with 5% of their bases changed.
    """

    def __init__(self, folder: Path, tools: Tools, smoke: bool) -> None:
        self.folder = folder
        self.tools = tools
        self.divisor = SMOKE_DIVISOR if smoke else 1
        self.recipes: dict[str, Recipe] = self._genomes() | self._reads() | self._probes()

    def __getitem__(self, name: str) -> Path:
        return cached(self.folder / name, lambda path: self._make(name, path))

    def scaled(self, count: int) -> int:
        return count // self.divisor

    def size(self, name: str) -> tuple[int, int]:
        """The numbers of reads and of bases in a FASTQ data set, compressed or not."""
        plain = name.removesuffix(".gz").removesuffix(".bgz")
        counted = cached(
            self.folder / "sizes" / plain,
            lambda path: path.write_text(json.dumps(sequences.count_fastq(self[plain]))),
        )
        reads, bases = json.loads(counted.read_text())
        return reads, bases

    def generator(self, genome: RandomGenome, step: int = 0, piece: int = 0) -> Command:
        """The command that prints a random genome, or a piece of every `step` bases of it."""
        lengths = (self.scaled(genome.bases) * share // sum(CHROMOSOMES) for share in CHROMOSOMES)
        return [self.tools.compiled("generate"), genome.seed, step, piece, *lengths]

    def _make(self, name: str, path: Path) -> None:
        stem, _, suffix = name.rpartition(".")
        if name in self.recipes:
            self.recipes[name](path)
        elif suffix == "gz":
            call_into(path, [self.tools.debian("pigz"), "-6nc", self[stem]])
        elif suffix == "bgz":
            call_into(path, [self.tools.debian("bgzip"), "-@2", "-c", self[stem]])
        elif suffix == "bam":
            call_into(path, [self.tools.debian("samtools"), "import", "-@2", "-O", "bam", "-0", self[stem]])
        elif part := re.fullmatch(r"part(\d+)-(.+)", name):
            sequences.write_fastq(path, self._first_records(part[2], int(part[1])))
        elif name.endswith("-changed.fq"):
            chance = random.Random(6)
            reads = self._first_records(name.replace("-changed", ""), 4)
            sequences.write_fastq(path, (sequences.substitute(read, 0.05, chance) for read in reads))
        else:
            raise BenchError(f"no data set is named {name}")

    def _example(self, package: str, path: str) -> Path:
        return self.tools.examples(f"{package}-examples") / package / path

    def _seqkit(self, name: str) -> Path:
        return self.tools.examples("seqkit-examples") / "seqkit-examples/tests" / name

    def _records(self, name: str) -> Iterator[bytes]:
        return sequences.read_fastq(self[name])

    def _first_records(self, name: str, divisor: int) -> Iterator[bytes]:
        return islice(self._records(name), self.size(name)[0] // divisor)

    def _genomes(self) -> dict[str, Recipe]:
        def genome(package: str, *files: str) -> Recipe:
            def make(path: Path) -> None:
                records = chain(*(sequences.read_fasta(self._example(package, file)) for file in files))
                sequences.write_fasta(path, ((name, self.shortened(bases)) for name, bases in records))

            return make

        strains = {name: f"examples/{path}.fasta.gz" for name, path in STRAINS.items()}
        return {f"{name}.fa": genome("ragout", file) for name, file in strains.items()} | {
            "bacteria.fa": genome("ragout", *(strains[name] for name in FIVE_BACTERIA)),
            "chrX.fa": genome("smalt", "test/data/hs37chrXtrunc.fa.gz"),
            "chr20.fa": genome("vt", "examples/ref/20.fa.gz"),
            "sirv.fa": lambda path: call_into(path, ["gzip", "-dc", self._seqkit("SIRV_150601a.fasta.gz")]),
            "pfal.fa": genome("smalt", "test/data/genome_1.fa.gz"),
            "dwv.fa": genome("gasic", "examples/genomes/dwv.fasta.gz"),
            "big.fa": lambda path: call_into(path, self.generator(BIG), ["cat", self["chrX.fa"]]),
        }

    def shortened(self, bases: bytes) -> bytes:
        """A smoke run keeps the end of each chromosome, since a start may be all N."""
        return bases[-max(self.scaled(len(bases)), 100_000) :]

    def _reads(self) -> dict[str, Recipe]:
        def simulated(genome: str, count: int, seed: int) -> Recipe:
            return lambda path: self.simulate(genome, self.scaled(count), seed, [path])

        def mixed(names: list[str]) -> Recipe:
            def make(path: Path) -> None:
                sources = {name: self._records(name) for name in names}
                records = (next(sources[name], b"") for name in cycle(names))
                sequences.write_fastq(path, iter(records.__next__, b""))

            return make

        bees = "examples/reads/SRR059298_subset.fastq.gz"
        return {f"{name}.fq": simulated(*source) for name, source in SIMULATED.items()} | {
            "mixed.fq": mixed([f"{name}.fq" for name in MIX]),
            "paired_1.fq": lambda path: mixed([self._mates(name, 1) for name in MIX])(path),
            "paired_2.fq": lambda path: mixed([self._mates(name, 2) for name in MIX])(path),
            "labelled.fq": lambda path: sequences.write_fastq(path, self._labelled()),
            "human-diverged.fq": lambda path: sequences.write_fastq(path, self._altered(0.1, READ_LENGTH)),
            "human-short.fq": lambda path: sequences.write_fastq(path, self._altered(0.02, SHORT_LENGTH)),
            "human-tailed.fq": lambda path: sequences.write_fastq(path, self._tailed()),
            "human-embedded.fq": lambda path: sequences.write_fastq(path, self._embedded("chrX.fa")),
            "human20-embedded.fq": lambda path: sequences.write_fastq(path, self._embedded("chr20.fa")),
            "contacts.txt": self._make_contacts,
            "hic-chr20.fq": lambda path: sequences.write_fastq(path, self._contacts(on_20=True)),
            "hic-elsewhere.fq": lambda path: sequences.write_fastq(path, self._contacts(on_20=False)),
            "nanopore.fq": lambda path: call_into(path, ["gzip", "-dc", self._seqkit("pcs109_5k.fq.gz")]),
            "pacbio.fq": self._make_pacbio,
            "bee.fq": lambda path: call_into(path, ["gzip", "-dc", self._example("gasic", bees)]),
            "one-read.fq": lambda path: sequences.write_fastq(path, islice(self._records("human.fq"), 1)),
        }

    def simulate(self, genome: str, count: int, seed: int, outputs: list[Path]) -> None:
        """Writes exactly `count` reads, or pairs for two outputs, in random order."""
        bases = sum(len(bases) - bases.count(b"N") for _, bases in sequences.read_fasta(self[genome]))
        # ART takes a coverage, not a count, and drops the reads that touch an N.
        coverage = 1.02 * (count + 100) * len(outputs) * READ_LENGTH / bases
        pairing = ["-p", "-m", "400", "-s", "50"] if len(outputs) == 2 else []
        with scratch_folder(self.folder / f"art-{Path(genome).name}") as folder:
            art: Command = [
                self.tools.debian("art_illumina"),
                "-ss",
                "HS25",
                "-l",
                READ_LENGTH,
                "-na",
                "-rs",
                seed,
            ]
            while True:
                call([*art, *pairing, "-f", f"{coverage:.6f}", "-i", self[genome], "-o", folder / "reads"])
                mates = [list(sequences.read_fastq(made)) for made in sorted(folder.glob("reads*.fq"))]
                if len(mates[0]) >= count:
                    break
                coverage *= 2
        for records, output in zip(mates, outputs, strict=True):
            sequences.write_fastq(output, random.Random(seed).sample(records, count))

    def _mates(self, name: str, mate: int) -> str:
        """The name of one file of simulated pairs: a quarter as many as the set has single reads."""
        genome, count, seed = SIMULATED[name]

        def make(folder: Path) -> None:
            folder.mkdir()
            self.simulate(genome, self.scaled(count // 4), seed + 100, [folder / "1.fq", folder / "2.fq"])

        return f"{cached(self.folder / f'{name}-pairs', make).name}/{mate}.fq"

    def _labelled(self) -> Iterator[bytes]:
        """Several read sets in one file. Each title starts with its set's name and a colon."""
        for name, divisor in LABELLED.items():
            for record in self._first_records(f"{name}.fq", divisor):
                yield b"@%s:%s" % (name.encode(), record[1:])

    def _altered(self, rate: float, length: int) -> Iterator[bytes]:
        """A tenth of the human reads, cut short and with bases changed."""
        chance = random.Random(10)
        for record in self._first_records("human.fq", 10):
            title, bases, plus, quality, _ = record.split(b"\n")
            short = b"\n".join((title, bases[:length], plus, quality[:length], b""))
            yield sequences.substitute(short, rate, chance)

    def _tailed(self) -> Iterator[bytes]:
        """The short reads, with adapter or poly-A in place of their last 10 to 20 bases."""
        chance = random.Random(11)
        for record in self._records("human-short.fq"):
            title, bases, rest = record.split(b"\n", 2)
            tail = chance.choice((ADAPTER, b"A" * len(ADAPTER)))[: chance.randint(10, 20)]
            yield b"\n".join((title, bases[: -len(tail)] + tail, rest))

    def _embedded(self, genome: str) -> Iterator[bytes]:
        """Random reads, each with a piece of the genome at a random place. No piece holds an N."""
        chance, count = random.Random(12), 0
        host = b"N".join(bases for _, bases in sequences.read_fasta(self[genome]))
        while count < self.scaled(EMBEDDED_READS):
            start = chance.randrange(len(host) - EMBEDDED_LENGTH + 1)
            piece = host[start : start + EMBEDDED_LENGTH]
            if not piece.translate(None, b"ACGT"):
                flanks = chance.randbytes(READ_LENGTH - EMBEDDED_LENGTH).translate(b"ACGT" * 64)
                at, count = chance.randint(0, len(flanks)), count + 1
                yield sequences.fastq_record(b"%d" % count, flanks[:at] + piece + flanks[at:])

    def _make_contacts(self, path: Path) -> None:
        archive = self.tools.examples("python-pairix-examples") / "python3-pairix/examples/samples.tar.xz"
        call(piped(["tar", "--occurrence", "-xOf", archive, CONTACTS], ["gzip", "-dc"], into=path))

    def _contacts(self, on_20: bool) -> Iterator[bytes]:
        """The Hi-C reads that were mapped to chromosome 20, or the others, in random order."""
        rows = map(bytes.split, self["contacts.txt"].read_bytes().splitlines())
        reads = [row[bases] for row in rows for at, bases in CONTACT_MATES if (row[at] == b"20") == on_20]
        for number, read in enumerate(random.Random(13).sample(reads, self.scaled(len(reads)))):
            yield sequences.fastq_record(b"%d" % number, read)

    def _make_pacbio(self, path: Path) -> None:
        archive = self.tools.examples("wtdbg2-examples") / "wtdbg2-examples/selfSampleData.tar.gz"
        call_into(path, ["tar", "-xzOf", archive, "selfSampleData/pacbio_filtered.fastq"])
        if self.divisor > 1:
            reads = list(sequences.read_fastq(path))
            sequences.write_fastq(path, reads[: self.scaled(len(reads))])

    def _probes(self) -> dict[str, Recipe]:
        """Sequences whose k-mers are known to be in an index, or not to be."""

        def near(genome: str) -> Recipe:
            count = self.scaled(100_000)
            return lambda path: sequences.write_fasta(
                path, sequences.neighbours(sequences.read_fasta(self[genome]), K, count)
            )

        def kmer_list(path: Path) -> None:
            sequences.write_fasta(path, sequences.pieces(sequences.read_fasta(self["dwv.fa"]), K, 200))

        return {
            "near-chrX.fa": near("chrX.fa"),
            "near-dwv.fa": near("dwv.fa"),
            "dwv-kmers.fa": kmer_list,
            "random.fa": lambda path: call_into(path, self.generator(UNRELATED)),
            "big-sample.fa": lambda path: call_into(path, self.generator(BIG, 10_000, 500)),
            "huge-sample.fa": lambda path: call_into(path, self.generator(HUGE, 10_000, 500)),
            "near-big.fa": near("big-sample.fa"),
            "near-huge.fa": near("huge-sample.fa"),
        }
