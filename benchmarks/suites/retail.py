"""Pricing against PySAM, and building a type consumer."""

import time
import timeit
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.measure import Measure, best_seconds
from tariffs.consumers.calc.building import build_model
from tariffs.consumers.calc.windows import Window
from tariffs.retail.calc.engine import price
from tariffs.retail.calc.loads import Meters
from tariffs.retail.calc.tariff import Tariff
from tests.tariffs.retail.pysam import HOURS, pysam_monthly_eur, random_loads, random_tariff

METERS = 1000
TARIFFS = {
    "time of use and blocks": ("seasons", "time_of_use", "blocks"),
    "with demand charges": (
        "seasons",
        "time_of_use",
        "blocks",
        "flat_demand",
        "window_demand",
        "demand_tiers",
    ),
}


def _bills(tariff: Tariff, loads: np.ndarray) -> np.ndarray:
    return price(tariff, Meters(HOURS, loads)).eur()


def run(folder: Path) -> Iterator[Measure]:
    rng = np.random.default_rng(1)
    loads = random_loads(rng, METERS)
    for name, forms in TARIFFS.items():
        tariff, rates = random_tariff(rng, forms)
        start = time.process_time()
        theirs = pysam_monthly_eur(rates, loads).sum(axis=1)
        pysam_s = time.process_time() - start
        # CPU time on both sides, so that a busy machine does not count against the slower one.
        work = partial(_bills, tariff, loads)
        # One thread, as PySAM has. Idle threads of the linear algebra library spin, which counts as CPU time.
        with threadpool_limits(1):
            ours_s = min(timeit.repeat(work, timer=time.process_time, repeat=5, number=1))
        gap_eur = np.abs(work() - theirs).max()
        detail = {"ours_s": ours_s, "pysam_s": pysam_s, "largest_gap_eur": gap_eur}
        yield Measure(
            f"1,000 meter-years against PySAM: {name}",
            pysam_s / ours_s,
            "×",
            at_least=80 if "flat_demand" in forms else 50,
            detail=detail,
        )

    members = loads[:200] * (rng.uniform(4000, 6000, 200) / loads[:200].sum(axis=1))[:, None]
    windows = [Window(start="07:00", end="22:00"), Window(months=(1, 2, 11, 12), days=("working",))]
    seconds = best_seconds(lambda: build_model(HOURS, members, 5000, kvarh=members / 3, windows=windows), 1)
    yield Measure("Type consumer of 200 meter-years, with reactive power", seconds, "s", at_most=60)
