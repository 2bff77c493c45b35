"""Many rows into and out of PostgreSQL at the speed of COPY."""

import io
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
from django.db import connection, models
from numpy.typing import NDArray
from psycopg import Cursor, sql

ROWS_AT_ONCE = 50_000
# PostgreSQL's binary form of an array of one dimension.
ARRAY_HEADER_BYTES = 20
ARRAY_ELEMENT = np.dtype([("size", ">i4"), ("value", ">i8")])


def _copy_from(model: type[models.Model], columns: Iterable[str], form: str) -> sql.Composed:
    names = sql.SQL(", ").join(map(sql.Identifier, columns))
    return sql.SQL("COPY {} ({}) FROM STDIN (FORMAT {})").format(
        sql.Identifier(model._meta.db_table), names, sql.SQL(form)
    )


def copy_frame(model: type[models.Model], frame: pd.DataFrame) -> None:
    """Insert a frame whose columns are named as the table's. Missing becomes NULL; empty text stays text."""
    table = pa.Table.from_pandas(frame, preserve_index=False)
    with connection.cursor() as cursor, cursor.copy(_copy_from(model, frame.columns, "csv")) as copy:
        for batch in table.to_batches(ROWS_AT_ONCE):
            out = io.BytesIO()
            pa.csv.write_csv(batch, out, pa.csv.WriteOptions(include_header=False))
            copy.write(out.getbuffer())


def copy_rows(model: type[models.Model], types: Mapping[str, str], rows: Iterable[Sequence[Any]]) -> None:
    """Insert rows in binary form. `types` maps each column to its PostgreSQL type."""
    with connection.cursor() as cursor, cursor.copy(_copy_from(model, types, "binary")) as copy:
        copy.set_types(list(types.values()))
        for row in rows:
            copy.write_row(row)


def copy_models(model: type[models.Model], instances: Iterable[models.Model]) -> None:
    """As `bulk_create` for plain rows with large binary fields, which that would send as hexadecimal text."""
    fields = [field for field in model._meta.concrete_fields if not field.primary_key]
    types = {str(field.column): str(field.db_type(connection)).partition("(")[0] for field in fields}
    copy_rows(model, types, ([getattr(row, field.attname) for field in fields] for row in instances))


def integer_array(numbers: Iterable[int]) -> str:
    """A parameter for `%s::bigint[]` and the like. The driver takes ten times as long over a list."""
    return "{" + ",".join(map(str, numbers)) + "}"


def fetch_rows(query: str, params: Any = None) -> list[tuple[Any, ...]]:
    """Rows in binary form, which spares packed arrays a trip through hexadecimal text."""
    connection.ensure_connection()
    with connection.wrap_database_errors, Cursor(connection.connection) as cursor:
        cursor.execute(query, params, binary=True, prepare=False)
        return cursor.fetchall() if cursor.description else []


def integers_of(sent: bytes | None) -> NDArray[np.int64]:
    """What `array_send` gives for a `bigint[]` without nulls. The driver would make an object of each."""
    if not sent or len(sent) <= ARRAY_HEADER_BYTES:
        return np.zeros(0, np.int64)
    return np.frombuffer(sent, ARRAY_ELEMENT, offset=ARRAY_HEADER_BYTES)["value"].astype(np.int64)


def fetch_integers(query: str, params: Any, column_count: int) -> list[NDArray[np.int64]]:
    """The columns of a query that gives many rows of whole numbers, and no nulls."""
    names = [f"column_{number}" for number in range(column_count)]
    arrays = ", ".join(f"array_send(array_agg({name}::bigint))" for name in names)
    [columns] = fetch_rows(f"SELECT {arrays} FROM ({query}) AS given ({', '.join(names)})", params)
    return [integers_of(column) for column in columns]


def fetch_frame(query: str, params: Sequence[Any], types: Mapping[str, pa.DataType]) -> pd.DataFrame:
    """A query's rows as a frame with the columns of `types`."""
    out = io.BytesIO()
    # Only PostgreSQL's operations have this, and COPY takes no parameters of its own.
    compose = connection.ops.compose_sql  # type: ignore[attr-defined]
    statement = compose(f"COPY ({query}) TO STDOUT (FORMAT csv)", params)
    with connection.cursor() as cursor, cursor.copy(statement) as copy:
        for chunk in copy:
            out.write(chunk)
    table = pa.schema(types).empty_table()
    if out.tell():
        table = pa.csv.read_csv(
            pa.BufferReader(out.getbuffer()),
            pa.csv.ReadOptions(column_names=list(types)),
            pa.csv.ParseOptions(newlines_in_values=True),
            pa.csv.ConvertOptions(
                column_types=types, null_values=[""], true_values=["t"], false_values=["f"]
            ),
        )
    return table.to_pandas(date_as_object=False, types_mapper={pa.bool_(): pd.BooleanDtype()}.get)


def reserve_ids(model: type[models.Model], count: int) -> range:
    """Primary keys for `count` new rows. The caller holds a lock against other writers of the table."""
    if not count:
        return range(0)
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT setval(name, nextval(name) + %s - 1) FROM pg_get_serial_sequence(%s, 'id') AS name",
            [count, model._meta.db_table],
        )
        last = cursor.fetchone()[0]
    return range(last - count + 1, last + 1)
