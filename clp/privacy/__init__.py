"""Personal data (Art. 14): export and erasure."""
