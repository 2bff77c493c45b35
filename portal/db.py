"""What PostgreSQL guarantees for us."""

import json
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from django.core.serializers.json import DjangoJSONEncoder
from django.db import DatabaseError, InterfaceError, connection, migrations, models, transaction

from portal.text import Text


def append_only(table: str) -> migrations.RunSQL:
    """A migration step after which the database refuses to change or delete the table's rows.

    The one exception is the column that `portal.audit.operations.redact` opens for one statement.
    """
    return migrations.RunSQL(
        [
            """CREATE OR REPLACE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
            DECLARE opened text[] := string_to_array(current_setting('ngarkesa.redacting', true), '.');
            BEGIN
            IF TG_OP = 'UPDATE' AND opened[1] = TG_TABLE_NAME
                AND to_jsonb(NEW) - opened[2] = to_jsonb(OLD) - opened[2] THEN RETURN NEW; END IF;
            RAISE restrict_violation USING MESSAGE = TG_TABLE_NAME || ' is append-only'; END $$""",
            f"CREATE TRIGGER append_only BEFORE UPDATE OR DELETE ON {table} "
            "FOR EACH ROW EXECUTE FUNCTION refuse_change()",
        ],
        f"DROP TRIGGER append_only ON {table}",
    )


def discardable(table: str) -> migrations.RunSQL:
    """A migration step that lets `discarding` delete rows of an append-only table."""
    refuse = "EXECUTE FUNCTION refuse_change()"
    unless_discarding = "WHEN (current_setting('ngarkesa.discarding', true) IS DISTINCT FROM 'on')"
    return migrations.RunSQL(
        [
            f"CREATE OR REPLACE TRIGGER append_only BEFORE UPDATE ON {table} FOR EACH ROW {refuse}",
            f"CREATE TRIGGER kept BEFORE DELETE ON {table} FOR EACH ROW {unless_discarding} {refuse}",
        ],
        [
            f"DROP TRIGGER kept ON {table}",
            f"CREATE OR REPLACE TRIGGER append_only BEFORE UPDATE OR DELETE ON {table} FOR EACH ROW {refuse}",
        ],
    )


@contextmanager
def discarding() -> Iterator[None]:
    """Within it, a draft that nothing rests on can be deleted from tables that are `discardable`."""
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.execute("SELECT set_config('ngarkesa.discarding', 'on', true)")
        yield
        cursor.execute("SELECT set_config('ngarkesa.discarding', '', true)")


def stored_as_is(table: str, column: str) -> migrations.RunSQL:
    """A migration step that keeps PostgreSQL from trying to compress packed numbers again."""
    return migrations.RunSQL(
        f"ALTER TABLE {table} ALTER {column} SET STORAGE EXTERNAL", migrations.RunSQL.noop
    )


def lock_until_commit(name: str, *, shared: bool = False) -> None:
    """Wait for, then hold, a named lock until the current transaction ends."""
    function = "pg_advisory_xact_lock_shared" if shared else "pg_advisory_xact_lock"
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT {function}(%s)", [zlib.crc32(name.encode())])


@contextmanager
def holding_lock(name: str) -> Iterator[None]:
    """Wait for, then hold, a named lock across transactions. It also ends with the connection."""
    key = zlib.crc32(name.encode())
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_lock(%s)", [key])
    try:
        yield
    finally:
        with suppress(DatabaseError, InterfaceError), connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_unlock(%s)", [key])


@contextmanager
def lock_if_free(name: str) -> Iterator[bool]:
    """Hold a named lock across transactions, unless another has it. Says whether it was free."""
    key = zlib.crc32(name.encode())
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_try_advisory_lock(%s)", [key])
        was_free = cursor.fetchone()[0]
    try:
        yield was_free
    finally:
        if was_free:
            with suppress(DatabaseError, InterfaceError), connection.cursor() as cursor:
                cursor.execute("SELECT pg_advisory_unlock(%s)", [key])


def as_json(data: Any) -> Any:
    """The data as it will read when it comes back from a JSON column."""
    return json.loads(json.dumps(data, cls=DjangoJSONEncoder, allow_nan=False))


class MessageField(models.JSONField):
    """Stores a `Text`, or a list of them, so that each reader gets it in their own language."""

    def from_db_value(self, value: Any, expression: Any, connection: Any) -> Any:
        return self.to_python(super().from_db_value(value, expression, connection))

    def to_python(self, value: Any) -> Any:
        if isinstance(value, list):
            return [self.to_python(item) for item in value]
        return Text.from_json(value) if isinstance(value, dict) else value

    def get_prep_value(self, value: Any) -> Any:
        if isinstance(value, list):
            return [self.get_prep_value(item) for item in value]
        return value.to_json() if isinstance(value, Text) else value

    def value_to_string(self, obj: models.Model) -> Any:
        return self.get_prep_value(self.value_from_object(obj))
