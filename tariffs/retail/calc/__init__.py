"""Tariffs as numbers: their definition, the pricing engine, impact and the checks on an application."""
