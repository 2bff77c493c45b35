"""Tariff applications, reviews and consultations."""
