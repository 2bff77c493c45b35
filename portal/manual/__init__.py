"""Serves the manual in docs/ as pages of the site, and links each page to its part of it."""
