"""Dated regulatory numbers."""
