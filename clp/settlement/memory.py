"""Keeps a national run within a worker's memory."""

import ctypes
from contextlib import suppress

import pyarrow as pa


def give_back_memory() -> None:
    """Return to the system what a step has freed. Arrow and each thread would keep theirs for later."""
    pa.default_memory_pool().release_unused()
    # Only the GNU C library has this function.
    with suppress(AttributeError, OSError):
        ctypes.CDLL(None).malloc_trim(0)
