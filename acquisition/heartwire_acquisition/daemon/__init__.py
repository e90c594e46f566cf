"""The acquisition daemon: reads a source, records it, and keeps the bus."""
