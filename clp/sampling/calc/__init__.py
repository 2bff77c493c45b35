"""Stratified random sampling (Art. 8 and 9): frame → strata → size and allocation → draw."""
