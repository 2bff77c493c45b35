"""The finished cycle, from its meter files to its publication."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
from django.core.files.base import ContentFile

from clp import synthetic
from clp.metering.demo import import_files
from clp.profiles import operations, queries
from clp.profiles.models import Cycle
from clp.register.queries import point_codes
from clp.synthetic.weather import sun_height_deg
from portal.accounts.models import Role
from portal.calendar.calc import KOSOVO_ZONE, local_midnight
from portal.calendar.models import KOSOVO, Calendar
from portal.demonstration import Demo, demo_step

METERS_WITHOUT_A_PLAN = 15
SOLAR_HOMES = 6
MEAN_CLEARNESS = 0.55


def finished_cycle(demo: Demo) -> Cycle:
    return Cycle.objects.filter(first_day=date(demo.year, 1, 1)).earliest("pk")


@demo_step(20, "a measurement cycle", background=False)
def cycle(demo: Demo) -> None:
    details = {"first_day": date(demo.year, 1, 1), "calendar": Calendar.objects.get(name=KOSOVO)}
    operations.open_cycle(demo.user(Role.DSO), Cycle(name=f"Synthetic cycle {demo.year}", **details))


def _sampled(customers: pd.DataFrame, cycle: Cycle) -> pd.DataFrame:
    samples = queries.current_samples(cycle)
    codes = point_codes(
        [pk for sample in samples.values() for stratum in sample.strata for pk in stratum["point_ids"]]
    )
    others = customers[
        customers["enters_profile"] & ~customers["needs_interval_meter"] & ~customers["group"].isin(samples)
    ]
    return pd.concat(
        [customers[customers["meter"].isin(codes)], others.groupby("group").head(METERS_WITHOUT_A_PLAN)]
    )


@demo_step(30, "a year of meter files", background=False)
def meter_files(demo: Demo) -> None:
    cycle = finished_cycle(demo)
    customers = synthetic.register()
    # A build also reads the hours just after its cycle, and would be stale if they came later.
    day_after = local_midnight(min(cycle.end_day + timedelta(days=1), demo.today), KOSOVO_ZONE)
    sets = {
        "interval-meters": (customers[customers["interval_meter"]], day_after, 15),
        "sample": (_sampled(customers, cycle), cycle.end, 60),
    }
    import_files(
        demo,
        (
            ContentFile(
                synthetic.readings_csv(meters, cycle.start, end, minutes),
                f"synthetic-{name}-{demo.year}.csv",
            )
            for name, (meters, end, minutes) in sets.items()
        ),
    )


@demo_step(35, "solar homes", background=False)
def solar_homes(demo: Demo) -> None:
    """Some homes outside the sample, with a roof that gives more than they use on a summer's day."""
    cycle = finished_cycle(demo)
    customers = synthetic.register()
    is_free = ~customers["meter"].isin(_sampled(customers, cycle)["meter"]) & ~customers["interval_meter"]
    homes = customers[is_free & (customers["group"] == "household-3")].tail(SOLAR_HOMES)
    starts = pd.date_range(cycle.start, cycle.end, freq="h", inclusive="left")
    sunshine = np.sin(np.radians(sun_height_deg(starts + pd.Timedelta(minutes=30)))).clip(0)
    tables = []
    for peak_kw, home in enumerate(homes.itertuples(), 4):
        net_kwh = synthetic.load_kwh(home, cycle.start, cycle.end) - MEAN_CLEARNESS * peak_kw * sunshine
        channels = {"import kWh": net_kwh.clip(0), "export kWh": (-net_kwh).clip(0)}
        tables.append(pd.DataFrame({"meter": home.meter, "start": starts, **channels}))
    content = pd.concat(tables).to_csv(index=False, float_format="%.3f").encode()
    import_files(demo, [ContentFile(content, f"synthetic-solar-homes-{demo.year}.csv")])


@demo_step(40, "the profiles", background=False)
def build(demo: Demo) -> None:
    demo.wait(operations.start_build(demo.user(Role.DSO), finished_cycle(demo)))


@demo_step(50, "the publication", background=False)
def publication(demo: Demo) -> None:
    built = finished_cycle(demo).builds.latest("pk")
    # The cycle report takes long to make, so it follows once the profiles are public.
    operations.approve_build(demo.user(Role.ERO), built)
    remark = "Synthetic data: these profiles describe invented customers."
    demo.by_two(Role.DSO, lambda user: operations.publish(user, built, date(demo.year, 1, 1), remark))
