"""Allowed revenue, network charges and retail tariffs."""
