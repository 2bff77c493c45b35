"""Article 7, from readings to typical days and years."""
