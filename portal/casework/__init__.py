"""Filings and their review. Apps declare `kinds` of case and `obligations`, and call `operations`."""
