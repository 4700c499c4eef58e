"""The CPU path in $KMERFILT_CPU gives the oracle's answers. Other tests try whichever paths the CPU has.
This one is run for each path that was compiled, so that one which this CPU cannot run shows as skipped."""

import os

import samples
from oracle import Oracle
from support import TYPES, Case, fastq, table


class CpuPath(Case):
    def test_every_type_gives_the_oracles_answers(self):
        refusal = self.call("info", "missing.kmf", status=None).stderr
        if b"cannot run that path" in refusal:
            self.skipTest(f"this CPU cannot run {os.environ['KMERFILT_CPU']}")
        genome = samples.genome(self.rng)
        reads = samples.reads(self.rng, [genome], 100)
        self.write("reads.fq", fastq(reads))
        expected = Oracle([genome]).rows(reads)
        for kind in TYPES:
            self.index("g.kmf", [genome], "--type", kind, "-e", "1e-6")
            self.assertEqual(table(self.call("query", "reads.fq").stdout), expected)
