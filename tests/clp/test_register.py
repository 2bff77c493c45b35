from datetime import date

import pandas as pd
import pytest
from django.core.files.base import ContentFile
from django.urls import reverse

from clp.register import queries
from clp.register.calc.directory import NEVER, Link, device_links
from clp.register.calc.files import read_register
from clp.register.calc.groups import DEFAULT_GROUPS, Rules
from clp.register.models import Details, Point, ProfileGroup, RegisterVersion
from clp.register.operations.imports import upload_register
from clp.register.operations.rules import map_billing_code
from clp.register.queries import search
from clp.register.safeguards import REGISTER
from portal.errors import InputError
from portal.jobs.operations import retry
from portal.safeguards.sources import Scope
from tests.clp.support import load_register, open_cycle
from tests.support import make_user, run_jobs

HEADER = "meter,tariff_group,annual_kwh"
# Tariff group, activity, a limit, the group at the limit and the group just above it.
EDGES = [
    (1, "", 600_000, "35kv-1", "35kv-2"),
    (2, "", 60_000, "10kv-1", "10kv-2"),
    (2, "", 120_000, "10kv-2", "10kv-3"),
    (2, "", 360_000, "10kv-3", "10kv-4"),
    (2, "", 600_000, "10kv-4", "10kv-5"),
    (3, "", 9_600, "lv-reactive-1", "lv-reactive-2"),
    (3, "", 36_000, "lv-reactive-2", "lv-reactive-3"),
    (3, "", 120_000, "lv-reactive-3", "lv-reactive-4"),
    (3, "", 600_000, "lv-reactive-4", "lv-reactive-5"),
    (4, "offices", 5_000, "offices", "offices"),
    (4, "markets-shops", 5_000, "small-business", "markets-shops"),
    (4, "", 5_000, "small-business", ""),
    (4, "garage", 5_000, "small-business", ""),
    (4, "offices", 50_000, "offices", "commercial-1"),
    (4, "Institutions", 50_000, "institutions", "commercial-1"),
    (4, "cafes-restaurants", 50_000, "cafes-restaurants", "commercial-1"),
    (4, "bakeries", 50_000, "bakeries", "commercial-1"),
    (4, "markets-shops", 50_000, "markets-shops", "commercial-1"),
    (4, "", 50_000, "", "commercial-1"),
    (4, "", 60_000, "commercial-1", "commercial-2"),
    (4, "", 120_000, "commercial-2", "commercial-3"),
    (4, "", 180_000, "commercial-3", "commercial-4"),
    *((tariff, "", 7_200, "household-1", "household-2") for tariff in (5, 6)),
    *((tariff, "", 12_000, "household-2", "household-3") for tariff in (5, 6)),
    *((tariff, "", 20_000, "household-3", "household-metered") for tariff in (5, 6)),
    (8, "", 20_000, "lighting", "lighting-metered"),
]


def assigned(tariff, *annual_kwh, activity=""):
    return Rules().assign(
        pd.DataFrame({"tariff_group": tariff, "annual_kwh": annual_kwh, "activity": activity})
    )


@pytest.mark.parametrize(("tariff", "activity", "limit_kwh", "at", "above"), EDGES)
def test_a_band_includes_its_upper_limit(tariff, activity, limit_kwh, at, above):
    assert assigned(tariff, limit_kwh, limit_kwh + 0.001, activity=activity)["group"].tolist() == [at, above]


def test_there_are_18_metered_profiles_and_10_characteristic_ones_that_do_not_overlap():
    assert [sum(group.is_clp == is_clp for group in DEFAULT_GROUPS) for is_clp in (False, True)] == [18, 10]
    assert Rules().first_overlap() is None


def test_small_unmetered_and_unassigned_customers_are_settled_but_enter_no_profile():
    small = assigned(5, 0, 1000, 1000.001)
    assert small["enters_profile"].tolist() == [False, False, True]
    assert set(small["settled_on"]) == {"household-1"}
    assert assigned(2, 0)["enters_profile"].all()
    for row, settled_on in ((assigned(7, 9000), "household-1"), (assigned(4, 9000), "markets-shops")):
        assert row[["group", "settled_on", "enters_profile"]].to_numpy().tolist() == [["", settled_on, False]]


def test_a_billing_codes_first_digit_is_not_its_group():
    rows = "".join(
        f"M{i},{code},1\n" for i, code in enumerate(["1/2", "1/3", "7/01", "7/02", "4/01", "4/02", "4"])
    )
    assert read_register(f"{HEADER}\n{rows}".encode(), "r.csv").frame["tariff_group"].tolist() == [
        1,
        2,
        4,
        4,
        5,
        6,
        4,
    ]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("B,9/99,1", "Row 3: “9/99” is neither"),
        ("B,01-Feb,1", "Row 3: The tariff group “01-Feb” is a date"),
        ("B,2025-01-04,1", "is a date"),
        ("B,5,-1", "Row 3"),
        ("B,,1", "Row 3"),
        ("A,5,2", "Row 3: A is also in row 2"),
    ],
)
def test_a_bad_register_names_row_and_cause_and_stores_nothing(db, row, cause):
    job = upload_register(make_user("dso"), ContentFile(f"{HEADER}\nA,5,1\n{row}\n".encode(), "r.csv")).job
    run_jobs()
    job.refresh_from_db()
    assert job.status == "refused"
    assert cause in str(job.problems[0])
    assert not Point.objects.exists()


def state(day, column, as_of=None):
    return queries.register_on(day, as_of).set_index("meter")[column].to_dict()


def test_changes_are_dated_and_what_a_file_leaves_out_stays(db):
    load_register(f"{HEADER},district,electric_heating\n007,5,4000,Peja,yes\nB,5,4000,Gjilan,\n")
    first = queries.latest_version()
    load_register(f"{HEADER}\n007,5,9000\nC,6,100\n", changes_from=date(2025, 6, 1))
    assert state(date(2025, 5, 31), "group") == {"007": "household-1", "B": "household-1"}
    assert state(date(2025, 6, 1), "group")["007"] == "household-2"
    assert state(date(2025, 6, 1), "district") == {"007": "Peja", "B": "Gjilan", "C": ""}
    assert state(date(2025, 6, 1), "electric_heating") == {"007": True, "B": None, "C": None}
    assert state(date(2025, 6, 1), "annual_kwh", as_of=first) == {"007": 4000, "B": 4000}


def test_the_same_register_again_adds_nothing(db):
    text = f"{HEADER},valid_from,serial,multiplier\n"
    text += "A,5,4000,2024-01-01,S1,\nA,5,8000,2025-01-01,S2,40\nB,5,1,,,\n"
    load_register(text)
    load_register(text)
    assert Details.objects.count() == 3
    assert list(RegisterVersion.objects.order_by("pk").values_list("new_points", "changed_rows")) == [
        (2, 0),
        (0, 0),
    ]
    assert state(date(2023, 1, 1), "annual_kwh") == {"B": 1}


def test_a_row_that_restates_the_past_is_kept_when_an_earlier_one_changes(db):
    load_register(f"{HEADER}\nA,5,4000\n")
    load_register(f"{HEADER},valid_from\nA,5,8000,2025-01-01\nA,5,4000,2025-06-01\n")
    assert [state(date(2025, month, 1), "annual_kwh")["A"] for month in (3, 7)] == [8000, 4000]


def test_a_device_stays_until_it_is_replaced_or_moved():
    jan, mar, jun = (date(2025, month, 1) for month in (1, 3, 6))
    assert device_links([("A", "S1", jan), ("A", "S2", jun), ("B", "S1", mar)]) == {
        "S1": [Link("A", jan, mar), Link("B", mar, NEVER)],
        "S2": [Link("A", jun, NEVER)],
    }


def test_a_cycle_keeps_the_groups_that_it_was_planned_with(db):
    load_register(f"{HEADER}\nA,5,4000\n")
    cycle = open_cycle()
    load_register(f"{HEADER}\nA,5,9000\n", changes_from=date(2020, 1, 1))
    assert cycle.frame.customers()["group"].tolist() == ["household-1"]


def test_a_cycle_needs_a_register(db):
    with pytest.raises(InputError, match="register first"):
        open_cycle()


def listed(client, query):
    return [row["meter"] for row in client.get(f"/register/?{query}").context["page"]]


def test_staff_search_and_list_who_lacks_an_interval_meter(client_as):
    load_register(
        f"{HEADER},interval_meter,serial,activity\nAB1,1,5,yes,X77,\nAB2,5,20001,no,,\nC%3,5,20000,no,,\n"
        "D4,3,10,,,\nE5,4,9000,no,,Furrë\n"
    )
    dso = client_as("dso")
    assert listed(dso, "show=lacking") == ["AB2", "D4"]
    assert listed(dso, "show=lacking&q=ab") == ["AB2"]
    assert listed(dso, "q=X7") == ["AB1"]
    assert listed(dso, "q=%25") == []
    assert listed(dso, "show=unassigned") == ["E5"]
    assert dso.get("/register/?show=lacking&format=csv").text.splitlines()[1].startswith("AB2,5,20001,")
    dso.post("/groups/words/new/", {"word": "FURRË", "activity": "bakeries"})
    assert listed(dso, "show=bakeries") == ["E5"]


def test_staff_record_a_change_by_hand(client_as):
    pk = load_register(f"{HEADER},district\nA,5,4000,Peja\n")["A"]
    change = {"valid_from": "2025-02-01", "tariff_group": 5, "annual_kwh": 4000, "interval_meter": "true"}
    response = client_as("dso").post(
        f"/register/points/{pk}/change/", change | {"serial": "N1", "reason": "Fitted"}, follow=True
    )
    assert "Reason: Fitted" in response.text
    assert (state(date(2025, 2, 1), "interval_meter"), state(date(2025, 2, 1), "district")) == (
        {"A": True},
        {"A": "Peja"},
    )
    assert queries.directory(["N1"], date(2025, 3, 1)).point_of("N1", date(2025, 3, 1)) == pk


def test_the_regulator_edits_groups_but_cannot_make_them_overlap(client_as):
    ero, url = client_as("ero"), f"/groups/{ProfileGroup.objects.get(code='household-1').pk}/"
    form = {"name": "Homes", "is_clp": "on", "tariff_groups": [5, 6]}
    assert "also be in Households, 7" in ero.post(url, form | {"up_to_kwh": 8000}).text
    assert ProfileGroup.objects.get(code="household-1").up_to_kwh == 7200
    ero.post(url, form | {"up_to_kwh": 7000})
    assert ProfileGroup.objects.get(code="household-1").up_to_kwh == 7000


def test_an_undated_first_row_does_not_undo_a_dated_change_when_the_file_comes_again(db):
    text = f"{HEADER},valid_from,serial\nA,5,4000,,S1\nA,5,8000,2025-03-01,S2\n"
    load_register(text)
    load_register(text, changes_from=date(2025, 6, 1))
    assert state(date(2025, 7, 1), "annual_kwh") == {"A": 8000}
    assert (Details.objects.count(), len(queries.device_history())) == (2, 2)


def test_an_old_upload_that_is_tried_again_does_not_cover_a_later_one(db):
    user = make_user("dso")
    old = upload_register(user, ContentFile(f"{HEADER}\nA,9/9,4000\n".encode(), "old.csv"))
    load_register(f"{HEADER}\nA,5,8000\n")
    map_billing_code(user, "9/9", 5)
    retry(old.job)
    run_jobs()
    old.job.refresh_from_db()
    assert "later register file" in str(old.job.error)
    assert state(date(2099, 1, 1), "annual_kwh") == {"A": 8000}


def test_the_change_form_starts_from_todays_details_and_refuses_a_mistyped_year(client_as):
    pk = load_register(f"{HEADER},valid_from\nA,5,4000,\nA,5,8000,2099-01-01\n")["A"]
    client, url = client_as("dso"), reverse("register:change-point", args=[pk])
    assert client.get(url).context["form"].initial["annual_kwh"] == 4000
    sent = {"valid_from": "0001-01-01", "tariff_group": 5, "annual_kwh": 1, "reason": "Typo"}
    assert "valid_from" in client.post(url, sent).context["form"].errors


@pytest.mark.django_db
@pytest.mark.parametrize("most_changed", [0, 100])
def test_the_overview_follows_changes_and_the_days_on_which_they_start(monkeypatch, most_changed):
    monkeypatch.setattr("clp.register.queries.standing.MOST_CHANGED_POINTS", most_changed)
    header = f"{HEADER},interval_meter\n"
    ids = load_register(f"{header}A,1,9,no\nB,1,9,no\nC,1,9,yes")

    def seen(day):
        found = search.overview(date(2025, 3, day))
        lacking = [code for code, pk in sorted(ids.items()) if pk in found.lists["lacking"]]
        return lacking, {group: count for group, count in found.by_group.items() if count}

    assert seen(1) == (["A", "B"], {"35kv-1": 3})
    ids |= load_register(f"{header}A,1,700000,yes\nD,2,9,no", date(2025, 3, 10))
    assert seen(9) == (["A", "B", "D"], {"35kv-1": 3, "10kv-1": 1})
    assert seen(10) == (["B", "D"], {"35kv-1": 2, "35kv-2": 1, "10kv-1": 1})
    assert seen(2) == (["A", "B", "D"], {"35kv-1": 3, "10kv-1": 1})


@pytest.mark.parametrize("code", ["\x1b[32mPM2", "PM\u200d2", "PM\t2"])
def test_a_code_with_an_unseen_character_is_refused(code):
    with pytest.raises(InputError) as refusal:
        read_register(f"{HEADER}\nPejë-1,5,9\n{code},5,9\n".encode(), "register.csv")
    assert list(map(str, refusal.value.problems)) == ["Row 3: meter: It holds a character that is not text."]


def test_a_points_life_is_dated_and_a_new_connection_begins_on_the_day_given(db):
    load_register(f"{HEADER}\nA,5,4000\n", changes_from=date(2025, 2, 1))
    load_register(f"{HEADER},status,market,pv_kw\nA,5,4000,Shkyçur,,\nB,4,9,,OPEN,7.5\n", date(2025, 6, 1))
    load_register(f"{HEADER}\nC,5,4000\n")
    assert state(date(2025, 1, 1), "status") == {"A": "connected", "C": "connected"}
    assert state(date(2025, 6, 1), "status") == {"A": "disconnected", "B": "connected", "C": "connected"}
    assert state(date(2025, 6, 1), "market") == {"A": "universal", "B": "open", "C": "universal"}
    assert state(date(2025, 6, 1), "pv_kw")["B"] == 7.5


def test_a_result_is_stale_only_if_its_own_days_points_and_columns_are_altered(db):
    ids = load_register(f"{HEADER},district\nA,5,4000,Peja\nB,5,4000,Peja\n")
    march = Scope(date(2025, 3, 1), date(2025, 4, 1))
    since = REGISTER.version(march)

    def affected(source=REGISTER, scope=march):
        return [change.values["count"] for change in source.changes(since, scope)]

    load_register(f"{HEADER}\nA,5,9000\nC,5,1\n", date(2025, 4, 1))
    assert affected() == []
    load_register(f"{HEADER},district\nB,5,4000,Gjilan\n", date(2025, 3, 31))
    assert affected() == [1]
    assert affected(REGISTER.only("annual_kwh")) == []
    assert affected(scope=Scope(march.first_day, march.end_day, [ids["A"]])) == []
    load_register(f"{HEADER},district\nB,5,4000,Peja\n", date(2025, 3, 31))
    assert affected() == []
    load_register(f"{HEADER}\nD,5,1\n", date(2025, 3, 15))
    assert affected(REGISTER.only("annual_kwh")) == [1]
