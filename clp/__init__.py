"""Characteristic load profiles, from the register to supplier loads."""
