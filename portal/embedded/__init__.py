"""PostgreSQL, Valkey, web server and workers as local processes."""
