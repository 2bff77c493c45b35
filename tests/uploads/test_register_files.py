"""A billing system's exports, a register's life over time, and its groups."""

from datetime import UTC, date, datetime

import numpy as np
import pandas as pd
import pytest
from django.db import transaction
from django.test import Client
from hypothesis import given, settings
from hypothesis import strategies as st

from clp.metering.calc.points import at_points
from clp.metering.calc.spans import MICRO, Channel, MeterSpans, minute_of
from clp.register import queries
from clp.register.calc.files import read_register, register_from_file
from clp.register.models import Point, ProfileGroup, RegisterUpload
from clp.register.operations.imports import change_point
from clp.register.operations.withdrawals import withdraw_upload
from clp.register.queries import search
from clp.register.safeguards import GROUP_RULES, REGISTER
from portal.audit.models import AuditEntry
from portal.errors import InputError
from portal.jobs.models import Job
from portal.notifications.models import Notification
from portal.safeguards.sources import Scope
from tests.clp.support import build, load_register, open_cycle, span, store_readings
from tests.support import make_user
from tests.uploads.support import (
    FILES,
    as_file,
    bad_rows,
    figures,
    imported,
    listed,
    preview,
    warnings,
    withdraw,
)

URL = "/register/upload/"
HEADER = "meter,tariff_group,annual_kwh"
LATER = date(2099, 1, 1)


def state(column, day=LATER):
    return queries.register_on(day).set_index("meter")[column].to_dict()


def test_a_billing_export_is_keyed_on_the_customer_and_a_swap_makes_no_new_point(dso):
    first = imported(dso, URL, (FILES / "register_billing_export.csv").read_bytes())
    assert (len(state("annual_kwh")), sum(state("annual_kwh").values())) == (20, 82_836)
    assert not any("Rruga" in str(value) for value in queries.history().to_numpy().ravel())
    assert first.holds_more

    swap = imported(
        dso, URL, (FILES / "register_after_meter_swap.csv").read_bytes(), changes_from="2026-03-01"
    )
    assert [figures(swap)[name] for name in ("New points", "Points changed")] == [0, 0]
    assert listed(swap, "New devices") == [["DPR100000", "49999999", "2026-03-01", None]]
    assert not warnings(swap)


def test_a_site_that_began_with_devices_as_points_does_not_get_each_customer_twice(dso):
    load_register(f"{HEADER}\n" + "".join(f"{40_000_000 + number},5,1\n" for number in range(20)))
    upload = imported(dso, URL, (FILES / "register_billing_export.csv").read_bytes())
    assert (figures(upload)["New points"], sum(state("annual_kwh").values())) == (0, 82_836)
    assert "by the column “Njehsori”" in str(upload.effect.notes[0])

    two_meters = "Customer code,Njehsori,"
    load_register(f"{two_meters}tariff_group,annual_kwh\nC1,40000000,5,7\nC1,40000001,5,8\n")
    assert [state("annual_kwh")[code] for code in ("40000000", "40000001")] == [7, 8]
    bills = f"{two_meters}billed_from,billed_to,billed_kwh\nC1,40000000,2025-01-01,2025-01-31,1\n"
    assert figures(preview(dso, "/loads/inputs/bills/upload/", bills))["New bills"] == 1


@pytest.mark.parametrize(
    ("name", "points", "sampled"),
    [("units_row", 12, 12), ("units_in_cells", 12, 12), ("blank_annual", 13, 12)],
)
def test_awkward_registers(name, points, sampled):
    register = register_from_file(FILES / f"register_{name}.csv", LATER)
    assert (len(register), register["enters_profile"].sum()) == (points, sampled)


@pytest.mark.parametrize(
    "months",
    [
        ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"],
        [
            f"{name} (kWh)"
            for name in [
                "јул",
                "август",
                "септембар",
                "октобар",
                "новембар",
                "децембар",
                "јануар",
                "фебруар",
                "март",
                "април",
                "мај",
                "јун",
            ]
        ],
        [f"2025-{month:02}" for month in range(1, 13)],
        [f"{month}/2025 kWh" for month in range(1, 13)],
        [f"M{month:02}" for month in range(1, 13)],
    ],
)
def test_twelve_months_add_up_and_an_empty_one_is_not_zero(months):
    text = f"meter,tariff_group,{','.join(months)}\nA,5,-5{',10' * 11}\nB,5,{',10' * 11}\n"
    table = read_register(text.encode(), "r.csv")
    assert table.frame["annual_kwh"].tolist() == pytest.approx([105, np.nan], nan_ok=True)
    assert "because a month is empty: 1" in str(table.notes[-1])
    with pytest.raises(InputError, match="lacks these columns: annual_kwh"):
        read_register(text.replace(months[3], "x").encode(), "r.csv")


def test_a_cell_in_another_unit_is_refused():
    with pytest.raises(InputError, match="“3 MWh” is not a number"):
        read_register(f"{HEADER}\nA,5,3100 kWh\nB,5,3 MWh\n".encode(), "r.csv")


def test_a_new_connection_without_energy_is_missing_not_zero_and_a_blank_erases_nothing(dso):
    ids = load_register(f"{HEADER}\nA,5,4000\nN,5,\nPLANT,2,\n")
    load_register(f"{HEADER},district\nA,5,,Peja\n")
    assert state("annual_kwh") == pytest.approx({"A": 4000, "N": np.nan, "PLANT": np.nan}, nan_ok=True)
    assert state("group") == {"A": "household-1", "N": "", "PLANT": ""}
    assert state("settled_on") == {"A": "household-1", "N": "household-1", "PLANT": "10kv-1"}
    assert [row["meter"] for row in dso.get("/register/?show=without_energy").context["page"]] == [
        "N",
        "PLANT",
    ]
    assert dso.get(f"/register/points/{ids['N']}/").status_code == 200

    readings = "meter,start,kwh\n" + "".join(
        f"N,{hour:%Y-%m-%dT%H:%M}Z,0.5\n" for hour in pd.date_range("2025-01-01", periods=24 * 40, freq="h")
    )
    sent = dso.post("/api/v1/readings/uploads/", {"file": as_file(readings)})
    assert sent.status_code == 202, sent.text
    cycle = open_cycle()
    store_readings({ids["A"]: span(cycle.start, np.ones(8760))})
    build(cycle)
    assert not Job.objects.exclude(status="done").exists()
    assert cycle.frame.totals["household-1"]["customers"] == 1

    load_register(f"{HEADER}\nN,5,9000\n")
    assert state("group")["N"] == "household-2"


def test_a_serial_at_a_stored_point_is_a_move_unless_both_stays_begin_together(dso):
    load_register(f"{HEADER},serial,valid_from\nA,5,1,S1,2025-01-01\nB,5,1,S2,2025-01-01\n")
    clash = preview(dso, URL, f"{HEADER},serial,valid_from\nC,5,1,S1,2025-01-01\nD,5,1,S3,\n")
    assert bad_rows(clash) == {2: "The device S1 is at A from the same date."}
    assert "also at another point: 1" in warnings(preview(dso, URL, f"{HEADER},serial\nB,5,1,S1\n"))
    assert not warnings(preview(dso, URL, f"{HEADER},serial\nA,5,1,S2\nB,5,1,S1\n"))


def test_a_swap_at_twenty_past_ten_parts_the_readings_and_the_multipliers_there(db):
    header = f"{HEADER},serial,multiplier,valid_from\n"
    load_register(f"{header}A,4,1,OLD,10,\nA,4,1,NEW,40,2025-03-05 10:20\n")
    load_register(f"{HEADER},serial\nA,4,1,NEW\n", changes_from=date(2025, 3, 5))
    directory = queries.directory(["OLD", "NEW"], date(2025, 3, 5))
    lost = []

    def placed(serial, first_hour_utc, hours):
        meter = MeterSpans(
            serial, {Channel.ACTIVE_IMPORT: [span(f"2025-03-05 {first_hour_utc}:00", [1] * hours)]}
        )
        [(_point, channels)] = at_points(meter, directory, "Europe/Belgrade", True, lost.append)
        midnight = minute_of(datetime(2025, 3, 4, 23, tzinfo=UTC))
        return {
            (part.start_minute - midnight) // 60 + hour: micro_kwh / MICRO
            for part in channels[Channel.ACTIVE_IMPORT]
            for hour, micro_kwh in enumerate(part.micro_kwh)
        }

    # Each device saw only a part of the hour from 10:00, so neither gives it.
    assert placed("OLD", 7, 3) == {8: 10, 9: 10}
    assert placed("NEW", 9, 3) == {11: 40, 12: 40}
    assert not lost
    placed("OLD", 9, 2)
    assert len(lost) == 1


def test_a_change_that_arrives_late_holds_until_that_column_is_stated_again(db):
    load_register(f"{HEADER}\nA,5,4000\n")
    load_register(f"{HEADER}\nA,5,5000\n", date(2025, 9, 1))
    load_register(f"{HEADER},status\nA,5,5000,connected\nB,5,1,\n", date(2025, 11, 1))
    load_register(f"{HEADER},status\nA,5,6000,connected\n", date(2025, 12, 1))
    load_register(f"{HEADER},status\nA,5,4000,disconnected\n", date(2025, 6, 1))
    days = [date(2025, month, 1) for month in (5, 6, 9, 12)]
    assert [state("status", day)["A"] for day in days] == [
        "connected",
        "disconnected",
        "disconnected",
        "connected",
    ]
    assert [state("annual_kwh", day)["A"] for day in days] == [4000, 4000, 5000, 6000]


def opened(client, url):
    """What a browser would send back from a form's page."""
    form = client.get(url).context["form"]
    values = {field.name: field.value() for field in form if field.value() is not None}
    return values | {"opened_as": form.opened_as}


def test_two_people_who_change_different_fields_of_a_point_lose_nothing(dso):
    pk = load_register(f"{HEADER},multiplier\nA,5,4000,1\n")["A"]
    colleague = Client()
    colleague.force_login(make_user("dso", email="colleague@test.example"))
    url = f"/register/points/{pk}/change/"
    mine = opened(dso, url) | {"reason": "Mine"}
    theirs = opened(colleague, url) | {"reason": "Theirs"}

    dso.post(url, mine | {"valid_from": "2025-06-01", "tariff_group": 6})
    colleague.post(url, theirs | {"valid_from": "2025-03-01", "multiplier": 40})
    assert [
        (state("tariff_group", day)["A"], state("multiplier", day)["A"]) for day in (date(2025, 3, 1), LATER)
    ] == [
        (5, 40),
        (6, 40),
    ]
    assert "Someone changed this" in colleague.post(url, theirs | {"tariff_group": 4}).text


def test_putting_a_past_value_right_does_not_date_todays_other_values_back(dso):
    rows = "A,5,4000000,connected,2025-01-01\nA,5,4000,disconnected,2025-10-01\n"
    pk = load_register(f"{HEADER},status,valid_from\n{rows}")["A"]
    url = f"/register/points/{pk}/change/"
    june = date(2025, 6, 1)
    typed = opened(dso, url) | {"valid_from": "2025-01-01", "annual_kwh": 4000, "reason": "It was in Wh"}

    asked = dso.post(url, typed).context["form"]
    assert [name for name, _label in asked.fields["holding"].choices] == ["annual_kwh", "status"]
    dso.post(url, typed | {"holding": "annual_kwh"})
    assert (state("annual_kwh", june)["A"], state("status", june)["A"]) == (4000, "connected")

    # Now only the connection differs, so there is nothing to ask.
    dso.post(url, opened(dso, url) | {"valid_from": "2025-06-01", "reason": "They left in June"})
    assert state("status", june)["A"] == "disconnected"


def test_a_withdrawn_files_values_do_not_live_on_in_later_changes(dso):
    ids = load_register(f"{HEADER}\nA,5,4000\n")
    june = Scope(date(2025, 6, 1), date(2025, 7, 1))
    before = REGISTER.version(june)
    wrong = imported(dso, URL, f"{HEADER},serial\nA,5,4,S1\nB,5,1,S2\nC,5,1,S3\n", changes_from="2025-06-01")
    ids |= queries.point_ids_by_code(["B", "C"])
    for code in "AB":
        change_point(dso.user, Point.objects.get(code=code), date(2025, 7, 1), "Fitted", interval_meter=True)
    load_register(f"{HEADER}\nC,5,1\n", date(2025, 8, 1))
    assert search.overview(LATER).points == 3

    withdraw(dso, wrong)
    assert state("annual_kwh") == {"A": 4000, "C": 1}
    assert state("interval_meter")["A"] is True
    assert list(REGISTER.changes(before, june)) == []
    assert search.overview(LATER).points == 2
    assert not any(name in queries.directory(["B", "S1"], LATER) for name in ("B", "S1"))
    assert [row["meter"] for row in dso.get("/register/").context["page"]] == ["A", "C"]
    assert "was withdrawn" in dso.get(f"/register/points/{ids['B']}/").text
    assert "Reason: Fitted" in dso.get(f"/register/points/{ids['A']}/").text
    assert load_register(f"{HEADER}\nB,6,7\n")["B"] == ids["B"]


def test_a_later_file_that_was_erased_is_applied_again_from_its_rows(dso):
    load_register(f"{HEADER},district\nA,5,4000,Peja\n")
    wrong = imported(dso, URL, f"{HEADER},district\nA,5,4000,Wrong\n", changes_from="2025-06-01")
    load_register(f"{HEADER},serial\nA,5,5000,S1\nB,5,1,S2\n", date(2025, 7, 1))
    RegisterUpload.objects.filter(pk=RegisterUpload.objects.first().pk).update(path="")
    withdraw(dso, wrong)
    assert (state("district"), state("annual_kwh")) == ({"A": "Peja", "B": ""}, {"A": 5000, "B": 1})
    assert queries.device_history()["serial"].tolist() == ["S1", "S2"]


STEPS = st.tuples(
    st.sampled_from(["A", "B", "AB"]),
    st.sampled_from(
        [("", ""), (",status", ",disconnected"), (",district", ",Peja"), (",district", ",Gjilan")]
    ),
    st.sampled_from([1000, 2000]),
    st.integers(1, 3),
)


@pytest.mark.django_db
@settings(max_examples=8)
@given(st.lists(STEPS, min_size=3, max_size=4, unique_by=lambda step: step[:3]), st.data())
def test_withdrawing_files_in_any_order_gives_the_register_without_them(steps, data):
    withdrawn = data.draw(st.lists(st.sampled_from(steps), min_size=1, max_size=2, unique=True))

    def outcome(uploaded, taken_back):
        with transaction.atomic():
            uploads = {}
            for step in uploaded:
                meters, (heading, value), kwh, month = step
                rows = "".join(f"{meter},5,{kwh}{value}\n" for meter in meters)
                load_register(f"{HEADER}{heading}\n{rows}", date(2025, month, 1))
                uploads[step] = RegisterUpload.objects.first()
            for step in taken_back:
                withdraw_upload(make_user("dso"), uploads[step], "Wrong")
            days = [queries.register_on(date(2025, month, 1)) for month in (1, 2, 3)]
            transaction.set_rollback(True)
        return [
            sorted(day[["meter", "annual_kwh", "status", "district"]].to_numpy().tolist()) for day in days
        ]

    assert outcome(steps, withdrawn) == outcome([step for step in steps if step not in withdrawn], [])


def test_ero_splits_a_group_by_electric_heating_from_a_date_and_the_dso_is_told(client_as):
    load_register(f"{HEADER},electric_heating\nHOT,5,4000,yes\nCOLD,5,4000,no\nUNKNOWN,5,4000,\n")
    ero = client_as("ero")
    may = Scope(date(2025, 5, 1), date(2025, 6, 1))
    year = Scope(date(2025, 1, 1), date(2026, 1, 1))
    versions = {scope: GROUP_RULES.version(scope) for scope in (may, year)}
    url = f"/groups/{ProfileGroup.objects.get(code='household-1').pk}/"
    heated = {"code": "heated", "name": "Heated", "is_clp": "on", "tariff_groups": [5], "up_to_kwh": 7200}
    heated |= {"electric_heating": "True", "valid_from": "2025-06-01"}
    assert "also be in Households" in ero.post("/groups/new/", heated | {"preview": "1"}).text

    shown = ero.post(
        url, opened(ero, url) | {"electric_heating": "False", "valid_from": "2025-06-01", "preview": "1"}
    )
    assert shown.context["moves"].by_groups() == [
        {"before": "Households, ≤ 7\u202f200 kWh", "after": "", "customers": 1, "annual_kwh": 4000}
    ]
    assert state("group")["HOT"] == "household-1"
    assert not Notification.objects.exists()
    typed = {}
    for name, value in shown.context["typed"]:
        typed.setdefault(name, []).append(value)
    ero.post(url, typed)
    assert "also be in Households" in ero.post("/groups/new/", heated | {"valid_from": "2025-05-01"}).text
    ero.post("/groups/new/", heated)

    assert set(state("group", date(2025, 5, 31)).values()) == {"household-1"}
    assert state("group", date(2025, 6, 1)) == {
        "HOT": "heated",
        "COLD": "household-1",
        "UNKNOWN": "household-1",
    }
    assert [GROUP_RULES.version(scope) == version for scope, version in versions.items()] == [True, False]
    notice = str(Notification.objects.filter(user__role="dso").first().text)
    assert notice.startswith(f"The group {heated['name']}")
    assert notice.endswith("Customers moved: 1.")
    dated = AuditEntry.objects.filter(code="register.group-dated").first()
    assert (str(dated), dated.data["code"]) == (notice, "heated")

    ero.post(f"/groups/{ProfileGroup.objects.get(code='heated').pk}/remove/", {"valid_from": "2025-09-01"})
    assert [state("group", date(2025, month, 1))["HOT"] for month in (5, 8, 9)] == [
        "household-1",
        "heated",
        "",
    ]
    assert "heated" in [group.code for group in queries.groups()]
    assert "There was no such group" in ero.get("/groups/").text


def test_two_people_who_edit_different_fields_of_a_group_lose_nothing(client_as):
    ero = client_as("ero")
    url = f"/groups/{ProfileGroup.objects.get(code='household-1').pk}/"
    form = opened(ero, url)
    ero.post(url, form | {"name": "Homes"})
    assert not queries.group_change_days(date(2000, 1, 1), LATER)
    ero.post(url, form | {"up_to_kwh": 7000})
    assert ProfileGroup.objects.filter(code="household-1", name="Homes", up_to_kwh=7000).exists()
