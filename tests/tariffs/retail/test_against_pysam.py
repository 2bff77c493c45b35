from itertools import combinations

import numpy as np
import pytest

from tariffs.retail.calc.engine import price
from tariffs.retail.calc.loads import Meters
from tariffs.retail.calc.tariff import Tariff
from tests.tariffs.retail.pysam import FORMS, HOURS, pysam_monthly_eur, random_loads, random_tariff

MIXES = [mix for size in range(len(FORMS) + 1) for mix in combinations(FORMS, size)]


@pytest.mark.parametrize("seed", range(len(MIXES)), ids=["+".join(mix) or "flat" for mix in MIXES])
def test_bills_agree_to_a_cent(seed):
    rng = np.random.default_rng(seed)
    tariff, rates = random_tariff(rng, MIXES[seed])
    loads = random_loads(rng, 2)
    ours, theirs = price(tariff, Meters(HOURS, loads)).monthly_eur(), pysam_monthly_eur(rates, loads)
    assert ours == pytest.approx(theirs, abs=0.005)
    assert ours.sum(axis=1) == pytest.approx(theirs.sum(axis=1), abs=0.005)


SUN = np.maximum(np.sin((HOURS.hour - 6) / 12 * np.pi), 0) * (1.2 - np.cos((HOURS.month - 0.5) / 6 * np.pi))
SCHEMES = [("net_metering", 0, 12), ("net_metering", 0.04, 9), ("net_billing", 0.04, 12)]


@pytest.mark.parametrize(("scheme", "eur_per_kwh", "last_month"), SCHEMES)
def test_prosumers_agree_to_a_cent(scheme, eur_per_kwh, last_month):
    for seed, mix in enumerate(MIXES):
        rng = np.random.default_rng(seed)
        tariff, rates = random_tariff(rng, [*mix, "steady_periods"])
        export = {"scheme": scheme, "eur_per_kwh": eur_per_kwh, "last_month": last_month}
        # Under net billing PySAM fills the blocks in time order.
        tariff = Tariff.parse(tariff.to_json() | {"export": export, "block_sharing": "time_order"})
        if scheme == "net_billing":
            rates["ur_metering_option"] = 2
            rates["ur_ec_tou_mat"] = [[*row[:5], eur_per_kwh] for row in rates["ur_ec_tou_mat"]]
        else:
            rates |= {"ur_nm_yearend_sell_rate": eur_per_kwh, "ur_nm_credit_month": last_month - 1}

        load_kwh = random_loads(rng, 1)
        solar_kwh = SUN * load_kwh.mean() * rng.uniform(1, 4) * rng.uniform(0.3, 1.3, len(HOURS))
        net_kwh = load_kwh - solar_kwh
        meters = Meters(HOURS, np.maximum(net_kwh, 0), export_kwh=np.maximum(-net_kwh, 0))
        theirs = pysam_monthly_eur(rates, load_kwh, solar_kwh)
        assert price(tariff, meters).monthly_eur() == pytest.approx(theirs, abs=0.005), mix


def test_quarter_hour_peaks_agree_to_a_cent():
    rng = np.random.default_rng(0)
    tariff, rates = random_tariff(rng)
    definition = tariff.to_json()
    definition["demand"] = [charge | {"minutes": 15} for charge in definition["demand"]]
    load_kw = random_loads(rng, 2).repeat(4, axis=1) * rng.uniform(0.2, 1.8, 4 * len(HOURS))
    bills = price(Tariff.parse(definition), Meters(HOURS, load_kw / 4))
    assert bills.monthly_eur() == pytest.approx(pysam_monthly_eur(rates, load_kw), abs=0.005)
    assert not bills.notes
