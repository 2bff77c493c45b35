"""Each module has `run(folder)`, which yields measures. One with `BY_DEFAULT = False` must be named."""
