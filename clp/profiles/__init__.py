"""Measurement cycles, load profiles and their publications."""
