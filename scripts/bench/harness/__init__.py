"""The benchmark of kmerfilt beside its peers. docs/benchmarks.md gives the method."""
