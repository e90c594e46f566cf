"""Trains the wave delineator."""
