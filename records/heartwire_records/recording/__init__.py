"""The .hw recording: one SQLite file of samples, events and gaps."""
