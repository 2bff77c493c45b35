from itertools import combinations

import numpy as np
import pytest

from tariffs.retail.calc.engine import price
from tariffs.retail.calc.loads import Meters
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
