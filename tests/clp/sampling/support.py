from datetime import date
from decimal import Decimal

import numpy as np
import pandas as pd
from django.core.files.base import ContentFile

from clp import synthetic
from clp.register.queries import point_ids_by_code
from clp.sampling import operations, queries
from clp.sampling.calc.design import Design, Target
from clp.system.demo import load_csv
from clp.system.operations import upload_load
from portal.casework.operations import act
from portal.casework.queries import find_case
from tests.clp.support import load_register, open_cycle, span, store_readings
from tests.support import make_user


def customers(count=5000, seed=0, group="household-1"):
    """A made-up group with every criterion."""
    random = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "meter": [f"{group[:2].upper()}{group[-1]}-{i:06}" for i in range(count)],
            "group": group,
            "tariff_group": random.choice([5, 6], count),
            "annual_kwh": (1001 + random.beta(2, 4, count) * 6199).round(),
            "electric_heating": random.random(count) < 0.3,
            "meter_type": random.choice(["single-phase", "three-phase"], count),
            "settlement_type": random.choice(["urban", "rural"], count),
            "district": random.choice(
                ["Ferizaj", "Gjilan", "Pejë", "Prishtinë"], count, p=[0.1, 0.2, 0.3, 0.4]
            ),
        }
    )


def planned_cycle(first_day=date(2025, 1, 1)):
    """A cycle whose register has 400 small households, some offices and six customers at 35 kV."""
    everyone = synthetic.register(3000).query("annual_kwh > 1000")
    counts = {"household-1": 400, "offices": 40, "35kv-1": 6}
    register = pd.concat([everyone[everyone.group == group].head(count) for group, count in counts.items()])
    load_register(register)
    return open_cycle(first_day), register


def draw(cycle, seed=1, precision_pct=20, **options):
    design = Design(seed, Target(precision_pct, 90))
    return operations.draw_sample(make_user("dso"), cycle, design, Decimal(100), **options)


def step(kind, cycle, name, **options):
    case = find_case(kind, cycle.pk)
    user = make_user("dso" if name in ("submit", "withdraw") else "ero")
    act(user, case, name, **{"reasons": "Because.", **options})
    return case


def approved_plan(cycle, **options):
    plan = draw(cycle, **options)
    step("sample-report", cycle, "submit")
    step("sample-report", cycle, "approve")
    return plan


def measure(cycle, register, meters):
    """Store a year of readings for these meters and the interval-metered. Returns the kWh by meter."""
    read = register[register.meter.isin(meters) | register.needs_interval_meter]
    kwh = {c.meter: synthetic.load_kwh(c, cycle.start, cycle.end) for c in read.itertuples()}
    ids = point_ids_by_code(kwh)
    store_readings({ids[meter]: span(cycle.start, values) for meter, values in kwh.items()})
    return kwh


def load_system(cycle, register):
    """Store the customers' load, with losses, as the system load."""
    upload_load(make_user("dso"), ContentFile(load_csv(register, cycle.start, cycle.end), "load.csv"))


def sampled(plan, group=""):
    return [pick.point.code for pick in queries.picks_of(plan, group, "sample")]
