"""A visitor cannot fill the disk, the database or Redis, or keep the processors busy."""

import io
import itertools
import tracemalloc
from types import SimpleNamespace

import openpyxl
import psycopg
import pytest
import yaml
from django.contrib.sessions.models import Session
from django.core.cache import cache
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.files.uploadhandler import TemporaryFileUploadHandler
from django.core.management import CommandError, call_command
from django.db import connection
from django.test import Client

from portal import rationing, throttling
from portal.accounts.operations import make_token
from portal.caching import store
from portal.db import lock_if_free
from portal.embedded.addresses import database_url
from portal.forms.models import SentForm
from portal.tables import write
from tests.support import CASES, make_user


@pytest.fixture(autouse=True)
def _one_period(monkeypatch):
    monkeypatch.setattr(throttling, "time", SimpleNamespace(time=lambda: 0))


def large():
    return {"file": SimpleUploadedFile("large.csv", b"x" * 3_000_000)}


def test_only_those_who_send_files_get_a_body_onto_the_disk(client, client_as, monkeypatch):
    spooled, new_file = [], TemporaryFileUploadHandler.new_file
    monkeypatch.setattr(
        TemporaryFileUploadHandler, "new_file", lambda *given: spooled.append(new_file(*given))
    )
    api = "/api/v1/readings/uploads/"
    for path in ("/accounts/login/", "/language/", "/readings/uploads/new/", api):
        assert client.post(path, large()).status_code == 413
    assert "Sign in" in client.post(api, large(), headers={"Authorization": "Token wrong"}).json()["detail"]
    assert client_as("customer").post("/tokens/", large()).status_code == 413
    assert not spooled

    token = {"Authorization": f"Token {make_token(make_user('dso'), 1)}"}
    assert client.post(api, large(), headers=token).status_code != 413
    assert client_as("supplier").post("/tokens/", large()).status_code == 200
    assert len(spooled) == 2


def test_visitors_forms_are_kept_only_up_to_a_number(db):
    def send(address):
        Client(REMOTE_ADDR=address).post("/tokens/", {"csrfmiddlewaretoken": address, "days": 1})

    for _ in range(12):
        send("192.0.2.0")
    assert Session.objects.count() == 10
    for number in range(1, 60):
        send(f"192.0.2.{number}")
    assert (Session.objects.count(), SentForm.objects.count()) == (60, 0)


def kept_pages():
    return list(cache._cache.get_client().scan_iter(":1:page:*"))


def test_redis_takes_no_copy_for_an_unknown_parameter_and_only_so_many_bytes(
    db, client, settings, monkeypatch
):
    settings.CACHE_PUBLIC_PAGES = True
    for number in range(3):
        assert client.get("/profiles/versions/", {"nonce": number}).status_code == 200
    assert not kept_pages()
    size_bytes = len(client.get("/profiles/versions/", {"page": 1}).content) + store.ENTRY_BYTES
    monkeypatch.setattr(store, "STORED_BYTES", 3.5 * size_bytes)
    for number in range(2, 9):
        assert client.get("/profiles/versions/", {"page": number}).status_code == 200
    assert len(kept_pages()) == 3


def test_an_address_that_has_had_its_seconds_waits_and_nobody_else_does(
    client, client_as, settings, monkeypatch
):
    settings.VISITOR_SECONDS = 20
    # Each request takes 13 seconds.
    clock = SimpleNamespace(thread_time=itertools.count(step=13).__next__, time=lambda: 45)
    monkeypatch.setattr(rationing, "time", clock)
    answers = [client.get("/profiles/") for _ in range(3)]
    assert [answer.status_code for answer in answers] == [200, 200, 429]
    assert answers[-1]["Retry-After"] == "16"
    token = {"Authorization": f"Token {make_token(make_user('supplier'), 1)}"}
    assert client.get("/api/v1/profiles/", headers=token).status_code == 200
    assert client.get("/api/v1/profiles/", headers={"Authorization": "Token wrong"}).status_code == 429
    assert client_as("dso").get("/profiles/").status_code == 200
    assert Client(REMOTE_ADDR="192.0.2.1").get("/profiles/").status_code == 200


def test_visitors_workbooks_are_made_one_at_a_time(db, client, settings, monkeypatch):
    settings.VISITOR_SECONDS = 1000
    with psycopg.connect(database_url(connection.settings_dict["NAME"]), port=5432) as other:
        with monkeypatch.context() as patch:
            patch.setattr("portal.db.connection", other)
            turn = lock_if_free("visitor's workbook")
            assert turn.__enter__()
        statuses = [client.get("/profiles/", {"format": name}).status_code for name in ("xlsx", "csv")]
        other.execute("SELECT pg_advisory_unlock_all()")
    assert statuses == [429, 200]
    assert client.get("/profiles/", {"format": "xlsx"}).status_code == 200


def test_a_long_workbook_takes_no_memory_for_each_row(monkeypatch):
    monkeypatch.setattr(write, "XLSX_ROWS_IN_MEMORY", 10)
    rows = ([f"=A{number}", number / 2, None] for number in range(3000))
    tracemalloc.start()
    content = write.to_xlsx([write.Sheet("long", ["text", "kwh", "gap"], rows)], {"version": 1})
    _now, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak_bytes < 1_000_000
    book = openpyxl.load_workbook(io.BytesIO(content))
    assert [(cell.value, cell.data_type) for cell in book["long"][3001][:2]] == [
        ("=A2999", "s"),
        (1499.5, "n"),
    ]
    assert book["about"]["B2"].value == 1


def settlement_case(customer=(), **changes):
    case = yaml.safe_load((CASES / "settlement-switch-and-clock-change.yaml").read_text())
    case["inputs"] |= changes
    case["inputs"]["customers"][0] |= customer
    return yaml.safe_dump(case)


MULTIPLYING = "a0: &a0 1\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 10}]\n" for n in range(12))
CHAINED = "a0: &a0 1\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(2000))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[" * 100_000, "nested more than 30 levels"),
        ("- " * 100_000, "nested more than 30 levels"),
        ("inputs: &all [*all]", "nested more than 30 levels"),
        (CHAINED, "nested more than 30 levels"),
        (MULTIPLYING, "more than 5000000 values"),
        (settlement_case(last_day="2133-10-26"), "last_day makes a period of more than 1098 days"),
        (settlement_case({"billed_to": "2133-10-26"}), "billed_to makes a period"),
    ],
    ids=["brackets", "dashes", "endless", "chained", "multiplying", "period", "bill"],
)
def test_a_case_without_bounds_is_refused(tmp_path, text, cause):
    (tmp_path / "case.yaml").write_text(text)
    with pytest.raises(CommandError, match=cause):
        call_command("calc", tmp_path / "case.yaml")
