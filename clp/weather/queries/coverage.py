"""Whether weather is stored for the districts in which a cycle's sampled customers are metered."""

import hashlib
from datetime import date

from django.core.cache import cache

from clp.profiles.models import Cycle
from clp.profiles.queries import current_samples
from clp.weather.calc.districts import district_key
from clp.weather.models import District, WeatherUpload
from clp.weather.queries.overview import GRACE
from clp.weather.queries.records import temperatures
from portal.calendar.calc import local_midnight

ENOUGH = 0.95


def districts_of(cycle: Cycle) -> list[str]:
    """The districts of a cycle's sample or, without one, of all customers who may enter a profile."""
    customers = cycle.frame.customers(["point_id", "district", "enters_profile"])
    sampled_ids = []
    for sample in current_samples(cycle).values():
        for stratum in sample.strata:
            sampled_ids += stratum["point_ids"]
    chosen = customers["point_id"].isin(sampled_ids) if sampled_ids else customers["enters_profile"]
    return sorted(name for name in customers.loc[chosen, "district"].dropna().unique() if name.strip())


def lacking_districts(cycle: Cycle, today: date) -> list[str]:
    """The cycle's districts that have a temperature for under 95% of its hours so far (Art. 13.1).

    If the register names no district, any one will do, and lacking that the list holds one empty name.
    """
    end = min(cycle.end, local_midnight(today, cycle.zone) - GRACE)
    if end <= cycle.start:
        return []
    ids = {key: str(pk) for key, pk in District.objects.values_list("key", "pk")}

    def find() -> list[str]:
        covered = temperatures(cycle.start, end).notna().mean() >= ENOUGH
        if not (names := districts_of(cycle)):
            return [] if covered.any() else [""]
        return [name for name in names if not covered.get(ids.get(district_key(name), ""), False)]

    # Every to-do list asks, and a national register is slow to read.
    state = cycle.frame.pk, cycle.samples.count(), WeatherUpload.objects.last_id(), ids, cycle.start, end
    return cache.get_or_set(f"weather:{hashlib.sha256(repr(state).encode()).hexdigest()}", find, 86_400) or []
