"""Hourly loads of suppliers."""
