"""Fuzzing of the parsers that we wrote: `python -m benchmarks.fuzz --help`."""
