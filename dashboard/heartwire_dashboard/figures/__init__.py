"""Plotly figures as plain functions, shared by the live pages, review and reports."""
