"""Turns samples into meaning: causal stages, and analyses of a finished series."""
