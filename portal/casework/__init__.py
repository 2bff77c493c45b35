"""Filings that one side submits and the other decides."""
