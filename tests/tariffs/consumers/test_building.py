from datetime import date

import numpy as np
import pandas as pd
import pytest

from portal.calendar.calc import KOSOVO_ZONE, hours_between
from portal.errors import InputError
from tariffs.consumers.calc.building import build_model, like_hours
from tariffs.consumers.calc.model import Model
from tariffs.consumers.calc.peaks import normalised
from tariffs.consumers.calc.selection import Definition, select
from tariffs.consumers.calc.windows import Window
from tariffs.consumers.calc.years import fill_gaps, has_full_year
from tariffs.retail.calc.engine import price
from tariffs.retail.calc.loads import Meters
from tariffs.retail.calc.typical import TypeLoad
from tests.tariffs.retail.support import HOLIDAYS, YEAR, flat, household

MORNING = {"months": [1, 2, 12], "days": ["working"], "start": "06:00", "end": "10:00"}


@pytest.fixture(scope="module")
def members():
    """Forty customers of 9,600 kWh. Those who use more in winter use it at night."""
    rng = np.random.default_rng(3)
    heating = rng.uniform(0, 3, (40, 1)) * np.isin(YEAR.month, [11, 12, 1, 2]) * (YEAR.hour < 7)
    kwh = (1 + (YEAR.hour >= 17) + heating) * rng.gamma(4, 0.25, (40, len(YEAR)))
    kwh *= 9600 / kwh.sum(axis=1, keepdims=True)
    return kwh, kwh * rng.uniform(0.2, 0.7, (40, 1))


@pytest.fixture(scope="module")
def model(members):
    built = build_model(YEAR, members[0], 9600, kvarh=members[1], windows=[Window(**MORNING)])
    return Model.from_bytes(built.to_bytes())


@pytest.mark.parametrize(
    "tariff",
    [
        household(),
        household(block_sharing="time_order"),
        flat(demand=[{"eur_per_kw": 1, "highest": 5}]),
        flat(demand=[{"eur_per_kw": 1, "highest": 3, "per": "year", "above_kw": 5}]),
        flat(demand=[{"eur_per_kw": 1, "window": MORNING}]),
        flat(demand=[{"eur_per_kw": 1, "power": "reactive"}]),
        flat(tiers=[{"above_kwh": 2, "eur_per_kwh": 1}]),
        flat(reactive={"power_factor": 0.95, "eur_per_kvarh": 1}),
        [(date(2025, 1, 1), flat(0.1)), (date(2025, 2, 15), household())],
    ],
)
def test_the_model_gives_its_members_mean_bill(members, model, tariff):
    own = price(tariff, Meters(YEAR, members[0], kvarh=members[1])).eur().mean()
    assert price(tariff, TypeLoad(YEAR, model)).eur().item() == pytest.approx(own, rel=0.03)


def test_the_upper_block_has_its_own_split_by_period(members, model):
    def january(load):
        return [line.quantity[:, 0].mean() for line in price(household(), load).lines[1:]]

    assert january(TypeLoad(YEAR, model)) == pytest.approx(january(Meters(YEAR, members[0])), rel=0.02)


def test_the_profile_fits_any_year(model):
    leap = hours_between(date(2027, 4, 1), date(2028, 4, 1), KOSOVO_ZONE, HOLIDAYS)
    profile = model.active.profile(leap)
    assert (len(profile), profile.sum()) == (8784, pytest.approx(9600))
    assert profile[leap.hour == 18].mean() / profile[leap.hour == 12].mean() == pytest.approx(2, rel=0.02)


def test_like_hours_reach_fifteen_days():
    values = np.zeros(len(YEAR))
    values[(YEAR.day == 195) & (YEAR.hour == 9)] = 23  # Tuesday 15 July, among 23 working days
    table = like_hours(values, YEAR)
    assert table[196, 0, 9] == pytest.approx(1)
    assert np.argwhere(table).tolist() == [[place, 0, 9] for place in range(181, 212)]


def test_peak_tables(members, model):
    everything, morning = model.active.peaks
    assert everything.kw.mean[0] == pytest.approx(-np.sort(-members[0])[:, :100].mean(axis=0))
    assert morning.ranks.tolist() == [20, 20, 20, *[0] * 9, 20]
    top = -np.sort(-members[0][:, YEAR.month == 3])[:, :2]
    assert everything.correlation[3, 0, 1] == pytest.approx(np.corrcoef(top.T)[0, 1])


def test_peaks_move_along_their_regression():
    moved, slope = normalised(np.array([[3.0], [4.6], [5.0]]), np.array([2000.0, 3000, 4000]), 3500)
    assert (slope, moved.ravel()) == (pytest.approx([0.001]), pytest.approx([4.5, 5.1, 4.5]))


def test_a_window_without_a_table_is_timed_by_the_profile_or_refused(model):
    bills = price(
        flat(demand=[{"eur_per_kw": 1, "window": {"start": "17:00", "months": [6]}}]), TypeLoad(YEAR, model)
    )
    assert "rough" in str(bills.notes[0])
    with pytest.raises(InputError, match="no peak table"):
        price(
            flat(demand=[{"eur_per_kw": 1, "window": {"start": "10:00", "end": "12:00"}}]),
            TypeLoad(YEAR, model),
        )


def test_sets_that_would_show_a_customer_are_refused(members):
    with pytest.raises(InputError, match="it has 4 customers, and a model needs at least 5"):
        build_model(YEAR, members[0][:4], 9600)
    with pytest.raises(InputError, match="One customer has over 60%"):
        build_model(YEAR, members[0][:5] * np.array([[7], [1], [1], [1], [1]]), 9600)


def test_gaps():
    kwh = np.tile(YEAR.hour + 1.0, (3, 1))
    kwh[1, 100:150] = kwh[2, 1000:1400] = np.nan
    assert has_full_year(kwh, YEAR, 0.98).tolist() == [True, True, False]
    assert fill_gaps(kwh, YEAR)[1] == pytest.approx(kwh[0])


def test_each_selection_test_counts_what_it_removes():
    good = {
        "cluster": 0,
        "is_near": True,
        "annual_kwh": 1200,
        "tariff_group": 4,
        "activity": "bakeries",
        "fuse": "3×25 A",
    }
    faults = [
        {"cluster": -1},
        {"tariff_group": 5},
        {"cluster": 1},
        {"is_near": False},
        {"activity": "offices"},
    ]
    faults += [{"fuse": "3x35"}, {"fuse": ""}, {"annual_kwh": 1201}, {}]
    members = pd.DataFrame([good | fault for fault in faults]).assign(electric_heating=pd.NA)
    kept, steps = select(members, Definition(4, 1000, [0], ["bakeries"], True, "3x25"))
    assert np.flatnonzero(kept).tolist() == [8]
    assert [step.removed for step in steps] == [1, 1, 1, 1, 1, 0, 2, 1]
    assert str(steps[5].note) == "Skipped: the register does not have it."
