"""Metering points and their profile groups."""
