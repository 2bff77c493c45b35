"""Actual and normative network losses."""
