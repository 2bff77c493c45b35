"""The pictures of the docs. `scripts/screenshots` makes them all."""
