"""What the system load and the weather share: series that arrive in layers, the later covering the earlier.

This is not a Django app. Its models are abstract.
"""
