"""Measured error, calls and time. docs/benchmarks.md describes each section."""
