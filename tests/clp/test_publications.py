import csv
import io
import json
from datetime import date
from decimal import Decimal

import numpy as np
import openpyxl
import pytest
from django.core.management import CommandError, call_command
from django.db import DatabaseError, connection, transaction

from clp.metering.calc.packing import pack
from clp.profiles import operations, queries
from clp.profiles.models import Publication
from clp.profiles.parameters import CLP_NEEDS_APPROVAL
from portal.errors import InputError
from portal.parameters.operations import set_value
from tests.clp.support import build, load_register, open_cycle, publish, span, store_readings
from tests.support import make_user

pytestmark = pytest.mark.django_db
HOURS = 8760
SECRET_KWH = 7.77


@pytest.fixture
def ids():
    """Five homes; four street lights; five plants, of which one is large."""
    kinds = [("H", 5, 4000, 5), ("L", 8, 4000, 4), ("P", 1, 100_000, 5), ("O", 3, 5000, 1)]
    rows = [(f"{stem}{n}", tariff, kwh) for stem, tariff, kwh, count in kinds for n in range(1, count + 1)]
    return load_register(
        [dict(zip(["meter", "tariff_group", "annual_kwh"], row, strict=True)) for row in rows]
    )


@pytest.fixture
def cycle(ids):
    cycle = open_cycle()
    kwh = {f"H{n}": n for n in range(1, 6)} | {f"L{n}": SECRET_KWH for n in range(1, 5)}
    kwh |= {f"P{n}": 1 for n in range(1, 5)} | {"P5": 5 * SECRET_KWH - 4}
    store_readings({ids[meter]: span(cycle.start, [value] * HOURS) for meter, value in kwh.items()})
    return cycle


def rows_of(response):
    assert response.status_code == 200
    return list(csv.DictReader(io.StringIO(response.content.decode())))


def test_the_public_gets_the_mean_in_every_format(cycle, client):
    publish(build(cycle))
    query = "/profiles/download/?group=household-1&format="
    rows = rows_of(client.get(query + "csv"))
    assert len(rows) == 864
    assert list(rows[0].values())[:6] == ["household-1", "1", "working", "0", "3.000000000", "5"]
    assert client.get(query + "json").json()["rows"][0]["kwh"] == 3
    assert openpyxl.load_workbook(io.BytesIO(client.get(query + "xlsx").content)).active["E2"].value == 3
    assert client.get("/api/v1/profiles/household-1/").json() == client.get(query + "json").json()


def test_any_year_is_expanded_and_its_rounded_normal_form_sums_to_1000(cycle, client):
    publish(build(cycle))
    rows = rows_of(client.get("/api/v1/profiles/household-1/year/?year=2028&format=csv"))
    assert len(rows) == 8784
    assert (rows[0]["start_utc"], rows[0]["start_local"]) == (
        "2027-12-31T23:00:00Z",
        "2028-01-01T00:00:00+01:00",
    )
    assert sum(Decimal(row["normalised_kwh"]) for row in rows) == 1000


@pytest.mark.parametrize(
    ("query", "cause"),
    [("year=2099", "no days for 2099"), ("year=0", "Give a year"), ("month=13", "month"), ("view=x", "view")],
)
def test_a_bad_selection_names_its_cause(cycle, client, query, cause):
    publish(build(cycle))
    response = client.get(f"/profiles/household-1/?{query}")
    assert response.status_code == 400
    assert cause in response.content.decode()


def test_too_few_or_one_dominant_customer_is_withheld_everywhere(cycle, client):
    publish(build(cycle))
    listed = {group["code"]: group["withheld"] for group in client.get("/api/v1/profiles/").json()}
    assert listed == {
        "household-1": None,
        "lighting": "Withheld: it rests on fewer than 5 customers.",
        "35kv-1": "Withheld: one customer has over 60 per cent of its energy.",
    }
    urls = ["/profiles/", "/profiles/versions/compare/", "/profiles/versions/1/manifest.json"]
    urls += [
        f"/profiles/download/?table={table}" for table in ("typical-days", "seasons", "year", "measured")
    ]
    for code in ("lighting", "35kv-1"):
        urls += [
            f"/profiles/{code}/?view={view}" for view in ("months", "seasons", "year", "duration", "table")
        ]
        urls += [f"/api/v1/profiles/{code}/{table}" for table in ("", "seasons/", "year/", "measured/")]
        urls += [f"/profiles/versions/compare/?group={code}"]
    for url in urls:
        response = client.get(url)
        assert response.status_code == 200
        assert not any(text in response.content for text in (b"7.77", b"7.769", b"68,065")), url


def test_a_thin_month_is_withheld_and_cannot_be_worked_back_from_its_season(cycle, ids, client):
    more = load_register("meter,tariff_group,annual_kwh\n" + "".join(f"B{n},5,8000\n" for n in range(5)))
    operations.refresh_frame(None, cycle)
    january = [[SECRET_KWH] * 744] * 4 + [[None] * 744]
    store_readings(
        {
            pk: span(cycle.start, first + [2] * (HOURS - 744))
            for pk, first in zip(more.values(), january, strict=True)
        }
    )
    publish(build(cycle))
    for table in ("", "seasons/", "year/", "measured/"):
        rows = client.get(f"/api/v1/profiles/household-2/{table}").json()["rows"]
        assert {row["kwh"] for row in rows} - {None} == {2}
        assert {round(row["normalised_kwh"], 7) for row in rows if row["kwh"]} == {round(1000 / HOURS, 7)}


def test_an_exception_shows_in_later_versions_only(cycle, client, client_as):
    built = build(cycle)
    publish(built)
    client_as("ero").post(
        f"/cycles/builds/{built.pk}/groups/lighting/exception/", {"reason": "All are municipal."}
    )
    publish(built)
    assert client.get("/api/v1/profiles/lighting/?version=1").json()["rows"] == []
    assert client.get("/api/v1/profiles/lighting/").json()["rows"][0]["kwh"] == SECRET_KWH
    assert "All are municipal." in client.get("/profiles/lighting/").text


def test_characteristic_profiles_wait_for_approval_unless_the_setting_is_off(cycle):
    built, dso = build(cycle), make_user("dso")
    first = operations.publish(dso, built, date(2025, 1, 1))
    assert [entry.profile.code for entry in first.entries.all()] == ["35kv-1"]
    set_value(make_user("ero"), CLP_NEEDS_APPROVAL, Decimal(0), date(2020, 1, 1), "As the Rule has it.")
    assert operations.publish(dso, built, date(2025, 1, 1)).entries.count() == 3


def test_a_version_without_approval_keeps_the_approved_profiles_of_the_last(cycle, ids):
    publish(build(cycle))
    store_readings({ids["H1"]: span(cycle.start, [6] * HOURS)})
    operations.publish(make_user("dso"), build(cycle), date(2025, 6, 1))
    assert queries.profiles_in_force(date(2025, 6, 1)).typical_kwh["household-1"][0, 0, 0] == 3


def test_a_correction_makes_the_build_stale_and_leaves_the_version_as_it_was(cycle, ids, client):
    built = build(cycle)
    publish(built)
    before = client.get("/profiles/download/?version=1").content
    assert not queries.stale_reasons(built)
    store_readings({ids["H1"]: span("2026-03-01", [1])})
    assert not queries.stale_reasons(built)
    store_readings({ids["H1"]: span(cycle.start, [6] * HOURS)})
    assert queries.stale_reasons(built)
    corrected = build(cycle)
    operations.grant_exception(
        make_user("ero"), corrected.profiles.get(code="household-1"), "It is anonymous."
    )
    publish(corrected, date(2026, 1, 1))
    assert client.get("/profiles/download/?version=1").content == before
    assert queries.profiles_in_force(date(2025, 12, 31)).typical_kwh["household-1"][0, 0, 0] == 3
    assert queries.profiles_in_force(date(2026, 1, 1)).typical_kwh["household-1"][0, 0, 0] == 4
    assert queries.profiles_in_force(date(2024, 12, 31)) is None
    [row] = client.get("/profiles/versions/compare/").context["rows"]
    assert (row.code, row.old_kwh, row.new_kwh) == ("household-1", 3 * HOURS, 4 * HOURS)
    assert (row.change, row.moved) == pytest.approx((1 / 3, 0))
    out = io.StringIO()
    call_command("verify", stdout=out)
    assert out.getvalue().count("is the same") == 2


def test_the_database_refuses_to_change_a_publication(cycle):
    publish(build(cycle))
    with pytest.raises(DatabaseError, match="append-only"), transaction.atomic():
        Publication.objects.update(remark="changed")


def test_verify_notices_tampered_readings(cycle, ids):
    publish(build(cycle))
    with connection.cursor() as cursor:
        cursor.execute(
            "SET CONSTRAINTS ALL IMMEDIATE; ALTER TABLE metering_block DISABLE TRIGGER append_only"
        )
        forged = pack([span("2025-03-01", [9] * 744)])
        cursor.execute(
            "UPDATE metering_block SET data = %s WHERE point_id = %s AND month = 662", [forged, ids["H1"]]
        )
    with pytest.raises(CommandError, match="differs"):
        call_command("verify", "1", stdout=(out := io.StringIO()))
    assert "household-1" in out.getvalue()


def test_empty_values_need_a_remark_and_are_settled_on_the_nearest_month(cycle, ids):
    store_readings({ids["O1"]: span(cycle.start, [2] * 744 + [4] * 672)})
    built = build(cycle)
    with pytest.raises(InputError, match=r"empty in 0\.4 kV reactive, ≤ 9"):
        publish(built)
    publish(built, remark="The meter was removed in March.", substitutes={"bakeries": "household-1"})
    in_force = queries.profiles_in_force(date(2025, 1, 1))
    assert in_force.typical_kwh["lv-reactive-1"][:, 0, 0].tolist() == [2, 4, 4, 4, 4, 4, 4, 2, 2, 2, 2, 2]
    assert in_force.from_nearest_month == {"lv-reactive-1": 720}
    assert np.array_equal(in_force.typical_kwh["bakeries"], in_force.typical_kwh["household-1"])


def test_a_sample_gives_the_stratified_mean_with_the_plain_one_beside_it(cycle, ids, client_as):
    strata = [("small", 90, ["H1", "H2"]), ("large", 10, ["H3", "H5"])]
    sample = [operations.Stratum(label, size, [ids[m] for m in meters]) for label, size, meters in strata]
    operations.set_sample(None, cycle, "household-1", sample, 95)
    built = build(cycle)
    row = rows_of(client_as("dso").get(f"/cycles/builds/{built.pk}/download/?group=household-1"))[0]
    # 0.9 × 1.5 + 0.1 × 4; variance 0.81 × 88/90 × 0.5/2 + 0.01 × 0.8 × 2/2 = 0.206; t(2, 95%) = 4.302653
    assert (float(row["kwh"]), float(row["plain_kwh"]), row["customers"]) == (1.75, 2.75, "4")
    assert float(row["high_kwh"]) == pytest.approx(1.75 + 4.302653 * 0.206**0.5)


def test_the_manifest_names_parameters_and_hashes(cycle, client):
    publish(build(cycle))
    [made] = json.loads(client.get("/profiles/versions/1/manifest.json").content)["builds"]
    assert made["parameters"]["zone"] == "Europe/Belgrade"
    assert "2025-02-17" in made["parameters"]["holidays"]
    assert len(made["inputs"]["register_files_sha256"]) == 1
    assert set(made["profiles_sha256"]) == {"household-1", "lighting", "35kv-1"}


def test_staff_see_why_a_day_was_filled_or_dropped(cycle, ids, client_as):
    store_readings(
        {ids["O1"]: span(cycle.start, [1] * 30 + [None] * 2 + [1] * 30 + [None] * 3 + [1] * (HOURS - 65))}
    )
    built, dso = build(cycle), client_as("dso")
    worst = dso.get(f"/cycles/builds/{built.pk}/meters/").context["page"][0]
    assert [worst[key] for key in ("meter", "complete", "filled", "dropped")] == ["O1", 363, 1, 1]
    gaps = dso.get(f"/cycles/builds/{built.pk}/meters/{ids['O1']}/").context["page"]
    assert [(str(gap.start), gap.minutes, str(gap.reason)) for gap in gaps] == [
        ("2025-01-02 06:00:00", 120, "At most two hours, with a reading on both sides."),
        ("2025-01-03 14:00:00", 180, "Longer than two hours."),
    ]


def test_a_mistyped_year_cannot_block_all_later_versions(cycle):
    with pytest.raises(InputError, match="Give a date from 1990"):
        publish(build(cycle), date(2207, 1, 1))
    assert not Publication.objects.exists()
