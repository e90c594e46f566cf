"""Trains the networks of `pipeline.beats`. Run `python -m benchmarks.beat_training.train`."""
