"""Changes to the stored readings: `store` writes layers, `uploads` and `edits` decide what to write."""
