"""Bowtie2 and minimap2 as screeners of single reads: a read matches if it is aligned."""

from collections.abc import Sequence
from pathlib import Path

from .programs import FEW_READS, NOWHERE, Screener
from .shell import Command, piped

# SAM's flags
UNMAPPED, SECONDARY, SUPPLEMENTARY = 0x4, 0x100, 0x800


class Aligner(Screener):
    part = 40
    most_reads = FEW_READS


class Bowtie2(Aligner):
    name = "Bowtie2"

    def locate(self) -> Path:
        return self.bench.tools.debian("bowtie2")

    def index_files(self) -> list[Path]:
        return sorted(self.index.parent.glob("*.bt2"))

    def build(self, threads: int) -> list[Command]:
        return [
            [self.executable.with_name("bowtie2-build"), "--threads", threads, self.reference, self.index]
        ]

    def screen(self, reads: Sequence[Path], outputs: Sequence[Path], deplete: bool, threads: int) -> Command:
        output = outputs[0] if outputs else NOWHERE
        flag = ("--un" if deplete else "--al") + ("-gz" if output.suffix == ".gz" else "")
        return [self.executable, "-p", threads, *self.options, "-x", self.index, flag, output, "-U", *reads]


class LocalBowtie2(Bowtie2):
    name = "Bowtie2 `--local`"
    options = ("--local",)


class Minimap2(Aligner):
    """Its defaults are those for nanopore reads."""

    name = "minimap2"

    def locate(self) -> Path:
        return self.bench.tools.debian("minimap2")

    def build(self, threads: int) -> list[Command]:
        return [[self.executable, "-t", threads, *self.options, "-d", self.index, self.reference]]

    def screen(self, reads: Sequence[Path], outputs: Sequence[Path], deplete: bool, threads: int) -> Command:
        tools, output = self.bench.tools, outputs[0] if outputs else NOWHERE
        chosen: Command = ["-f", UNMAPPED] if deplete else ["-F", UNMAPPED | SECONDARY | SUPPLEMENTARY]
        stages: list[Command] = [[tools.debian("samtools"), "fastq", *chosen]]
        if output.suffix == ".gz":
            stages.append([tools.debian("pigz"), "-1"])
        align: Command = [self.executable, "-t", threads, *self.options, "-a", self.index, *reads]
        return piped(align, *stages, into=output)


class ShortMinimap2(Minimap2):
    name = "minimap2 `-x sr`"
    options = ("-x", "sr")


class SplicedMinimap2(Minimap2):
    name = "minimap2 `-x splice`"
    options = ("-x", "splice")
