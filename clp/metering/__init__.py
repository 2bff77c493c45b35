"""Meter files and the readings stored from them."""
