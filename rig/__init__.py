"""Drives the real product for tests and benchmarks: its processes, a pseudo-terminal and a browser."""
