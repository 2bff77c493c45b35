"""Released energy by voltage level, on which network charges and the energy balance rest."""

from datetime import date

from clp.settlement.models import SupplierDay
from clp.settlement.queries.access import released_days


def kwh_by_voltage(first_day: date, end_day: date) -> dict[str, float] | None:
    """All suppliers' energy as last released, or None if a day's run did not keep it. It checks no access."""
    rows = SupplierDay.objects.filter(run_day__in=released_days(first_day, end_day).values("pk"))
    totals: dict[str, float] = {}
    for by_voltage in rows.values_list("voltage_kwh", flat=True):
        if by_voltage is None:
            return None
        for level, kwh in by_voltage.items():
            totals[level] = totals.get(level, 0) + kwh
    return totals
