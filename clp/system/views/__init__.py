"""Pages of the system load and of its analyses."""
