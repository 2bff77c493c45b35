"""Type consumers."""
