"""Benchmarks, and the evaluation of the paper."""
