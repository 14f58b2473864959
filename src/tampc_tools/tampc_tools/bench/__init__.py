"""Benchmarks: success rates, speed, and the learning of the representation."""
