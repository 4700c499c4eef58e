"""Size, false-positive rate and speed of each filter type, on 70 Mb of chromosome X."""

import math

from ..bench import Bench
from ..datasets import READ_LENGTH, K
from ..markdown import figure, megabytes, speed, table
from ..results import Record, Results
from ..shell import note

RATES = ("1e-2", "1e-3", "1e-4")
APPROXIMATE = ("bloom", "classic", "quotient", "cuckoo", "static", "bloom --counts", "quotient --counts")
EXACT = ("exact", "exact --counts")
READS = "part4-mixed.fq"


def run(bench: Bench) -> None:
    kmerfilt, reference = bench.kmerfilt, bench.data["chrX.fa"]
    distinct = kmerfilt.info(kmerfilt.build("distinct", reference, "--type", "exact"))["kmers"]
    queried = bench.data.size(READS)[0] * (READ_LENGTH - K + 1)
    index = bench.scratch / "index.kmf"
    for form, rate in [(form, rate) for rate in RATES for form in APPROXIMATE] + [
        (form, "") for form in EXACT
    ]:
        options = ["--type", *form.split(), *(["--fpr", rate] if rate else [])]
        note(" ".join(options))
        built = bench.time(kmerfilt.build_job(index, reference, *options), budget=2.5)
        query = bench.time(kmerfilt.job("query", "-x", index, bench.data[READS]), budget=2.5)
        kmers, hits = kmerfilt.hits(index, bench.data["random.fa"])
        record = {
            "form": form,
            "rate": rate,
            "bits": 8 * index.stat().st_size / distinct,
            "measured": hits / kmers,
            "expected": kmerfilt.info(index)["fpr_expected"],
            "build_seconds": built.seconds,
            "build_peak": built.peak,
            "kmers_a_second": queried / query.seconds,
        }
        bench.results.put(" ".join(options), record)


def row(record: Record, default: Record) -> list[str]:
    rate = record["rate"]
    return [
        f"`{record['form']}`",
        rate or "–",
        figure(record["bits"]),
        f"{record['bits'] / -math.log2(float(rate)) - 1:.0%}" if rate else "–",
        figure(100 * record["measured"]),
        figure(100.0 * record["expected"]),
        f"{speed(record['build_seconds'] / default['build_seconds'])}×",
        megabytes(record["build_peak"]),
        f"{speed(record['kmers_a_second'] / default['kmers_a_second'])}×",
    ]


def tables(results: Results) -> dict[str, str]:
    """Speeds are over the first row's, which is the default: the suite `peers` has its own figures."""
    header = ["Type", "`--fpr`", "Bits per k-mer", "Over the bound", "False positives, %", "Expected, %"]
    header += ["Build time over the first row's", "Build, MB", "Query speed over the first row's"]
    records = list(results.records.values())
    return {"types": table(header, (row(record, records[0]) for record in records), text_columns=2)}
