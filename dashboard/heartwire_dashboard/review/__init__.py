"""What stands behind the Review page: its files, its edits and its routes."""
