"""Lets one stage of a long job work while the next is busy or waits for the database."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

T = TypeVar("T")
_END: Any = object()


@contextmanager
def one_ahead(items: Iterator[T]) -> Iterator[Iterator[T]]:
    """The same items and errors, each made on a thread during the use of the one before it.

    That thread has no part in the caller's transaction, so `items` must not use the database.
    """
    with ThreadPoolExecutor(1) as thread:

        def in_turn() -> Iterator[T]:
            coming = thread.submit(next, items, _END)
            while (item := coming.result()) is not _END:
                coming = thread.submit(next, items, _END)
                yield item

        yield in_turn()
