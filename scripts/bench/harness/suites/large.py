"""The targets on a 3.1 Gb genome, and one genome of more than 2^32 k-mers."""

import filecmp
from dataclasses import replace

from ..bench import Bench
from ..datasets import HUGE, K
from ..markdown import figure, speed, table
from ..programs import Deacon, Ours, Screener
from ..results import Results
from ..scorecard import Scorecard, seconds
from ..shell import remove
from ..timing import Timing

RATES = {
    "*read*": "A `--part` that has no shard to fill",
    "*hash*": "The further time of a part that has one",
    "*fill*": "The rest of the whole build's time, writing included",
}


def run(bench: Bench) -> None:
    card = Scorecard(bench)
    ours, deacon = (program(bench, bench.data["big.fa"]) for program in (Ours, Deacon))
    built, theirs = bench.race(*ours.build_jobs(), *deacon.build_jobs())
    card.faster("`build`: speed over Deacon's", built, theirs, 1.5)
    card.memory_beyond("`build`: memory beyond the index", built.peak, ours.index, 1200)
    stage_rates(card, ours, built)
    card.no_false_negative("3.1 Gb", ours.index, "big-sample.fa", "chrX.fa")
    card.false_positives("3.1 Gb", ours.index, "near-big.fa")
    screening(card, ours, deacon)
    remove(deacon.folder)
    bounded_build(card, ours, "bloom", built)
    bounded_build(card, ours, "static", None)
    remove(ours.folder)
    past_32_bits(card)


def stage_rates(card: Scorecard, ours: Screener, whole: Timing) -> None:
    """For the estimate of larger builds. With more parts than shards, the first part has none."""
    bench, part = card.bench, card.bench.scratch / "part.kmf"
    shards = bench.kmerfilt.info(ours.index)["shards"]
    jobs = [bench.kmerfilt.build_job(part, ours.reference, "--part", f"1/{n}") for n in (2 * shards, shards)]
    read, hashed = (timing.seconds for timing in bench.race(*jobs, budget=25))
    gigabases = ours.reference.stat().st_size / 1e9  # Line ends are a sixtieth of that.
    for name, spent in zip(RATES, (read, hashed - read, whole.seconds - hashed), strict=True):
        card.tell(name, gigabases / spent, " Gb/s")


def tables(results: Results) -> dict[str, str]:
    rows = ([name, source, speed(results.records[name]["value"])] for name, source in RATES.items())
    return {"rates": table(["Rate", "From", "Gb per second"], rows, text_columns=2)}


def screening(card: Scorecard, ours: Screener, deacon: Screener) -> None:
    bench = card.bench
    jobs = [
        program.job(bench.data[reads]) for reads in ("mixed.fq", "one-read.fq") for program in (ours, deacon)
    ]
    whole, their_whole, loading, their_loading = bench.race(*jobs, budget=75)
    card.faster("`filter`: speed over Deacon's", whole, their_whole, 5)
    card.faster(
        "`filter`: speed over Deacon's, loading left out",
        replace(whole, seconds=whole.seconds - loading.seconds),
        replace(their_whole, seconds=their_whole.seconds - their_loading.seconds),
        2,
    )
    card.memory_beyond("`filter`: memory beyond the index", whole.peak, ours.index, 150)
    card.hold("Opening and verifying the index", loading.seconds, "<", 1, " s", "`filter` of one read")
    lookup = bench.kmerfilt.job("query", "-x", ours.index, "--no-verify", "--seq", ("ACGGT" * K)[:K])
    card.hold("`query --no-verify --seq`", bench.time(lookup, budget=1).seconds, "<", 0.1, " s")


def bounded_build(card: Scorecard, ours: Screener, kind: str, free: Timing | None) -> None:
    """`free` is the time of a build without a limit, if `ours.index` is such a build of this type."""
    bench, index = card.bench, card.bench.scratch / "bounded.kmf"
    free = free or bench.time(bench.kmerfilt.build_job(ours.index, ours.reference, "--type", kind))
    bounded = bench.time(
        bench.kmerfilt.build_job(index, ours.reference, "--type", kind, "--max-memory", "1G")
    )
    name = f"`{kind}`, `--max-memory 1G`"
    card.hold(f"{name}: peak memory", bounded.peak / 1e6, "<", 1000, " MB")
    card.within(f"{name}: time over that without", bounded, free, 3)
    differs = not filecmp.cmp(index, ours.index, shallow=False)
    card.hold(f"{name}: different indexes, with and without", 1 + differs, "=", 1)
    remove(index)


def past_32_bits(card: Scorecard) -> None:
    bench, index = card.bench, card.bench.scratch / "huge.kmf"
    built = bench.time(replace(bench.kmerfilt.build_job(index, "-"), feed=bench.data.generator(HUGE)))
    name = f"{HUGE.bases / 1e9:g} Gb from a pipe"
    detail = f"built in {seconds(built)} and {figure(built.peak / 1e9)} GB"
    card.hold(f"{name}: k-mers, as estimated", bench.kmerfilt.info(index)["kmers"], ">", 2**32, detail=detail)
    card.hold(f"{name}: bytes", index.stat().st_size, ">", 2**32)
    card.no_false_negative(name, index, "huge-sample.fa")
    card.false_positives(name, index, "near-huge.fa")
