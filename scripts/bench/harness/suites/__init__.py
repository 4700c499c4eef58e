"""A module a suite. Each has run(bench), which measures, and tables(results), which reports."""
