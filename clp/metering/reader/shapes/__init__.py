"""Unusual shapes of a file, each turned into the ordinary table that the rest of the reader knows."""
