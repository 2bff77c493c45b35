"""Grouping customers by the shape of their load. Pure functions only: this is not a Django app."""
