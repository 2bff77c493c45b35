"""Freezes a small filled database for the upgrade test: `python -m tests.operations.freeze NAME`.

Run it once at each release. A frozen release is never written again.
With `--initial`, the state is each app's first migration rather than its newest.
"""

import gzip
import json
import os
import sys
from datetime import date
from pathlib import Path

RELEASES = Path(__file__).parent / "releases"


def read_release(path):
    return json.loads(gzip.decompress(path.read_bytes()))


def rows_of(cursor, table):
    cursor.execute(f"SELECT to_json(t)::text FROM {table} AS t")
    return [json.loads(row[0]) for row in cursor.fetchall()]


def fill():
    """Five households take 1 to 5 kWh an hour before noon, and thrice that after. One hour is corrected."""
    from django.core.files.base import ContentFile

    from clp.metering.operations import uploads
    from clp.settlement.operations import runs
    from tests.clp import support
    from tests.clp.settlement.support import local_hours, send_system_load
    from tests.support import make_user

    def upload(rows):
        file = ContentFile("\n".join(["meter,start,kWh", *rows]).encode(), "readings.csv")
        support.done(uploads.start(uploads.receive(make_user("dso"), [file], "page")).job)

    make_user("supplier", "alpha")
    support.load_register(
        [
            {"meter": f"H{n}", "tariff_group": 5, "annual_kwh": 17_520, "supplier": "alpha"}
            for n in range(1, 6)
        ]
    )
    hours = local_hours("2025-01-01", "2026-01-01")
    right = [
        f"H{n},{hour.isoformat()},{n if hour.hour < 12 else 3 * n}" for n in range(1, 6) for hour in hours
    ]
    upload([f"H1,{hours[0].isoformat()},2", *right[1:]])
    upload(right[:24])
    support.publish(support.build(support.open_cycle()))
    send_system_load("2025-10-01", "2025-10-02")
    runs.release(make_user("dso"), runs.calculate(make_user("dso"), date(2025, 10, 1), False), "A test.")


def _own_apps():
    from django.apps import apps
    from django.conf import settings

    return [app for app in apps.get_app_configs() if app.name in settings.PROJECT_APPS]


def own_state():
    """Each app's newest migration."""
    from django.db import connection
    from django.db.migrations.executor import MigrationExecutor

    graph = MigrationExecutor(connection).loader.graph
    return {app.label: leaf for app in _own_apps() for _label, leaf in graph.leaf_nodes(app.label)}


def own_rows():
    """The rows of each of our tables that has any."""
    from django.db import connection

    tables = {
        model._meta.db_table for app in _own_apps() for model in app.get_models(include_auto_created=True)
    }
    with connection.cursor() as cursor:
        rows = {
            table: rows_of(cursor, table)
            for table in sorted(tables & {*connection.introspection.table_names()})
        }
    return {table: own for table, own in rows.items() if own}


def main(name, only_first_migrations):
    import django
    from django.core.management import call_command
    from django.db import connection
    from django.db.migrations.executor import MigrationExecutor

    from portal.embedded.keeper import ensure_servers

    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
    django.setup()
    ensure_servers()
    call_command("migrate", verbosity=0)
    fill()
    state = own_state()
    if only_first_migrations:
        state = dict.fromkeys(state, "0001_initial")
        MigrationExecutor(connection).migrate(list(state.items()))
    with gzip.open(RELEASES / f"{name}.json.gz", "xt") as file:
        json.dump({"state": state, "tables": own_rows()}, file)


if __name__ == "__main__":
    main(sys.argv[1], "--initial" in sys.argv)
