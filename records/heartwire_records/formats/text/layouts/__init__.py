"""Text files that are known by their own marks, a tool to a module."""
