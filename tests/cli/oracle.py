"""The match rule, stated plainly, for an index with no false positives."""

import itertools
from collections import Counter

COMPLEMENT = str.maketrans("ACGTU", "TGCAA")


def reverse_complement(sequence):
    return sequence.translate(COMPLEMENT)[::-1]


class Oracle:
    def __init__(self, references, k=31, stranded=False):
        self.k, self.stranded = k, stranded
        self.counts = Counter(key for sequence in references for _, key in self.keys(sequence))

    def keys(self, sequence):
        """The position, from 0, and the key of each k-mer."""
        sequence = sequence.upper().replace("U", "T")
        for at in range(len(sequence) - self.k + 1):
            word = sequence[at : at + self.k]
            if not word.strip("ACGT"):
                yield at, word if self.stranded else min(word, reverse_complement(word))

    def covered(self, sequence, min_match=None, min_complexity=None):
        """The positions that lie in a matching stretch."""
        least = min(min_match or self.k + 7, len(sequence))
        if min_complexity is None:
            min_complexity = min(24, -(-3 * max(least - 7, 0) // 4))
        plain = sequence.upper().replace("U", "T")
        hits = [at for at, key in self.keys(sequence) if key in self.counts]
        positions = set()
        for _, run in itertools.groupby(enumerate(hits), lambda pair: pair[1] - pair[0]):
            starts = [at for _, at in run]
            stretch = range(starts[0], starts[-1] + self.k)
            eightmers = {plain[at : at + 8] for at in stretch[:-7]}
            if len(stretch) >= least and len(eightmers) >= min_complexity:
                positions.update(stretch)
        return positions

    def row(self, name, sequence, min_cover=0, **rule):
        keys = [key for _, key in self.keys(sequence)]
        covered = len(self.covered(sequence, **rule))
        match = covered > 0 and covered / len(sequence) >= min_cover
        return name, len(sequence), len(keys), sum(key in self.counts for key in keys), covered, int(match)

    def matches(self, sequence, **rule):
        return self.row("", sequence, **rule)[-1] == 1

    def rows(self, records, **rule):
        header = ("name", "length", "kmers", "hits", "covered", "match")
        return [header, *(self.row(name_of(title), sequence, **rule) for title, sequence in records)]

    def kmer_rows(self, records, ceiling=1):
        rows = [("name", "position", "kmer", "count")]
        for title, sequence in records:
            for at, key in self.keys(sequence):
                word = sequence[at : at + self.k].upper()
                rows.append((name_of(title), at + 1, word, min(self.counts[key], ceiling)))
        return rows

    def bed_rows(self, records, **rule):
        rows = []
        for title, sequence in records:
            covered = self.covered(sequence, **rule)
            starts = sorted(at for at in covered if at - 1 not in covered)
            ends = sorted(at + 1 for at in covered if at + 1 not in covered)
            rows += [(name_of(title), *interval) for interval in zip(starts, ends, strict=True)]
        return rows


def name_of(title):
    return title.replace("\t", " ").partition(" ")[0]
