"""One writer for each form that can be exported."""
