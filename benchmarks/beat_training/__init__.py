"""Trains the networks of `heartwire_pipeline.beats`. Run `python -m benchmarks.beat_training.train`."""
