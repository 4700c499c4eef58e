"""The sensitive rule, written from docs/rules.md."""

import itertools
from dataclasses import dataclass, replace

from oracle import Oracle, reverse_complement

BASES = "ACGT"


def least(holds):
    return next(n for n in itertools.count() if holds(n))


@dataclass(frozen=True)
class Tally:
    """A stretch on its way. `path` and `at` are as the walk meets them, so reversed when it goes left."""

    path: str
    at: int
    score: int
    edits: int
    eightmers: frozenset
    simple: int  # The 8-mers that repeat one or two bases, less the others.


def eightmers_of(bases):
    return [bases[at : at + 8] for at in range(len(bases) - 7)]


def simplicity(eightmer):
    return 1 if eightmer == eightmer[:2] * 4 else -1


class SensitiveOracle(Oracle):
    """`holds` says whether the index has a k-mer's key. By default it has no false positives."""

    def __init__(self, references, k=31, stranded=False, fpr=0, holds=None):
        super().__init__(references, k, stranded)
        self.fpr = fpr
        self.holds = holds or self.counts.__contains__

    def hit(self, word):
        return any(self.holds(key) for _, key in self.keys(word))

    def times_fpr(self, value, n):
        for _ in range(n):
            value *= self.fpr
        return value

    def demands(self, length, min_score):
        likeness = least(lambda n: length * 2**33 / 4**n <= 1e-6)
        safe = max(likeness, self.k - 1 + least(lambda n: self.times_fpr(length, n) <= 1e-6))
        seed = max(
            1 if length < 80 else 3 if self.k < 31 else 2,
            least(lambda n: self.times_fpr(1, n) <= 0.02),
            9 - self.k,
        )
        score = min_score or max(safe - 7, min(12 + length // 3, likeness + 4))
        whole = -(-9 * length // 10)
        return seed, score, whole if length >= 50 and whole >= safe else None

    def walk(self, read, tally, limit, way):
        """Yields the tally at each new best score. `way` is 1, or -1 for a reversed read."""

        def follows(path, bases):
            """How many of the bases in turn make a hit."""
            return least(lambda n: n == len(bases) or not self.hit((path + bases[: n + 1])[-self.k :][::way]))

        def taking(tally, base, passed, score):
            path = tally.path[-64:] + base
            counts = base and len(tally.eightmers) < 400  # By then it has matched, and copying is slow.
            eightmers = tally.eightmers | {path[-8:][::way]} if counts else tally.eightmers
            simple = tally.simple + (simplicity(path[-8:]) if base else 0)
            edits = tally.edits + (score < 0)
            return Tally(path, tally.at + passed, tally.score + score, edits, eightmers, simple)

        best, earlier_edits = tally.score, tally.edits
        while tally.at < limit:
            ahead = read[tally.at : min(tally.at + 5, limit)]
            if follows(tally.path, ahead[0]):
                tally = taking(tally, ahead[0], 1, 1)
                if tally.score > best:
                    best = tally.score
                    yield tally
                continue
            ways_on = [base for base in BASES if follows(tally.path, base)]
            if not ways_on or tally.score - 3 <= best - 12 or tally.edits - earlier_edits == 16:
                return
            edits = [*((base, 1) for base in ways_on), ("", 1), *((base, 0) for base in ways_on)]
            base, passed = max(edits, key=lambda edit: follows(tally.path + edit[0], ahead[edit[1] :][:4]))
            tally = taking(tally, base, passed, -3)

    def stretches(self, sequence, min_score=None, min_complexity=None):
        """The start and end of each matching stretch."""
        read = sequence.upper().replace("U", "T")
        backwards, length = read[::-1], len(read)
        seed, score, whole = self.demands(length, min_score)
        hits = {at for at, key in self.keys(read) if self.holds(key)}
        floor = passed = 0

        def evidence(tally):
            is_long = tally.score >= 100 and 10 * tally.score >= 7 * length
            return len(tally.eightmers) - 4 * tally.edits + 15 * is_long

        def is_whole(tally):
            if not whole or tally.score < whole or min_complexity == 0:
                return whole and tally.score >= whole
            halves = sum(2 - (reverse_complement(word) in tally.eightmers) for word in tally.eightmers)
            return tally.simple <= 0 and self.times_fpr(1, halves // 2) <= 2e-6

        def matches(tally):
            varied = len(tally.eightmers) >= min(min_complexity or 0, 200)
            return varied and (evidence(tally) >= score or is_whole(tally))

        for first in sorted(hits):
            if first < passed or not hits.issuperset(range(first, first + seed)):
                continue
            bases = read[first : first + seed - 1 + self.k]
            words = eightmers_of(bases)
            simple = sum(map(simplicity, words))
            right = [Tally(bases, first + len(bases), len(bases), 0, frozenset(words), simple)]
            right += self.walk(read, right[0], length, 1)
            left = [replace(right[-1], path=bases[::-1], at=length - first)]
            left += self.walk(backwards, left[0], length - floor, -1)
            start, end = length - left[-1].at, right[-1].at
            many = min_complexity if min_complexity and min_complexity > 200 else 0
            if any(map(matches, right + left)) and len(set(eightmers_of(read[start:end]))) >= many:
                yield start, end
            floor, passed = max(floor, end - 64), end - self.k + 1

    def covered(self, sequence, min_match=None, min_complexity=None, min_score=None):
        walked = self.stretches(sequence, min_score, min_complexity)
        positions = {at for start, end in walked for at in range(start, end)}
        if self.k < 31 and not min_match:
            if len(sequence) < 31:
                return positions
            min_match = 38
            min_complexity = min(len(sequence), 38) - 8 if min_complexity is None else min_complexity
        return positions | super().covered(sequence, min_match, min_complexity)
