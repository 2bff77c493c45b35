"""A reader who knows the method, the strata and every gap takes all public figures as linear equations.

The equations are written here from the method, and checked against the figures. The same reader, given the
staff's downloads, does solve customers: that shows that the test can fail.
"""

from dataclasses import dataclass
from datetime import date
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from django.db import connection
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import null_space

from clp.profiles import operations
from clp.profiles.calc.differencing import Census, Mean, solvable
from clp.profiles.models import MemberSummary, PublicProfile
from clp.profiles.operations.verification import differences
from portal.safeguards.queries import verdict_on
from tests.clp.profiles.homes import HOURS, approved, register_rows, town
from tests.clp.support import build, load_register, open_cycle, publish, span, store_readings
from tests.support import make_user

LEAST = 5
STRATA = np.array([0] * 7 + [1] * 6)
POPULATIONS = np.array([70, 600])
NOON = 12


def few_are_solved(equations, owners, least=LEAST):
    """Whether some combination of the equations rests on fewer than `least` customers, and on some."""
    rank = np.linalg.matrix_rank(equations, tol=1e-9) if len(equations) else 0
    return rank > 0 and any(
        np.linalg.matrix_rank(equations[:, ~np.isin(owners, few)], tol=1e-9) < rank
        for few in combinations(set(owners), least - 1)
    )


@dataclass
class Version:
    """One version's readings, and its two tables as someone downloaded them."""

    kwh: np.ndarray
    typical: pd.DataFrame
    measured: pd.DataFrame
    is_filled: bool


def downloaded(client, url, kwh, *, is_filled):
    typical, measured = (
        pd.DataFrame(client.get(f"{url}&format=json&table={table}").json()["rows"])
        for table in ("typical-days", "measured")
    )
    return Version(kwh, typical.set_index(["month", "day_type", "hour"]), measured, is_filled)


def weights_of(has_value):
    counts = np.bincount(STRATA[has_value], minlength=2)
    if counts.min() < 2:
        return has_value / has_value.sum()
    return has_value * (POPULATIONS / POPULATIONS.sum() / counts)[STRATA]


def figures_of(version, month, hours):
    """Each figure of the month's working noons, with its coefficients [customer, day]."""
    has_day = ~np.isnan(version.kwh[:, hours])
    own_mean = has_day / np.maximum(has_day.sum(axis=1, keepdims=True), 1)
    has_value = has_day.any(axis=1)
    weights = weights_of(has_value)[:, None]
    if (month, "working", NOON) in version.typical.index:
        row = version.typical.loc[month, "working", NOON]
        yield row["kwh"], weights * own_mean
        yield row["plain_kwh"], own_mean / has_value.sum()

    measured = version.measured["kwh"].to_numpy(float)[hours]
    days = np.eye(len(hours))[~np.isnan(measured)]
    if version.is_filled:
        filled = [weights * np.where(has_day @ day[:, None], day, own_mean) for day in days]
        coefficients = [one - np.mean(filled, axis=0) + weights * own_mean for one in filled]
    else:
        coefficients = [weights_of(has_day @ day > 0)[:, None] * day for day in days]
    yield from zip(measured[~np.isnan(measured)], coefficients, strict=True)


def attack(versions, month, hours):
    """A reading that is the same in both versions is one unknown, and a corrected one is two."""
    old, new = (np.nan_to_num(version.kwh[:, hours]) for version in (versions[0], versions[-1]))
    equations = []
    for version in versions:
        is_second = np.nan_to_num(version.kwh[:, hours]) != old
        for figure, coefficients in figures_of(version, month, hours):
            if not pd.isna(figure):
                equations.append(np.hstack([coefficients * ~is_second, coefficients * is_second]).ravel())
                assert equations[-1] @ np.hstack([old, new]).ravel() == pytest.approx(figure, abs=1e-8)
    # One basis for each customer's columns keeps the many ranks quick.
    blocks = np.array(equations).reshape(len(equations), len(STRATA), -1).swapaxes(0, 1)
    bases = [null_space(null_space(block.T).T) if block.any() else block[:, :1] for block in blocks]
    owners = np.repeat(np.arange(len(STRATA)), [basis.shape[1] for basis in bases])
    return few_are_solved(np.hstack(bases), owners)


def test_no_combination_of_two_versions_rests_on_fewer_than_five_customers(db, client, client_as):
    by_code = load_register(register_rows(len(STRATA)))
    homes = np.array([by_code[f"HOME-{n}"] for n in range(len(STRATA))])
    cycle = open_cycle()
    strata = [operations.Stratum(str(h), POPULATIONS[h], homes[h == STRATA]) for h in range(2)]
    operations.set_sample(None, cycle, "household-1", strata, 90)

    local = pd.date_range(cycle.start, periods=HOURS, freq="h").tz_convert(cycle.zone)

    def on(month, day=None):
        return np.flatnonzero((local.month == month) & ((local.day == day) | (day is None)))

    first = np.random.default_rng(0).uniform(0.3, 0.9, (len(STRATA), HOURS)).round(3)
    second = first.copy()
    for kwh in (first, second):
        kwh[0, on(1, 15)] = np.nan  # January: one home lacks a day.
        kwh[9:, on(6)] = np.nan  # June: a stratum has two homes.
        kwh[2:, on(8, 13)] = np.nan  # August: two homes have measured a day.
    first[3, on(2)] = np.nan  # February: one home's file comes late.
    second[np.ix_(range(2, 8), on(3))] += 0.1  # March: five homes of one stratum are corrected, and one more.
    for home in range(5):
        second[home, on(4, 7 + home)] += 0.1  # April: five homes are corrected, each on another day.
    second[:, on(5)] += 0.1  # May: all are corrected.
    first[:, on(7, 31)] = np.nan  # July: a day comes late for all, and the month for one.
    first[3, on(7)] = np.nan

    public, staff = [], []
    for number, kwh in enumerate((first, second), 1):
        store_readings({int(home): span(cycle.start, own) for home, own in zip(homes, kwh, strict=True)})
        built = build(cycle)
        publish(built)
        public.append(downloaded(client, f"/profiles/download/?version={number}", kwh, is_filled=True))
        url = f"/cycles/builds/{built.pk}/download/?group=household-1"
        staff.append(downloaded(client_as("dso"), url, kwh, is_filled=False))

    is_working_noon = (built.hours.day_type == 0) & (built.hours.hour == NOON)
    solved = {"public": [], "staff": []}
    for month in range(1, 10):
        hours = np.flatnonzero(is_working_noon & (built.hours.month == month))
        for name, versions in (("public", public), ("staff", staff)):
            if attack(versions, month, hours):
                solved[name].append(month)
    assert solved == {"public": [], "staff": [2, 3, 4, 6, 7, 8]}

    # No more is withheld than must be.
    noons = public[1].typical.xs(("working", NOON), level=["day_type", "hour"])
    assert noons.index.tolist() == [1, 3, 5, 6, 8, 9, 10, 11, 12]
    assert noons.index[noons["plain_kwh"].isna()].tolist() == [3, 6]
    assert public[0].measured["kwh"].isna().sum() == 2 * 24

    # Seasons, the year and the normalised forms are made of the public typical days alone.
    seasons = pd.DataFrame(client.get("/api/v1/profiles/household-1/seasons/").json()["rows"])
    winter = seasons.set_index(["season", "day_type", "hour"]).loc["winter", "working", NOON]
    days = [(is_working_noon & (built.hours.month == month)).sum() for month in (1, 12)]
    assert winter["kwh"] == pytest.approx(np.average(noons.loc[[1, 12], "kwh"], weights=days))
    year = pd.DataFrame(client.get("/api/v1/profiles/household-1/year/").json()["rows"])
    assert year.loc[on(2), ["kwh", "normalised_kwh"]].isna().all(axis=None)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_the_screen_agrees_with_trying_every_small_set_of_customers(seed):
    random = np.random.default_rng(seed)
    sources, customers, least = 4, 8, 3
    kwh = random.choice([1.0, 2.0, np.nan], (customers, sources), p=[0.8, 0.05, 0.15])
    strata = random.integers(0, 2, customers)
    weights = random.choice([1.0, 2.0], (sources, 2), p=[0.8, 0.2])
    census = Census(1)
    for stratum, own in zip(strata, kwh, strict=True):
        census.add([stratum] * sources, own[:, None])
    *known, new = [Mean(source, weights[source, :, None]) for source in range(sources)]

    equations = np.hstack([(value == kwh.T) * weights[:, strata] for value in (1, 2)])
    owners = np.tile(np.arange(customers), 2)

    def adds_rank(columns):
        return np.linalg.matrix_rank(equations[:, columns]) > np.linalg.matrix_rank(equations[:-1, columns])

    expected = adds_rank(owners >= 0) and any(
        not adds_rank(~np.isin(owners, few)) for few in combinations(range(customers), least - 1)
    )
    assert solvable(census, known, new, least)[0] == expected


def plants(count=6):
    """Customers at 35 kV, who take 101, 102, … kWh an hour."""
    rows = [{"meter": f"PLANT-{n}", "tariff_group": 1, "annual_kwh": 900_000} for n in range(count)]
    by_code = load_register(rows)
    cycle = open_cycle()
    store_readings({by_code[f"PLANT-{n}"]: span(cycle.start, [101 + n] * HOURS) for n in range(count)})
    return cycle, rows


def test_a_day_that_one_plant_lacks_does_not_give_its_typical_day_away(db, client, client_as):
    cycle, _rows = plants(5)
    [late] = load_register(
        [{"meter": "LATE", "tariff_group": 1, "annual_kwh": 900_000}], date(2020, 1, 1)
    ).values()
    operations.refresh_frame(None, cycle)
    store_readings({late: span("2025-01-04 23:00", [157] * (HOURS - 96))})
    built = build(cycle)
    publish(built)

    def saturday_noons(reader, url):
        """January's typical Saturday at noon, and its four real ones. The late plant lacks the first."""
        version = downloaded(reader, url, None, is_filled=None)
        return version.typical.loc[(1, "saturday", NOON), "kwh"], version.measured["kwh"][84:744:168].tolist()

    typical, measured = saturday_noons(client_as("dso"), f"/cycles/builds/{built.pk}/download/?group=35kv-2")
    assert 6 * (4 * typical - sum(measured)) + measured[0] == pytest.approx(157)
    assert saturday_noons(client, "/profiles/download/?version=1") == (112, [112] * 4)


def test_a_version_without_one_plant_is_withheld_until_ero_records_an_exception(db, client, client_as):
    cycle, rows = plants()
    publish(build(cycle))
    load_register([rows[5] | {"status": "disconnected", "valid_from": "2025-02-01"}])
    corrected = approved(build(cycle))
    [warning] = verdict_on(corrected).findings
    assert (warning.code, warning.severity) == ("reveals-customers", "warning")
    assert "792 of 864 values" in str(warning.message)
    assert "may well recognise" in str(warning.message)

    publish(corrected)
    table = client.get("/api/v1/profiles/35kv-2/").json()
    assert {(row["month"], row["kwh"]) for row in table["rows"]} == {(1, 103.5)}
    assert "792 of 864 values are withheld" in table["withheld"]
    assert "792 of 864 values are withheld" in client.get("/profiles/35kv-2/").text
    assert np.isnan(client.get("/profiles/versions/compare/").context["rows"][0].new_kwh)

    ero, url = client_as("ero"), f"/cycles/builds/{corrected.pk}/groups/35kv-2/exception/"
    assert url in ero.get(corrected.get_absolute_url()).text
    ero.post(url, {"reason": "PLANT-5 has agreed."})
    assert verdict_on(corrected).findings == []
    assert publish(corrected).number == 3
    assert client.get("/api/v1/profiles/35kv-2/").json()["rows"][-1]["kwh"] == 103
    assert "[…] has agreed." in client.get("/profiles/35kv-2/").text
    assert len(client.get("/api/v1/profiles/35kv-2/?version=2").json()["rows"]) == 72


def test_versions_of_the_first_release_are_screened_when_they_are_first_read(db, client):
    cycle, rows = plants()
    publish(build(cycle))
    load_register([rows[5] | {"status": "disconnected", "valid_from": "2024-01-01"}])
    second = publish(build(cycle))
    with connection.cursor() as cursor:
        cursor.execute("SET CONSTRAINTS ALL IMMEDIATE")
        cursor.execute(f"TRUNCATE {PublicProfile._meta.db_table}, {MemberSummary._meta.db_table}")

    assert np.isnan(second.entries.get().values.kwh).all()
    [group] = client.get("/api/v1/profiles/").json()
    assert group["withheld"] == "Withheld: it differs from an earlier version by fewer than 5 customers."
    assert client.get("/api/v1/profiles/35kv-2/measured/?version=1").json()["rows"][0]["kwh"] == 103.5
    assert not list(differences(second))


def test_a_cycle_that_overlaps_is_compared_in_the_months_that_it_shares(db, client):
    cycle, homes = town(6)
    store_readings({home: span(cycle.end, [0.5] * 4400) for home in homes})
    publish(build(cycle))
    later = open_cycle(date(2025, 7, 1))
    operations.set_sample(
        make_user("dso"), later, "household-1", [operations.Stratum("all", 6, homes[:5])], 90
    )
    publish(build(later))
    months = {row["month"] for row in client.get("/api/v1/profiles/household-1/").json()["rows"]}
    assert months == {1, 2, 3, 4, 5, 6}


def test_a_margin_that_rests_on_two_customers_is_withheld(db, client):
    cycle, homes = town(7)
    strata = [operations.Stratum("whole", 5, homes[:5]), operations.Stratum("sampled", 50, homes[5:])]
    operations.set_sample(None, cycle, "household-1", strata, 90)
    publish(build(cycle))
    row = client.get("/api/v1/profiles/household-1/").json()["rows"][0]
    assert [row[name] for name in ("kwh", "low_kwh", "high_kwh", "plain_kwh")] == [0.5, None, None, None]
    for view in ("months", "seasons", "year", "duration", "table"):
        assert client.get(f"/profiles/household-1/?view={view}").status_code == 200
