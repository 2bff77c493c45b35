"""Lets one stage of a long job work while the next is busy or waits for the database."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

T = TypeVar("T")
_END: Any = object()


@contextmanager
def one_ahead(items: Iterator[T], count: int = 1) -> Iterator[Iterator[T]]:
    """The same items and errors, made on a thread from now on, up to `count` ahead of the one in use.

    That thread has no part in the caller's transaction, so `items` must not use the database.
    """
    with ThreadPoolExecutor(1) as thread:
        coming = deque(thread.submit(next, items, _END) for _ in range(count))

        def in_turn() -> Iterator[T]:
            while (item := coming.popleft().result()) is not _END:
                coming.append(thread.submit(next, items, _END))
                yield item

        yield in_turn()
