"""One private point for each group of a table."""
