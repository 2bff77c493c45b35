from collections import Counter
from contextlib import suppress
from datetime import date
from functools import partial

import numpy as np
from django.core.files.base import ContentFile

from clp import synthetic
from clp.metering.demo import import_files
from portal.accounts.models import Role
from portal.demonstration import Demo, demo_step
from portal.errors import InputError
from tariffs.consumers import operations
from tariffs.consumers.calc.groups import HOUSEHOLDS
from tariffs.consumers.calc.templates import TEMPLATES
from tariffs.consumers.forms import ACTIVITY_NAMES
from tariffs.consumers.models import Study, TypeModel
from tariffs.consumers.operations.types import REACTIVE_GROUPS
from tariffs.consumers.queries import year_from
from tariffs.consumers.queries.studies import ClusterRow, cluster_rows

CLUSTERS = 12
KINDS = {1: "Industry", 2: "Industry", 3: "Workshops", 8: "Lighting"}


@demo_step(500, "reactive readings")
def reactive_readings(demo: Demo) -> None:
    """Give the larger customers reactive readings, so that their models have a reactive part."""
    customers = synthetic.register()
    hours = year_from(date(demo.year, 1, 1))
    stamps = hours.utc_labels()
    rows = ["meter,start,kVArh"]
    start = hours.start_utc[0]
    end = hours.start_utc[-1] + hours.start_utc.freq
    random = np.random.default_rng(1)
    for customer in customers[customers["tariff_group"].isin(REACTIVE_GROUPS)].itertuples():
        kvarh = synthetic.load_kwh(customer, start, end) * random.uniform(0.2, 0.55)
        rows += map(f"{customer.meter},{{}},{{:.3f}}".format, stamps, kvarh.tolist())
    import_files(demo, [ContentFile("\n".join(rows).encode(), f"synthetic-reactive-{demo.year}.csv")])


def _name(row: ClusterRow) -> str:
    """What staff would read off the cluster's content."""
    group = Counter(row.members["tariff_group"]).most_common(1)[0][0]
    if group in HOUSEHOLDS:
        return "Homes with electric heating" if (row.heating_share or 0) > 0.5 else "Homes"
    if group in KINDS:
        return KINDS[group]
    commonest_activity, _share = row.shares("activity")[0]
    return str(ACTIVITY_NAMES[commonest_activity])


@demo_step(510, "type consumers")
def type_consumers(demo: Demo) -> None:
    dso = demo.user(Role.DSO)
    demo.wait(operations.start_study(dso, date(demo.year, 1, 1), CLUSTERS))
    study = Study.objects.latest("pk")
    names = {row.cluster.number: _name(row) for row in cluster_rows(study)}
    operations.name_clusters(dso, study, names)
    jobs = []
    for consumer in operations.add_templates(dso, [key for key in TEMPLATES if key.startswith("kosovo")]):
        if consumer.electric_heating is not None:
            segment = "Homes with electric heating" if consumer.electric_heating else "Homes"
            consumer.segments = [segment] if segment in names.values() else []
            operations.save_type(dso, consumer)
        # The sample is too thin for some, and their pages say so.
        with suppress(InputError):
            jobs.append(operations.start_build(dso, consumer))
    for job in jobs:
        demo.wait(job)
    # One is left for ERO to review.
    for model in TypeModel.objects.order_by("-tariff_group", "-annual_kwh").exclude(name="Shop"):
        reason = "Synthetic: the set is uniform and the fits are close."
        demo.by_two(Role.ERO, partial(operations.approve, model=model, reason=reason))
