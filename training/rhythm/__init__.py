"""Trains and scores the detector of atrial fibrillation."""
