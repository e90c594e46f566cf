"""Finds beats, labels them and judges the signal's quality."""
