"""The system load, and what the groups of a cycle contribute to it (Art. 16.2.3 to 16.2.5)."""
