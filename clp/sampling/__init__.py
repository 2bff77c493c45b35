"""Sampling plans and the reports on a cycle."""
