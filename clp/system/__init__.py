"""The load of the distribution system as a whole."""
