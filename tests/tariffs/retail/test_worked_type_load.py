"""A type consumer's expected quantities, from a model that is simple enough to work by hand."""

from dataclasses import dataclass
from datetime import date
from statistics import NormalDist
from types import SimpleNamespace

import numpy as np
import pytest

from tariffs.consumers.calc.mixtures import Mixture
from tariffs.consumers.calc.windows import ALWAYS, Window
from tariffs.retail.calc.engine import price
from tariffs.retail.calc.loads import NO_QUARTERS, KnownPeak
from tariffs.retail.calc.typical import NO_REACTIVE, TypeLoad
from tests.tariffs.retail.support import flat, household
from tests.tariffs.retail.worked import months_of_2025, quantities, refusal

APRIL = months_of_2025(4)
EVENING = {"start": "17:00", "end": "21:00"}
MONTH_NUMBERS = np.arange(1, 13)


@dataclass
class Normals:
    """An array of normal distributions, in place of fitted ones."""

    mean: np.ndarray
    deviation: np.ndarray

    def __getitem__(self, index):
        return Normals(self.mean[index], self.deviation[index])

    def chosen(self):
        mu = np.asarray(self.mean)[..., None]
        return Mixture(np.ones_like(mu), mu, np.asarray(self.deviation)[..., None], np.zeros_like(mu, bool))

    def excess(self, limit):
        return self.chosen().excess(limit)


@dataclass
class Peaks:
    """A peak table in which each rank is 1 kW below the one before, and each month 100 kW above."""

    window: Window
    ranks: list[int]
    highest_kw: float

    def mean_of(self, span, ranks):
        return KnownPeak(np.array([self.highest_kw + 100 * span - np.mean(ranks)]))


def type_load(fuse="", **changes):
    """1 kW in every hour. April's energy is 720 ± 100 kWh, and each hour's 2 ± 0.5 kWh before stretching."""
    active = SimpleNamespace(
        profile=lambda hours: np.ones(len(hours)),
        monthly=Normals(180.0 * MONTH_NUMBERS, 25.0 * MONTH_NUMBERS),
        peaks=[Peaks(ALWAYS, [100] * 13, 50), Peaks(Window(**EVENING), [3] * 13, 20)],
    )
    model = {
        "active": active,
        "reactive": None,
        "kvarh_per_kwh": None,
        "hourly": Normals(np.full((12, 3, 24), 2.0), np.full((12, 3, 24), 0.5)),
        "share_per_kwh": np.zeros((12, 3, 24)),
    }
    return TypeLoad(APRIL, SimpleNamespace(**model | changes), fuse)


def excess(mean, deviation, limit):
    """E[max(X − limit, 0)] for a normal X."""
    z = (limit - mean) / deviation
    return deviation * (NormalDist().pdf(z) - z * NormalDist().cdf(-z))


def test_one_block_takes_the_whole_profile():
    tariff = flat(1, fuse_charges=[{"up_to_fuse": "3x25", "eur": 1}, {"eur": 2}])
    assert quantities(price(tariff, type_load("3x35"))) == [0, 1, 720]


@pytest.mark.parametrize(("first_day", "share"), [(1, 1), (11, 2 / 3)])
def test_an_upper_block_takes_the_expected_excess(first_day, share):
    schedule = {date(2025, 4, 1): flat(1), date(2025, 4, first_day): household()}
    lines = price(list(schedule.items()), type_load()).lines[-4:]
    upper_kwh = excess(720, 100, 800)
    expected = [share * kwh * hours / 24 for kwh in (720 - upper_kwh, upper_kwh) for hours in (15, 9)]
    assert [line.quantity.item() for line in lines] == pytest.approx(expected)


def test_large_users_give_the_upper_block_their_own_split():
    """Each further kWh of a month moves 0.03% of it from 03:00 to noon on working days."""
    share_per_kwh = np.zeros((12, 3, 24))
    share_per_kwh[3, 0, [3, 12]] = [-0.0003, 0.0003]
    by_day = [0.0, 0.0]
    in_block = [0.0, 0.0]
    for month_kwh in range(1, 1500):
        chance = NormalDist(720, 100).pdf(month_kwh)
        for block, kwh in enumerate([min(month_kwh, 800), max(month_kwh - 800, 0)]):
            in_block[block] += chance * kwh
            by_day[block] += chance * kwh * 0.0003 * month_kwh
    # The split is shifted so that the whole month keeps the profile's 15 hours of day in 24.
    shift = 15 / 24 - sum(by_day) / 720
    day_kwh = [by_day[block] + shift * in_block[block] for block in (0, 1)]
    expected = [day_kwh[0], in_block[0] - day_kwh[0], day_kwh[1], in_block[1] - day_kwh[1]]
    lines = price(household(), type_load(share_per_kwh=share_per_kwh)).lines[1:]
    assert [line.quantity.item() for line in lines] == pytest.approx(expected, abs=0.002)


def test_an_hours_distribution_is_stretched_to_the_profile():
    bills = price(flat(tiers=[{"above_kwh": 1.2, "eur_per_kwh": 1}]), type_load())
    assert quantities(bills) == [720, 720 * excess(1, 0.25, 1.2)]


@pytest.mark.parametrize(
    ("charge", "kw"),
    [
        ({}, 450),
        ({"highest": 4}, 450 - 1.5),
        ({"per": "year"}, 50 / 12),
        ({"per": "year", "window": EVENING}, 20 / 12),
        # The evening's table has only three ranks, and serves any window that is the same in April.
        ({"window": EVENING | {"months": [4]}, "highest": 5}, 420 - 1),
        ({"window": {"months": [5]}}, 0),
    ],
)
def test_a_peak_comes_from_its_windows_table(charge, kw):
    bills = price(flat(demand=[{"eur_per_kw": 1} | charge]), type_load())
    assert quantities(bills) == [720, kw]
    assert bills.notes == []


def test_a_window_without_a_table_takes_the_ranks_of_its_hours_in_the_profile():
    """The profile falls all month, so 05:00 has the ranks 5, 29, 53 and 77 among the first hundred."""
    load = type_load()
    load.model.active.profile = lambda hours: np.linspace(2, 1, len(hours))
    charge = {"eur_per_kw": 1, "window": {"start": "05:00", "end": "06:00"}}
    bills = price(flat(demand=[charge | {"highest": 2}, charge | {"highest": 4}]), load)
    assert quantities(bills) == [720, 450 - 17, 450 - 41]
    rough = "A demand window has no peak table, so its charge is rough. Build the model again."
    assert [str(note) for note in bills.notes] == [rough]
    refused = refusal(price, flat(demand=[charge | {"highest": 5}]), load)
    assert refused == ("The model has no peak table for this demand window. Build it again.", None)


@pytest.mark.parametrize(
    ("parts", "quantity", "note"),
    [
        ({"demand": [{"eur_per_kw": 1, "minutes": 15}]}, 450, NO_QUARTERS),
        ({"demand": [{"eur_per_kw": 1, "power": "reactive"}]}, 0, NO_REACTIVE),
        ({"reactive": {"power_factor": 0.8, "eur_per_kvarh": 1}}, 0, NO_REACTIVE),
    ],
)
def test_what_the_model_lacks_is_noted(parts, quantity, note):
    bills = price(flat(**parts), type_load())
    assert quantities(bills) == [720, quantity]
    assert bills.notes == [note]


def test_reactive_energy_is_the_expected_excess_of_its_ratio():
    load = type_load(kvarh_per_kwh=Normals(0.15 * MONTH_NUMBERS, np.full(12, 0.1)))
    bills = price(flat(reactive={"power_factor": 0.8, "eur_per_kvarh": 1}), load)
    assert quantities(bills) == [720, 720 * excess(0.6, 0.1, 0.75)]
