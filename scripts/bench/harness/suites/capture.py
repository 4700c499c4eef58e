"""Finding a target's reads, real nanopore reads among them, beside the peers. Nothing is timed."""

from .. import shares
from ..aligners import Minimap2, SplicedMinimap2
from ..bench import Bench
from ..kraken import Kraken, SensitiveKraken
from ..programs import (
    KMC,
    BBDuk,
    Cleanifier,
    Deacon,
    Ours,
    OursSensitive,
    OursSmall,
    OursThorough,
    Program,
    SensitiveDeacon,
    TunedBBDuk,
    TunedKMC,
)
from ..results import Results
from ..shell import note

SCREENERS = (Ours, OursSensitive, OursThorough, OursSmall, Deacon, SensitiveDeacon)
TABLES: dict[str, tuple[tuple[type[Program], ...], shares.Columns]] = {
    "nanopore": (
        (*SCREENERS, Kraken, SensitiveKraken, Minimap2, SplicedMinimap2),
        {
            "Against SIRV ↑": ("sirv.fa", "nanopore.fq"),
            "Against chromosome 20 ↓": ("chr20.fa", "nanopore.fq"),
        },
    ),
    "ecoli": (
        (*SCREENERS, Cleanifier, BBDuk, TunedBBDuk, KMC, TunedKMC),
        {
            "*E. coli* ↑": ("ecoli.fa", "ecoli.fq"),
            "5% changed ↑": ("ecoli.fa", "ecoli-changed.fq"),
            "Real PacBio reads ↑": ("ecoli.fa", "pacbio.fq"),
            "Human ↓": ("ecoli.fa", "human.fq"),
            "*P. falciparum* ↓": ("ecoli.fa", "pfal.fq"),
        },
    ),
}


def run(bench: Bench) -> None:
    for name, (kinds, columns) in TABLES.items():
        for kind in kinds:
            note(f"{name}/{kind.name}")
            bench.results.put(f"{name}/{kind.name}", {"matched": shares.measure(bench, kind, columns)})


def tables(results: Results) -> dict[str, str]:
    return {
        f"capture-{name}": shares.plain_table(results, kinds, columns, f"{name}/")
        for name, (kinds, columns) in TABLES.items()
    }
