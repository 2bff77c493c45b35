"""Export and quarter-hour peaks, in bills that can be worked out by hand."""

from datetime import date

import numpy as np
import pytest
from django.urls import reverse

from clp.metering.calc.spans import Channel
from portal.errors import InputError
from tariffs.retail.calc.engine import price
from tariffs.retail.calc.loads import NO_QUARTERS, Meters
from tariffs.retail.calc.revenue import scaled_by
from tariffs.retail.calc.schedules import Dated
from tariffs.retail.operations.lists import put_in_force
from tariffs.retail.queries.changes import large_changes
from tests.clp.support import load_register, span, store_readings
from tests.support import make_user
from tests.tariffs.retail.support import YEAR, flat, household
from tests.tariffs.retail.test_impact import APRIL, LONG_AGO, impact_of

NET_METERING = {"scheme": "net_metering", "eur_per_kwh": "0.02"}
NET_BILLING = {"scheme": "net_billing", "eur_per_kwh": "0.05"}
BY_QUARTER = [{"eur_per_kw": 1, "minutes": 15}]


def evenly(*monthly_kwh):
    return (np.array(monthly_kwh) / np.bincount(YEAR.month)[1:])[YEAR.month - 1][None]


def test_credit_outlasts_a_change_of_prices_and_its_surplus_is_paid_once():
    meters = Meters(YEAR, evenly(*[100] * 12), export_kwh=evenly(0, 0, 0, 0, 0, 450, 0, 0, 0, 0, 0, 130))
    schedule = [
        (LONG_AGO, flat(0.1, export=NET_METERING)),
        (date(2025, 7, 16), flat(0.2, export=NET_METERING)),
    ]
    # June's 350 kWh to spare last until half of October. December has 30 to spare.
    assert price(schedule, meters).monthly_eur()[0] == pytest.approx([10] * 5 + [0] * 4 + [10, 20, -0.6])


def test_a_gap_in_export_is_not_taken_for_zero():
    export_kwh = evenly(*[100] * 12)
    export_kwh[0, 4000] = np.nan
    with pytest.raises(InputError, match="every hour"):
        price(flat(0.1, export=NET_BILLING), Meters(YEAR, evenly(*[100] * 12), export_kwh=export_kwh))


def test_a_tariff_without_the_new_parts_keeps_its_stored_form():
    stored = flat(demand=[{"eur_per_kw": 1}]).to_json()
    assert "export" not in stored
    assert "minutes" not in stored["demand"][0]


@pytest.mark.django_db
def test_the_price_of_export_is_checked_at_the_gate_and_never_scaled():
    in_force = Dated(5, LONG_AGO, flat(0.1, export=NET_BILLING))
    assert scaled_by(in_force, 2).tariff == flat(0.2, export=NET_BILLING)
    put_in_force(make_user("ero"), [in_force], "Old")
    slip = flat(0.1, export=NET_BILLING | {"eur_per_kwh": "0.5"})
    assert [finding.code for finding in large_changes([Dated(5, APRIL, slip)])] == ["large-change"]


@pytest.mark.django_db
def test_the_calculator_counts_export(client):
    tariffs = {5: household(export=NET_METERING), 4: household(export=NET_BILLING), 6: household()}
    put_in_force(
        make_user("ero"), [Dated(group, LONG_AGO, tariff) for group, tariff in tariffs.items()], "Old"
    )

    def page(**query):
        return client.get(
            reverse("retail:calculator"), {"month": 6, "day_kwh": 360, "night_kwh": 240} | query
        ).text

    # 1.74 fixed and 6.94 for the night, with 8% VAT. The day is covered, with 180 kWh to spare.
    assert "9.37 €" in page(day_export_kwh=540)
    assert "A credit of 180 kWh goes on" in page(day_export_kwh=540)
    # 180 kWh by day cost 12.15 more.
    assert "22.50 €" in page(credit_kwh=180)
    # 32.98 less 27.00 for the export, with VAT.
    assert "6.46 €" in page(group=4, day_export_kwh=540)
    assert "35.62 €" in page(group=4)
    assert "Exported by day" not in page(group=6)


def test_hourly_readings_stand_in_for_quarter_hours_with_a_note():
    bills = price(flat(demand=BY_QUARTER), Meters(YEAR, np.full((1, len(YEAR)), 2.0)))
    assert (bills.eur().item(), bills.notes) == (pytest.approx(24), [NO_QUARTERS])
    with pytest.raises(InputError, match="Only active power"):
        flat(demand=[BY_QUARTER[0] | {"power": "reactive"}])


@pytest.mark.django_db
def test_an_impact_takes_quarter_hours_from_the_meters_that_have_them():
    annual_kwh = 4 * len(YEAR)
    ids = load_register(
        [
            {"meter": code, "tariff_group": group, "annual_kwh": annual_kwh}
            for code, group in [("Q", 3), ("H", 4)]
        ]
    )
    start = YEAR.start_utc[0]
    store_readings(
        {
            ids["Q"]: span(start, [2.5, 0.5, 0.5, 0.5] * len(YEAR), minutes=15),
            ids["H"]: span(start, [4] * len(YEAR)),
        }
    )
    by_quarter = impact_of(make_user("dso"), {3: flat(demand=BY_QUARTER)})
    assert by_quarter.groups[0]["new_eur"] == pytest.approx(12 * 10)
    assert NO_QUARTERS not in by_quarter.notes

    by_hour = impact_of(make_user("dso"), {4: flat(demand=BY_QUARTER)})
    assert by_hour.groups[0]["new_eur"] == pytest.approx(12 * 4)
    assert NO_QUARTERS in by_hour.notes


@pytest.mark.django_db
def test_an_impact_counts_export_for_those_who_generate_and_for_nobody_else(client_as):
    # Every home takes 1 kWh an hour. Five export half of that, and a sixth has panels but no meter.
    homes = [f"SOLAR{n}" for n in range(6)] + [f"PLAIN{n}" for n in range(4)]
    rows = [{"meter": code, "tariff_group": 5, "pv_kw": 4 if code == "SOLAR5" else None} for code in homes]
    rows.append({"meter": "SHOP", "tariff_group": 4, "pv_kw": 9})
    ids = load_register([row | {"annual_kwh": 8760} for row in rows])
    start = YEAR.start_utc[0]
    store_readings({ids[code]: span(start, [1] * 8760) for code in [*homes[:5], "PLAIN0", "SHOP"]})
    store_readings({ids[code]: span(start, [0.5] * 8760) for code in homes[:5]}, Channel.ACTIVE_EXPORT)
    put_in_force(make_user("ero"), [Dated(5, LONG_AGO, flat(0.1, export=NET_METERING))], "Old")

    client = client_as("dso")
    impact = impact_of(client.user, dict.fromkeys([4, 5], flat(0.1, export=NET_BILLING)))
    shops, households = impact.groups
    # A prosumer was charged for 4,380 kWh. Now it is charged for 8,760, and paid 5 cents for 4,380.
    assert (households["old_eur"], households["new_eur"]) == pytest.approx((6 * 438 + 4 * 876, 10 * 876))
    expected = {"customers": 6, "meters": 5, "old_paid_eur": 0, "new_paid_eur": 6 * 219}
    assert households["prosumers"] == pytest.approx(expected)
    assert (households["spread"]["losers"], households["spread"]["mean_eur"]) == pytest.approx((0.6, 131.4))
    assert shops["new_eur"] == pytest.approx(876)
    page = client.get(impact.get_absolute_url()).text
    assert "1,314" in page
    assert page.count("Their export is left out") == 1
