"""The peer of an import: PostgreSQL's COPY into a table with a keyed row for each reading."""

from pathlib import Path

from django.db import connection

from benchmarks import data
from benchmarks.measure import best_seconds
from portal.bulk import fetch_rows

TABLE = "CREATE TABLE rows (meter text, start timestamptz, kwh float8, PRIMARY KEY (meter, start))"


def _copy(path: Path) -> None:
    with (
        connection.cursor() as cursor,
        cursor.copy("COPY rows FROM STDIN (FORMAT csv, HEADER)") as sink,
        path.open("rb") as file,
    ):
        while chunk := file.read(1 << 20):
            sink.write(chunk)


def copy_seconds(path: Path, repeats: int = 3) -> float:
    """The best of some runs, each into an empty table."""
    seconds = []
    for _ in range(repeats):
        fetch_rows(TABLE)
        data.settle()
        seconds.append(best_seconds(lambda: _copy(path), 1))
        fetch_rows("DROP TABLE rows")
    return min(seconds)
