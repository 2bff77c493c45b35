import io
import zipfile
from datetime import date, timedelta

import pandas as pd
import pytest
from django.core.management import CommandError, call_command
from django.db import DatabaseError, connection, transaction
from django.utils import timezone

from clp.privacy import events
from clp.privacy.calc import Names
from clp.privacy.models import Erasure
from clp.privacy.operations import erasure
from clp.privacy.queries import subjects
from clp.register.models import Point
from clp.settlement.models import Agreement, PointRead
from portal.accounts.models import User
from portal.audit.models import AuditEntry
from portal.audit.operations import record, redact
from tests.clp import support as clp
from tests.clp.privacy.dump import places_of
from tests.clp.settlement.support import BILLS, CONTRACTS, agree, send
from tests.support import make_user


@pytest.mark.parametrize(
    ("text", "redacted"),
    [
        ("lp_pm000123_2025.01.csv", "lp_[erased]_2025.01.csv"),
        ("2025.01.55501234.2.csv", "2025.01.[erased].2.csv"),
        ("PM0001234, XPM000123 and 555012345", "PM0001234, XPM000123 and 555012345"),
        ("17, A17, 170, 0.17, 17.5 (17)", "[erased], A17, 170, 0.17, 17.5 ([erased])"),
        ("2025-03-17", "2025-03-17"),
        ("a+b@x.example, not aa+b@x.example", "[erased], not aa+b@x.example"),
    ],
)
def test_only_whole_names_are_redacted(text, redacted):
    assert Names(["PM000123", "55501234", "17", "a+b@x.example"]).redacted(text) == redacted


def test_a_reading_is_not_taken_for_a_code():
    names, rows = Names(["550123", 'A"(1']), "OTHER,0.550123\n" * 1000
    assert not names.are_in(rows)
    assert names.are_in(f"{rows}550123,0.5\n")
    assert names.are_in(f'{rows}"A""(1",0.5\n')


def test_redaction_opens_one_column_for_one_statement(db):
    other = record(None, events.EXPORTED, name="x")
    row = AuditEntry.objects.filter(pk=other.pk)
    with pytest.raises(ValueError, match="audit entry"):
        redact(other, row, "data", {})
    assert redact(record(None, events.ERASED, points=0, accounts=0), row, "data", {"name": "y"}) == 1
    with pytest.raises(DatabaseError, match="append-only"), transaction.atomic():
        row.update(data={})
    with connection.cursor() as cursor:
        cursor.execute("SET LOCAL ngarkesa.redacting = 'audit_auditentry.data'")
    for change in (lambda: row.update(data={}, url="/"), row.delete):
        with pytest.raises(DatabaseError, match="append-only"), transaction.atomic():
            change()
    assert row.get().data == {"name": "y"}


@pytest.fixture
def flat(db, client_as):
    """A point with a former tenant, and the client of the one who came on 2 January."""
    ids = clp.load_register(
        "meter,tariff_group,annual_kwh,serial\nFLAT01,5,3000,SER001\nFLAT02,5,900,SER002\n"
    )
    clp.store_readings({pk: clp.span("2025-01-01 21:00", [1, 2, 3, None, 5]) for pk in ids.values()})
    make_user("supplier", "alpha")
    send("bills", f"{BILLS}FLAT01,2024-12-01,2025-01-01,250\nFLAT01,2025-01-02,2025-01-31,300\n")
    send("contracts", f"{CONTRACTS}FLAT01,alpha,2024-01-01,\n")
    client, former = client_as("customer"), make_user("customer", email="former@test.example")
    agree(customer=former, point_id=ids["FLAT01"], first_day=date(2024, 1, 1), last_day=date(2025, 1, 1))
    agree(customer=client.user, point_id=ids["FLAT01"], first_day=date(2025, 1, 2))
    return ids, client


def tables(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name[:-4]: pd.read_csv(archive.open(name)) for name in archive.namelist()}


def test_a_customer_gets_their_own_days_and_the_dso_all(flat, client_as):
    ids, client = flat
    whole = tables(client_as("dso").get(f"/personal-data/points/{ids['FLAT01']}/?export").content)
    assert whole["readings"]["kwh"].tolist() == [1, 2, 3, 5]
    assert whole["bills"]["kwh"].tolist() == [250, 300]
    assert len(whole["account"]) == 2

    for day in ("2025-01-01", "2025-01-02"):
        client_as("ero").get(f"/readings/meters/{ids['FLAT01']}/?day={day}")
    assert "/consumption/my-data/" in client.get("/consumption/").text
    own = tables(client.get("/consumption/my-data/").content)
    # Local midnight is 23:00 UTC.
    assert own["readings"][["start_utc", "kwh"]].to_numpy().tolist() == [
        ["2025-01-01T23:00:00Z", 3],
        ["2025-01-02T01:00:00Z", 5],
    ]
    assert own["bills"]["kwh"].tolist() == [300]
    assert own["register"]["annual_kwh"].tolist() == [3000]
    assert own["devices"]["serial"].tolist() == ["SER001"]
    assert own["contracts"]["supplier"].tolist() == ["ALPHA"]
    assert own["reads-of-readings"][["role", "day"]].to_numpy().tolist() == [["ero", "2025-01-02"]]
    assert "DSO" in own["reads"]["organisation"].tolist()
    assert not any(word in table.to_csv() for table in own.values() for word in ("former", "FLAT02", "dso@"))
    assert AuditEntry.objects.filter(code=events.EXPORTED.code).count() == 2


def test_the_command_erases_a_former_tenant_and_leaves_the_point(flat, tmp_path):
    call_command("personaldata", "export", "Former@test.example", "--out", tmp_path / "a.zip")
    assert tables((tmp_path / "a.zip").read_bytes())["readings"]["kwh"].tolist() == [1, 2]
    for arguments, cause in [
        (["former@test.example"], "--yes"),
        (["FLAT01", "--yes"], "in use"),
        (["dso@test.example"], "No metering"),
    ]:
        with pytest.raises(CommandError, match=cause):
            call_command("personaldata", "erase", *arguments, "--reason", "Asked")
    call_command("personaldata", "erase", "former@test.example", "--reason", "Asked", "--yes")
    assert not places_of("former@")
    assert flat[1].get("/consumption/my-data/").status_code == 200
    assert Point.objects.filter(code="FLAT01")


def test_an_account_with_another_point_stays_but_no_longer_leads_to_the_erased_one(flat):
    ids, client = flat
    agree(customer=client.user, point_id=ids["FLAT02"])
    client.get("/consumption/my-data/")
    erasure.erase(None, "request", [ids["FLAT01"]], [])
    assert User.objects.get(pk=client.user.pk).is_active
    assert [a.point.code for a in Agreement.objects.filter(customer=client.user)] == ["FLAT02"]
    assert [read.point.code for read in PointRead.objects.filter(user=client.user)] == ["FLAT02"]


def test_the_schedule_erases_only_those_who_have_left_for_the_whole_period(db, monkeypatch):
    kept = {"LIVE01": 3000, "READ01": 0, "BILLED": 0, "SUPPLIED": 0, "AGREED": 0}
    ids = clp.load_register(
        [{"meter": m, "tariff_group": 5, "annual_kwh": kwh} for m, kwh in (kept | {"GONE01": 0}).items()]
    )
    today, now = timezone.localdate(), timezone.now()
    later, soon = today + timedelta(days=3660), today + timedelta(days=20)
    make_user("supplier", "alpha")
    clp.store_readings({ids["READ01"]: clp.span(str(soon), [1]), ids["GONE01"]: clp.span("2025-01-01", [1])})
    agree(customer=make_user("customer"), point_id=ids["AGREED"])
    agree(customer=make_user("customer", email="gone@test.example"), point_id=ids["LIVE01"], last_day=today)
    assert erasure.start_for_retention() is None

    monkeypatch.setattr(timezone, "now", lambda: now + (later - today))
    send("bills", f"{BILLS}BILLED,{today},{soon},10\n")
    send(
        "contracts",
        f"{CONTRACTS}SUPPLIED,alpha,2024-01-01,\nGONE01,alpha,2020-01-01,\nGONE01,alpha,2024-01-01,2025-01-01\n",
    )
    assert not subjects.expired_points(later - timedelta(days=10))
    clp.done(erasure.start_for_retention())
    assert set(Point.objects.filter(erasures=None).values_list("code", flat=True)) == set(kept)
    assert not User.objects.filter(email="gone@test.example")
    assert User.objects.filter(email="customer@test.example")
    assert Erasure.objects.get().ground == "retention"
    assert erasure.start_for_retention() is None
