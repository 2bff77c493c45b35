"""The sector revenue model and network charges."""
