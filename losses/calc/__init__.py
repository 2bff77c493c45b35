"""The methods, as pure functions."""
