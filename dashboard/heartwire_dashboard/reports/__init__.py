"""Reports: one description of the content, written as HTML or as PDF."""
