"""Heartwire."""
