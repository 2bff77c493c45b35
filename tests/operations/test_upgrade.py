"""Rows as an earlier release wrote them, put in by SQL at that release's migrations, then upgraded."""

import json
from collections import Counter
from datetime import UTC, datetime, timedelta
from io import StringIO

import pytest
from django.contrib.contenttypes.models import ContentType
from django.core.management import call_command
from django.core.management.color import no_style
from django.db import IntegrityError, connection, transaction
from django.db.migrations.executor import MigrationExecutor

from clp.metering.models import Block
from clp.metering.queries import hourly_kwh
from clp.profiles.models import Publication
from clp.register.queries import point_ids_by_code
from clp.settlement.models import Run
from portal.accounts.models import User
from portal.safeguards.operations import review_released
from portal.safeguards.queries import second_person_is_on
from tests.clp.support import span, store_readings
from tests.crawl import name_of
from tests.operations.freeze import RELEASES, read_release, rows_of
from tests.operations.freeze_demo import numbers_in, read_demo
from tests.support import PASSWORD, program
from tests.test_demo import client_of

NEW_YEAR = datetime(2024, 12, 31, 23, tzinfo=UTC)


@pytest.fixture
def empty_database(django_db_setup, django_db_blocker):
    def use(name):
        connection.close()
        connection.settings_dict["NAME"] = name
        ContentType.objects.clear_cache()

    usual = connection.settings_dict["NAME"]
    with django_db_blocker.unblock():
        connection.cursor().execute("CREATE DATABASE upgraded")
        use("upgraded")
        yield
        use(usual)
        connection.cursor().execute("DROP DATABASE upgraded")


def load(release):
    then = MigrationExecutor(connection).migrate(list(release["state"].items()))
    with transaction.atomic(), connection.cursor() as cursor:
        for table, rows in release["tables"].items():
            query = f"INSERT INTO {table} SELECT * FROM json_populate_recordset(NULL::{table}, %s)"
            cursor.execute(query, [json.dumps(rows)])
        models = then.apps.get_models(include_auto_created=True)
        for statement in connection.ops.sequence_reset_sql(no_style(), models):
            cursor.execute(statement)


def with_retired_columns(table, row):
    """The row with the columns of 0.1.0 that a migration has turned into others, worked out from those."""
    if table != "revenue_scenario":
        return row
    keys = {"case_url": row["case_id"], "draft_url": row["draft_for_id"]}
    return row | {column: f"/cases/{case_id}/" if case_id else "" for column, case_id in keys.items()}


def assert_rows_are_kept(release):
    """Each row is there, with the same value in every column that it had. Columns may be added."""
    with connection.cursor() as cursor:
        for table, before in release["tables"].items():
            rows = [with_retired_columns(table, row) for row in rows_of(cursor, table)]
            after = Counter(json.dumps([row[name] for name in before[0]]) for row in rows)
            assert after == Counter(json.dumps(list(row.values())) for row in before), table


@pytest.mark.parametrize("path", sorted(RELEASES.glob("*.json.gz")), ids=lambda path: path.name)
def test_an_earlier_release_is_whole_after_migrating(path, empty_database, client):
    release = read_release(path)
    load(release)

    call_command("migrate", verbosity=0)

    assert_rows_are_kept(release)
    assert User.objects.get(email="dso@test.example").check_password(PASSWORD)

    ids = point_ids_by_code(["H1", "H5"])
    year = [ids["H1"], ids["H5"]], NEW_YEAR, NEW_YEAR + timedelta(days=365)
    assert hourly_kwh(*year).sum(axis=1).tolist() == [17_520, 5 * 17_520]
    assert hourly_kwh(*year, as_of=1)[0, :2].tolist() == [2, 1]
    assert Publication.objects.get().entries.get().profile.annual_kwh == pytest.approx(3 * 17_520)
    call_command("verify", stdout=(said := StringIO()))
    assert said.getvalue() == "Version 1 is the same.\n"
    assert client.get(Publication.objects.get().get_absolute_url()).status_code == 200
    assert Run.objects.get().calculation.result.results["kwh.alpha"] > 0

    assert store_readings({ids["H1"]: span("2026-02-01", [7])}).pk == 3
    with pytest.raises(IntegrityError, match="append-only"):
        Block.objects.update(is_edit=True)


@pytest.mark.parametrize("path", sorted(RELEASES.glob("*-demo.json.xz")), ids=lambda path: path.name)
def test_an_earlier_demo_keeps_its_rows_pages_and_figures(path, empty_database, settings):
    program("pdftotext")
    settings.SECOND_PERSON_AT_FIRST = True
    release = read_demo(path)
    load(release)

    call_command("migrate", verbosity=0)

    assert_rows_are_kept(release)
    call_command("verify", stdout=(said := StringIO()))
    assert "Version 1 is the same." in said.getvalue()
    clients = {
        role: client_of(User.objects.filter(email=f"{role}@demo.example").first())
        for role in release["pages"]
    }
    statuses = {
        url: clients[role].get(url, follow=True).status_code
        for role, urls in release["pages"].items()
        for url in urls
        # Only the database is frozen, not the uploaded files.
        if name_of(url) != "metering:original"
    }
    assert {url: status for url, status in statuses.items() if status != 200} == {}
    lost = {
        url: set(numbers) - set(numbers_in(clients[role].get(url)))
        for role, figures in release["figures"].items()
        for url, numbers in figures.items()
    }
    assert {url: numbers for url, numbers in lost.items() if numbers} == {}

    assert not second_person_is_on()
    assert "It has been off since the upgrade" in clients["ero"].get("/desk/").text
    # The watch must cope with results that recorded fewer versions than today's do.
    review_released()


def test_the_first_release_is_each_apps_first_migration():
    assert set(read_release(RELEASES / "0.1.0.json.gz")["state"].values()) == {"0001_initial"}


def test_no_model_change_lacks_its_migration(db):
    call_command("makemigrations", "--check", "--dry-run")
