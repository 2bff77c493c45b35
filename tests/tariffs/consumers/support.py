"""A stored year of planted customers."""

from datetime import date

import numpy as np

from tariffs.consumers import operations
from tariffs.consumers.models import Study, TypeConsumer, TypeModel
from tests.clp.support import done, load_register, span, store_readings
from tests.support import make_user
from tests.tariffs.retail.support import YEAR

FIRST_DAY = date(2025, 1, 1)
SHAPES = {
    "HOME": 1 + 2.0 * ((YEAR.hour >= 17) & (YEAR.hour < 22)),
    "SHOP": 0.3 + 3.0 * ((YEAR.hour >= 8) & (YEAR.hour < 16) & (YEAR.day_type == 0)),
}


def plant(homes=10, shops=3):
    """The loads of homes around 9,000 kWh, of shops, and of a home that misses the spring."""
    rng, loads = np.random.default_rng(5), {}
    for kind, count in {"HOME": homes, "SHOP": shops}.items():
        for number in range(count):
            kwh = SHAPES[kind] * rng.gamma(6, 1, len(YEAR))
            loads[f"{kind}{number}"] = (kwh * (8000 + 200 * number) / kwh.sum()).round(3)
    loads["HOMEGAP"] = np.where(np.isin(YEAR.month, [4, 5]), np.nan, 1.0)
    ids = load_register(
        [
            {
                "meter": code,
                "tariff_group": 4 if "SHOP" in code else 5,
                "annual_kwh": np.nan_to_num(kwh.sum(), nan=8000),
                "fuse": "3x25",
            }
            for code, kwh in loads.items()
        ]
    )
    store_readings({ids[code]: span(YEAR.start_utc[0], kwh) for code, kwh in loads.items()})
    return loads


def study(count=2):
    done(operations.start_study(make_user("dso"), FIRST_DAY, count))
    return Study.objects.first()


def home_type(**details):
    details = {"name": "Home", "tariff_group": 5, "annual_kwh": 9000, "fuse": "3x25"} | details
    return operations.save_type(make_user("dso"), TypeConsumer(**details))


def built(consumer):
    done(operations.start_build(make_user("dso"), consumer))
    return TypeModel.objects.first()


def approved_home():
    study()
    return operations.approve(make_user("ero"), built(home_type()), "Fits well.")
