"""Profiles of 30,000 meter-years, with one worker and with two. The readings go straight into the store."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from django.db import transaction

from benchmarks import data
from benchmarks.measure import Measure, best_seconds, database, peak_memory, workers
from clp.metering.calc.spans import MICRO, MISSING, Channel, Span, minute_of
from clp.metering.models import Revision, Upload
from clp.metering.operations import store
from clp.register.queries import point_ids_by_code
from portal.bulk import fetch_rows

BY_DEFAULT = False
METERS = 30_000


@transaction.atomic
def store_years(customers) -> int:
    ids, readings = point_ids_by_code(customers["meter"].tolist()), 0
    revision = store.begin_revision(Revision.Kind.UPLOAD, upload=Upload.objects.create(name="synthetic"))
    for first in range(0, len(customers), 200):
        batch = []
        for meter, kwh in data.series_of(customers.iloc[first : first + 200]):
            micro_kwh = np.nan_to_num(np.rint(kwh * MICRO), nan=MISSING).astype(np.int64)
            batch.append((ids[meter], Channel.ACTIVE_IMPORT, [Span(minute_of(data.START), 15, micro_kwh)]))
            readings += np.count_nonzero(micro_kwh != MISSING)
        store.add_blocks(revision, batch)
    return readings


def run(folder: Path) -> Iterator[Measure]:
    database()
    customers = data.customers(METERS)
    with workers(1, folder):
        cycle = data.open_cycle(customers)
    readings, seconds, results = store_years(customers), {}, {}
    fetch_rows("VACUUM ANALYZE")
    for count in (1, 2):
        with workers(count, folder) as pid, peak_memory(pid) as peak:
            seconds[count] = best_seconds(lambda: data.build(cycle), 2)
        results[count] = [bytes(profile.data) for profile in cycle.builds.latest("pk").profiles.all()]
        detail = {"readings": readings, "peak_mb": peak.mb}
        yield Measure(f"Profiles of 30,000 meter-years, workers: {count}", seconds[count], "s", detail=detail)
    assert results[1] == results[2]
    yield Measure("Two workers: times as fast as one, same bytes", seconds[1] / seconds[2], "×", at_least=1.6)
