"""Finds each program, or fetches it from its package registry into the work folder."""

import os
import shutil
import sys
from pathlib import Path

from .shell import PROJECT, SCRIPTS, BenchError, Command, cached, call, note

RELEASE, RELEASE_COMMIT = "1.1", "9ff7395"  # the one that today's program is held against
DEACON_VERSION = "0.20.0"
CLEANIFIER_VERSION = "1.3.2"
DEBIAN_PACKAGES = {
    "art_illumina": "art-nextgen-simulation-tools",
    "bbduk.sh": "bbmap",
    "bgzip": "tabix",
    "bowtie2": "bowtie2",
    "dustmasker": "ncbi-blast+",
    "igzip": "isal",
    "jellyfish": "jellyfish",
    "kmc": "kmc",
    "kmc_tools": "kmc",
    "kraken2": "kraken2",
    "minimap2": "minimap2",
    "pigz": "pigz",
    "samtools": "samtools",
    "time": "time",
}


def required(program: str, remedy: str) -> Path:
    found = shutil.which(program)
    if not found:
        raise BenchError(f"{program} is not on PATH: {remedy}")
    return Path(found)


def build_kmerfilt() -> Path:
    build = PROJECT / "build"
    call([required("cmake", "see README.md"), "-S", PROJECT, "-B", build])
    call(["cmake", "--build", build, "--parallel", os.cpu_count() or 1])
    return build / "kmerfilt"


class Tools:
    def __init__(self, work: Path, python312: str) -> None:
        self.work = work
        self.folder = work / "tools"
        self.python312 = python312

    def debian(self, program: str) -> Path:
        """A program of a Debian package. These have dependencies, so apt installs them system-wide."""
        package = DEBIAN_PACKAGES[program]
        if not shutil.which(program) and shutil.which("apt-get"):
            note(f"installing {package}")
            call([*(["sudo"] if os.geteuid() else []), "apt-get", "install", "-y", package])
        return required(program, f"install what Debian packages as {package}")

    def examples(self, package: str) -> Path:
        """The documentation folder of an unpacked Debian package, where its example data is."""
        return self.unpacked(package) / "usr/share/doc"

    def unpacked(self, package: str) -> Path:
        archives = self.work / "debs"

        def unpack(folder: Path) -> None:
            archives.mkdir(exist_ok=True)
            if not any(archives.glob(f"{package}_*.deb")):
                apt = required("apt-get", f"put Debian's {package}_*.deb in {archives}")
                call([apt, "download", package], cwd=archives)
            call([required("dpkg-deb", "install dpkg"), "-x", max(archives.glob(f"{package}_*.deb")), folder])

        return cached(archives / package, unpack)

    def compiled(self, name: str) -> Path:
        """One of the benchmark's own C programs."""
        source, program = SCRIPTS / f"{name}.c", self.folder / name
        if program.exists() and program.stat().st_mtime < source.stat().st_mtime:
            program.unlink()
        flags = ["-O2", "-fopenmp", "-D_GNU_SOURCE"]
        return cached(program, lambda path: call([os.environ.get("CC", "cc"), *flags, source, "-o", path]))

    def linked(self, name: str, build: Path) -> Path:
        """One that uses the library in a build folder."""
        program = self.folder / name
        library: Command = ["-I", PROJECT / "include", "-L", build, f"-Wl,-rpath,{build}", "-lkmerfilt"]
        call([os.environ.get("CC", "cc"), "-O2", SCRIPTS / f"{name}.c", *library, "-o", program])
        return program

    def codecs(self, build: Path) -> Path:
        """The one that runs the library's codecs alone."""
        call([required("cmake", "see README.md"), "--build", build, "--target", "codecs"])
        return build / "codecs"

    def rapidgzip(self) -> Path:
        return self._environment("rapidgzip", "rapidgzip", sys.executable)

    def release(self) -> Path:
        """The program of the last release, from the repository's history."""

        def build(folder: Path) -> None:
            folder.mkdir()
            git = required("git", "install it")
            call([git, "-C", PROJECT, "archive", "-o", folder / "source.tar", RELEASE_COMMIT])
            call(["tar", "-xf", "source.tar"], cwd=folder)
            call(["cmake", "-S", ".", "-B", "build"], cwd=folder)
            call(
                ["cmake", "--build", "build", "--target", "kmerfilt", "--parallel", os.cpu_count() or 1],
                cwd=folder,
            )

        return cached(self.folder / f"release-{RELEASE}", build) / "build/kmerfilt"

    def deacon(self) -> Path:
        def install(root: Path) -> None:
            cargo = required("cargo", "install Rust, which builds Deacon")
            flags = "RUSTFLAGS=-C target-cpu=native"
            call(["env", flags, cargo, "install", "deacon", "--version", DEACON_VERSION, "--root", root])

        return cached(self.folder / "deacon", install) / "bin/deacon"

    def cleanifier(self) -> Path:
        return self._environment("cleanifier", f"cleanifier=={CLEANIFIER_VERSION}", self.python312)

    def package(self) -> Path:
        """A Python that has this checkout's package."""
        python = self._environment("package", "scikit-build-core", sys.executable).with_name("python")
        build_dir = f"--config-settings=build-dir={self.folder / 'package-build'}"
        call(
            [python, "-m", "pip", "install", "--no-build-isolation", "--force-reinstall", build_dir, PROJECT]
        )
        return python

    def plotting_python(self) -> Path:
        return self._environment("matplotlib", "matplotlib", sys.executable).with_name("python")

    def _environment(self, name: str, requirement: str, python: str) -> Path:
        """Installs a PyPI package in a virtual environment, and returns the path of its program."""
        folder = self.folder / name
        # A virtual environment cannot be renamed into place, so a file marks it as complete.
        complete = folder / "complete"
        if not complete.exists():
            note(f"installing {requirement}")
            call([required(python, "name a Python 3.12 with --python312"), "-m", "venv", folder])
            call([folder / "bin/pip", "install", requirement])
            complete.touch()
        return folder / "bin" / name
