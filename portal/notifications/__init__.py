"""Messages to users, in the site and by email. See `operations.notify`."""
