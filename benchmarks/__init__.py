"""Benchmarks on seeded, made-up data. Run `python -m benchmarks --help`."""
