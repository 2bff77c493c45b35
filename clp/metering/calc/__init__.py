"""Readings as arrays: their form, packing, layers and checks."""
