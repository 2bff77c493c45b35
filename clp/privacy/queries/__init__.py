"""Reading what is kept about a customer."""
