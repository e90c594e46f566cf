"""Runs each stage on the data sets and scores it, for tests and benchmarks alike."""
