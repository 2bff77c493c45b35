"""The impact of a new tariff on a few meters, worked by hand."""

from datetime import date

import numpy as np
import pytest

from tariffs.retail.calc.impact import Prosumers, cells_of, energies, price_meters, spread, summarise
from tariffs.retail.calc.loads import Meters
from tests.tariffs.retail.support import flat
from tests.tariffs.retail.worked import months_of_2025

APRIL = months_of_2025(4)
STARTS = date(2027, 4, 1)
OLD = flat(0.5, fixed_eur=10, export={"scheme": "net_billing", "eur_per_kwh": 0.25})
NEW = [(STARTS, flat(0.25, fixed_eur=200, export={"scheme": "net_billing", "eur_per_kwh": 0.125}))]


def priced(old):
    """Three meters take 720, 1,440 and 7,200 kWh. The second exports 360 kWh."""
    meters = Meters(APRIL, np.outer([1, 2, 10], np.ones(720)), export_kwh=np.outer([0, 0.5, 0], np.ones(720)))
    return price_meters(meters, 5, old, NEW) | energies(meters)


def test_an_hour_falls_in_the_cell_of_its_month_day_type_and_time():
    """5 April 2025 is a Saturday."""
    assert cells_of(APRIL)[4 * 24 + 7] == np.ravel_multi_index((3, 1, 7), (12, 3, 24))


def test_prosumers_meters_stand_for_prosumers_alone():
    """The first meter stands for two customers and three times its energy, the second for one and half.

    Their bills go from €370 to €380, and from 730 − 90 = €640 to 560 − 45 = €515.
    """
    prosumers = Prosumers(np.array([False, True, False]), np.array([False, False, True]))
    summary = summarise(priced(OLD), np.array([700.0, 1460, 720]), 5, NEW, 2, prosumers)
    change = summary.pop("spread")
    assert summary == {
        "group": 5,
        "customers": 3,
        "kwh": 2880,
        "largest_share": 1460 / 2880,
        "meters": 2,
        "old_eur": 3 * 10 + 2880 * 0.5,
        "new_eur": 3 * 200 + 2880 * 0.25,
        "determinants": {"5/2027-04-01/fixed_eur": 3, "5/2027-04-01/blocks/0/eur_per_kwh/all": 2880},
        "cell_kwh": (4 * np.bincount(cells_of(APRIL), minlength=864)).tolist(),
        "prosumers": {"customers": 1, "meters": 1, "old_paid_eur": 45, "new_paid_eur": 22.5},
    }
    assert change["mean_eur"] == pytest.approx((2 * 10 - 125) / 3)
    assert change["percentiles"] == pytest.approx([-12500 / 640, 1000 / 370, 1000 / 370])


def test_without_an_old_tariff_the_old_revenue_is_unknown():
    summary = summarise(priced(None), np.array([720.0]), 5, NEW, 1)
    assert summary["old_eur"] is None
    assert summary["spread"] is None
    assert summary["new_eur"] == 380
    assert priced(None)["old paid"].tolist() == [0, 0, 0]


def test_a_change_below_half_a_cent_is_none_and_a_bill_of_nothing_is_left_out():
    old_eur = np.array([0.5, 0.5, 0.5, 0.5, 0, 0.5])
    change_eur = np.array([-0.006, -0.004, 0.004, 0.006, 9, 9])
    customers = np.array([0.5, 1.5, 2, 4, 1, 0])
    change = spread(old_eur, old_eur + change_eur, customers, 4)
    assert change["winners"] == 0.5 / 8
    assert change["losers"] == 4 / 8
    assert change["percentiles"] == [-0.8, 0.8, 1.2]
    assert spread(old_eur, old_eur + change_eur, customers, 5) is None


@pytest.mark.parametrize(
    ("changes_pct", "bars"),
    [
        # Twelve bars of 1% just span the changes. An empty bar joins the next.
        ([0, 0, 3, 3, 12, 12], [[0, 1], [1, 4], [4, 13]]),
        # No round width spans 1,200%, so it is cut into twelve.
        ([50, 50, 350, 350, 1250, 1250], [[0, 100], [100, 400], [400, 1300]]),
        ([0.15, 0.15, 0.35, 0.35, 0.65, 0.65], [[0.1, 0.2], [0.2, 0.4], [0.4, 0.7]]),
    ],
)
def test_the_bars_have_round_edges(changes_pct, bars):
    change = spread(np.full(6, 100.0), 100 + np.array(changes_pct), np.ones(6), 2)
    assert change["bars"] == [[*edges, pytest.approx(1 / 3)] for edges in bars]
