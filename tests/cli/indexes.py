"""What the tests of building and changing indexes share."""

import json
from collections import Counter

from support import Case, fasta

COUNTING = ("bloom", "quotient", "exact")
COMPLEMENT = str.maketrans("ACGT", "TGCA")


def count_kmers(sequences, k=31, stranded=False):
    kmers = (s[i : i + k] for s in sequences for i in range(len(s) - k + 1))
    return Counter(x if stranded else min(x, x.translate(COMPLEMENT)[::-1]) for x in kmers if "N" not in x)


class IndexCase(Case):
    def sequences(self, name, *sequences):
        return self.write(name, fasta(enumerate(sequences)))

    def build(self, *arguments, **options):
        self.call("build", "-o", "built.kmf", *arguments, **options)
        return self.read("built.kmf")

    def info(self, index="built.kmf"):
        return json.loads(self.call("info", "--json", index).stdout)

    def dump(self, index="built.kmf"):
        rows = [line.split("\t") for line in self.call("dump", index).stdout.decode().splitlines()]
        self.assertEqual(len(rows), len(dict(rows)))
        return {kmer: int(count) for kmer, count in rows}

    def hits(self, reads, index="built.kmf"):
        """The k-mers of a file, and how many of them are hits."""
        self.call("query", "-x", index, reads, "-o", "/dev/null", "--summary", "summary.json")
        summary = json.loads(self.read("summary.json"))
        return summary["kmers"], summary["hits"]

    def assert_holds(self, reads, index="built.kmf"):
        kmers, hits = self.hits(reads, index)
        self.assertGreater(kmers, 0)
        self.assertEqual(hits, kmers)

    def large_genome(self, name="large.fa", length=2_300_000):
        """Enough k-mers for four shards."""
        sequence = self.rng.randbytes(length).translate(b"ACGT" * 64).decode()
        return self.sequences(name, sequence), sequence
