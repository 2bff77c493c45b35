"""Traced calculations and their stored records."""
