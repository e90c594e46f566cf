"""Makes the parts of the manual that come from the product: its reference pages and its pictures."""

from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"
