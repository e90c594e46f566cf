"""Trains the networks of `heartwire_pipeline.beats`. Run `python -m training.beats.train`."""
