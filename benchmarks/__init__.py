"""Measured error, calls and time. docs/benchmarks.md has the headline figures."""
