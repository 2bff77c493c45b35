"""A month's bill from what a customer can read off the last one."""

import numpy as np

from portal.calendar.calc import Hours
from portal.text import Text, msg
from tariffs.consumers.calc.fuses import total_amperes
from tariffs.retail.calc.bills import Bills
from tariffs.retail.calc.engine import price
from tariffs.retail.calc.kosovo import IS_DAY
from tariffs.retail.calc.loads import KnownPeak, Meters, Peak
from tariffs.retail.calc.tariff import Demand, Tariff

# The household of ERO's published example of a bill.
USUAL_DAY_KWH = 360
USUAL_NIGHT_KWH = 240
USUAL_FUSE = "3x25"

LEFT_OUT = msg("Some charges depend on your highest power or reactive energy, and are left out.")
SPREAD = msg("This tariff has other hours, so your day and night energy are each spread evenly over theirs.")
UNPAID = msg("This tariff gives nothing for exported energy.")


class _Month(Meters):
    peak_kw = 0.0

    def peak(self, charge: Demand, part: slice) -> Peak | None:
        if not charge.window.holds(self.hours).any():
            return None
        return KnownPeak(np.array([self.peak_kw]))


def _dearer_half_hours(tariff: Tariff, month: int) -> np.ndarray:
    """What counts as day, by [day type, half hour]: the dearer of two periods, or else Kosovo's clock."""
    grid = tariff.period_grid()[month - 1]
    prices = {p: tariff.blocks[0].eur_per_kwh[tariff.periods[p]] for p in np.unique(grid)}
    if len(prices) == len(set(prices.values())) == 2:
        return np.asarray(grid == max(prices, key=prices.__getitem__))
    return IS_DAY[month - 1]


def _export_notes(tariff: Tariff, bills: Bills) -> list[Text]:
    if bills.credit_kwh is None:
        return []
    if not tariff.export:
        return [UNPAID]
    if credit_kwh := round(bills.credit_kwh.item()):
        return [msg("A credit of %(kwh)s kWh goes on to the next month.", kwh=credit_kwh)]
    return []


def estimate_month(
    tariff: Tariff,
    metered_by: Tariff,
    hours: Hours,
    day_kwh: float,
    night_kwh: float,
    *,
    fuse: str = "",
    peak_kw: float | None = None,
    kvarh: float | None = None,
    day_export_kwh: float | None = None,
    night_export_kwh: float | None = None,
    credit_kwh: float | None = None,
) -> Bills:
    """Price one month of which only the totals by day and by night are known.

    `metered_by` is the tariff whose clock split the energy into day and night.
    `credit_kwh` is what net metering has left from earlier months. It counts as export by day.
    """
    month = hours.first_day.month
    clock = _dearer_half_hours(metered_by, month)
    is_day = clock.reshape(3, 24, 2)[hours.day_type, hours.hour].ravel()

    def half_hours(by_day: float, by_night: float) -> np.ndarray:
        """Each total spread evenly over its half hours, as one meter's readings."""
        day_half_hour_kwh = by_day / max(is_day.sum(), 1)
        night_half_hour_kwh = by_night / max((~is_day).sum(), 1)
        return np.where(is_day, day_half_hour_kwh, night_half_hour_kwh)[None]

    opening_kwh = 0.0
    if tariff.nets_energy and credit_kwh:
        opening_kwh = credit_kwh
    export_kwh = half_hours((day_export_kwh or 0) + opening_kwh, night_export_kwh or 0)
    reactive = np.full((1, len(hours)), (kvarh or 0) / len(hours))
    load = _Month(
        hours,
        half_hours(day_kwh, night_kwh),
        kvarh=reactive,
        fuse_a=np.array([total_amperes(fuse)]),
        export_kwh=export_kwh if export_kwh.any() else None,
    )
    load.peak_kw = peak_kw or 0

    # Only the charges whose quantities were given.
    demand = tuple(charge for charge in tariff.demand if peak_kw is not None and charge.power == "active")
    reactive_charge = None if kvarh is None else tariff.reactive
    known = tariff.model_copy(update={"tiers": (), "demand": demand, "reactive": reactive_charge})
    grid = tariff.period_grid()[month - 1]
    is_split = max(len(np.unique(grid[side])) for side in (clock, ~clock)) > 1
    bills = price(known, load)
    notes = []
    if known != tariff:
        notes.append(LEFT_OUT)
    if is_split:
        notes.append(SPREAD)
    return Bills(bills.lines, notes + _export_notes(tariff, bills), bills.credit_kwh)
