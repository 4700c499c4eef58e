"""Kraken2, with a database of one reference or of several genomes."""

from collections.abc import Sequence
from itertools import islice
from pathlib import Path

from . import sequences
from .bench import Bench
from .programs import MANY_READS, NOWHERE, Screener
from .shell import BenchError, Command, cached, call, in_order, piped


class Kraken(Screener):
    """The reference is a genome, or a folder of genomes that are named SPECIES-STRAIN."""

    name = "Kraken2"
    part = 4
    most_reads = MANY_READS

    def __init__(self, bench: Bench, reference: Path) -> None:
        super().__init__(bench, reference)
        self.genomes = sorted(reference.iterdir()) if reference.is_dir() else [reference]
        species = sorted({path.stem.partition("-")[0] for path in self.genomes if "-" in path.stem})
        self.taxa = ["", "root", *species, *(path.stem for path in self.genomes)]  # by their numbers

    def locate(self) -> Path:
        self.bench.tools.debian("dustmasker")
        return self.bench.tools.debian("kraken2")

    def index_files(self) -> list[Path]:
        return [self.index / name for name in ("hash.k2d", "opts.k2d", "taxo.k2d")]

    def build(self, threads: int) -> list[Command]:
        """Adding the genomes to the library is what masks them."""
        inputs = cached(self.bench.kept / f"Kraken2-inputs-{self.reference.stem}", self._write_inputs)
        builder: Command = [self.executable.with_name("kraken2-build"), "--db", self.index]
        return [
            in_order(
                ["cp", "-r", inputs / "database", self.index],
                [*builder, *self.build_options, "--add-to-library", inputs / "genomes.fa"],
                [*builder, "--build", "--threads", threads],
            )
        ]

    def classify(self, threads: int = 2) -> Command:
        return [self.executable, "--db", self.index, "--threads", threads, *self.options]

    def screen(self, reads: Sequence[Path], outputs: Sequence[Path], deplete: bool, threads: int) -> Command:
        flag = "--unclassified-out" if deplete else "--classified-out"
        output = outputs[0] if outputs else NOWHERE
        command = [*self.classify(threads), *reads, "--output", "-", flag]
        if output.suffix != ".gz":
            return [*command, output]
        return piped([*command, "/dev/stdout"], [self.bench.tools.debian("pigz"), "-1"], into=output)

    def check_built(self) -> None:
        lines = call([self.executable.with_name("kraken2-inspect"), "--db", self.index]).splitlines()
        if missing := {path.stem for path in self.genomes} - {line.split("\t")[-1].strip() for line in lines}:
            raise BenchError(f"Kraken2's database lacks {', '.join(sorted(missing))}")

    def _write_inputs(self, folder: Path) -> None:
        taxonomy = folder / "database/taxonomy"
        taxonomy.mkdir(parents=True)
        with (taxonomy / "nodes.dmp").open("w") as nodes, (taxonomy / "names.dmp").open("w") as titles:
            for number, name in islice(enumerate(self.taxa), 1, None):
                parent = self.taxa.index(name.partition("-")[0]) if "-" in name else 1
                nodes.write(f"{number}\t|\t{parent}\t|\tno rank\t|\n")
                titles.write(f"{number}\t|\t{name}\t|\t\t|\tscientific name\t|\n")
        # Under new names, since Kraken2 silently leaves out a sequence whose name starts with "gi|".
        taxa = [self.taxa.index(path.stem) for path in self.genomes]
        records = (
            (b"s%d_%d|kraken:taxid|%d" % (taxon, number, taxon), bases)
            for taxon, path in zip(taxa, self.genomes, strict=True)
            for number, (_, bases) in enumerate(sequences.read_fasta(path))
        )
        sequences.write_fasta(folder / "genomes.fa", records)


class UnmaskedKraken(Kraken):
    name = "Kraken2 `--no-masking`"
    build_options = ("--no-masking",)


class ConfidentKraken(UnmaskedKraken):
    name = "Kraken2 `--no-masking` `--confidence 0.05`"
    options = ("--confidence", 0.05)


class SensitiveKraken(Kraken):
    name = "Kraken2 `--minimum-hit-groups 1`"
    options = ("--minimum-hit-groups", 1)
