"""Where samples come from: `table.py` lists the sources."""
