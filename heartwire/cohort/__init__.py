"""Analyses many files: on every core, or on a Dask cluster."""
