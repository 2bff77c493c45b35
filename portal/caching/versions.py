"""The version of the rows that visitors see, table by table, and which tables a page reads."""

import math
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple

from django.apps import apps
from django.db import connection
from django.db.models import QuerySet
from django.db.models.expressions import RawSQL

from portal.declarations import declared

# By table. A version is a checksum, so it can only be compared for equality.
Versions = dict[str, int]


class VersionsQuery(NamedTuple):
    tables: list[str]  # of each column. Two apps may declare rows of one table
    sql: str
    parameters: list[Any]


def _checksum_sql(rows: QuerySet) -> tuple[str, tuple]:
    # PostgreSQL stamps a row with the transaction that wrote it, and moves it whenever it is updated.
    # So any insert, update or delete changes this sum, whether or not the site made it.
    table = connection.ops.quote_name(rows.model._meta.db_table)
    stamp = RawSQL(f"hashtextextended({table}.xmin::text || {table}.ctid::text, 0)", [])
    sql, parameters = rows.order_by().values(stamp=stamp).query.sql_with_params()
    return f"(SELECT coalesce(sum(stamp), 0) FROM ({sql}) AS shown)", parameters


@cache
def _versions_query() -> VersionsQuery:
    tables = []
    columns = []
    parameters: list[Any] = []
    for shown_rows in declared("public_pages", "shown_rows"):
        for rows in shown_rows():
            sql, own_parameters = _checksum_sql(rows)
            tables.append(rows.model._meta.db_table)
            columns.append(sql)
            parameters += own_parameters
    return VersionsQuery(tables, f"SELECT {', '.join(columns)}", parameters)


def _fetch_row(sql: str, parameters: list[Any] | None = None) -> tuple:
    with connection.cursor() as cursor:
        cursor.execute(sql, parameters)
        return cursor.fetchone()


def read_versions() -> Versions:
    query = _versions_query()
    versions = dict.fromkeys(query.tables, 0)
    for table, checksum in zip(query.tables, _fetch_row(query.sql, query.parameters), strict=True):
        versions[table] += int(checksum)
    return versions


class Reading(NamedTuple):
    at_s: float
    snapshot: str | None
    versions: Versions


class VersionWatcher:
    """Spares a busy process most readings of the versions. Threads may share one."""

    def __init__(self) -> None:
        self.last = Reading(-math.inf, None, {})

    def versions(self, *, lag_s: float = 0) -> Versions:
        """As they were at most `lag_s` ago."""
        last = self.last
        now_s = time.monotonic()
        if now_s - last.at_s < lag_s:
            return last.versions

        # A snapshot changes with every commit in the database, but not with a transaction's own writes.
        snapshot = None if connection.in_atomic_block else _fetch_row("SELECT pg_current_snapshot()::text")[0]
        is_unchanged = snapshot is not None and snapshot == last.snapshot
        versions = last.versions if is_unchanged else read_versions()
        self.last = Reading(now_s, snapshot, versions)
        return versions


@cache
def _all_tables() -> frozenset[str]:
    return frozenset(model._meta.db_table for model in apps.get_models(include_auto_created=True))


@contextmanager
def noting_tables() -> Iterator[set[str]]:
    """Gives a set that fills with the tables which this thread's queries name."""
    tables: set[str] = set()

    def note(execute: Callable[..., Any], sql: Any, *arguments: Any) -> Any:
        tables.update(_all_tables().intersection(re.findall(r"\w+", str(sql))))
        return execute(sql, *arguments)

    with connection.execute_wrapper(note):
        yield tables
