"""Genomes and reads that reach the corners of the match rule."""

from oracle import reverse_complement
from support import bases


def genome(rng, length=3000):
    """Random bases, with repeats of several periods among them."""
    repeats = (bases(rng, period) * (120 // period) for period in (1, 2, 9, 20, 26))
    return "".join(bases(rng, length // 5) + repeat for repeat in repeats)


def fragment(rng, source, length):
    start = rng.randrange(len(source) - length + 1)
    piece = source[start : start + length]
    return piece if rng.random() < 0.5 else reverse_complement(piece)


def reads(rng, sources, count):
    """Patchworks of the sources, other bases and breaks, from empty to a few hundred bases."""
    made = []
    for number in range(count):
        pieces = []
        for _ in range(rng.choice((0, 1, 1, 1, 2, 3, 5))):
            length = rng.choice((1, 10, 30, 31, 37, 38, 39, 70, 71, rng.randrange(150)))
            piece = fragment(rng, rng.choice(sources), length) if rng.random() < 0.6 else bases(rng, length)
            pieces.append(piece + rng.choice(("", "", "", "N", "A")))
        sequence = "".join(pieces)
        spellings = (sequence, sequence, sequence.lower(), sequence.replace("T", "U"))
        made.append((f"r{number} sample=x", rng.choice(spellings)))
    return made


def sam(records, header="@HD\tVN:1.6\n", flags=(4,), tags=""):
    """Unaligned reads, which take the flags in turn."""
    lines = (
        f"{title.split()[0]}\t{flags[number % len(flags)]}\t*\t0\t0\t*\t*\t0\t0\t"
        f"{sequence or '*'}\t{'I' * len(sequence) or '*'}{tags}\n"
        for number, (title, sequence) in enumerate(records)
    )
    return header + "".join(lines)
