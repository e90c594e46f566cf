"""Trains the waveform network."""
