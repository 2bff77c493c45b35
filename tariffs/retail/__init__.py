"""Retail tariffs and their impact on bills."""
