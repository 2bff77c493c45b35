"""Type consumers as numbers: selection, profiles, distributions and peak tables."""
