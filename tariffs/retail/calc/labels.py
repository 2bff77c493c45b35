"""The wording of bill lines."""

from collections.abc import Sequence

from portal.text import Text, msg
from tariffs.consumers.calc.windows import ALWAYS
from tariffs.retail.calc.tariff import Demand, Export, Reactive, Tier


def _plain(limit: float | str | None) -> str:
    return f"{limit:.10g}" if isinstance(limit, float | int) else str(limit)


def _ranged(name: Text | str, low: float | str | None, high: float | str | None, unit: str) -> Text:
    values = {"name": name, "low": _plain(low), "high": _plain(high), "unit": unit}
    if low and high:
        return msg("%(name)s, %(low)s to %(high)s %(unit)s", **values)
    if high:
        return msg("%(name)s, up to %(high)s %(unit)s", **values)
    if low:
        return msg("%(name)s, above %(low)s %(unit)s", **values)
    return Text("%(name)s", {"name": name})


def _step(name: Text, limits: Sequence[float | str | None], index: int, unit: str) -> Text:
    lower_limit = limits[index - 1] if index else None
    return _ranged(name, lower_limit, limits[index], unit)


def energy(period: str, limits: Sequence[float | None], index: int) -> Text:
    """The label of a period's energy in the block at `index`. `limits` are the blocks' upper limits."""
    return _step(msg("Energy (%(period)s)", period=period), limits, index, "kWh")


def fuse(fuses: Sequence[str | None], index: int) -> Text:
    """The label of the fuse charge at `index`. `fuses` are the charges' upper limits."""
    return _step(msg("Fuse"), fuses, index, "A")


def tier(charge: Tier) -> Text:
    """The label of a surcharge on an hour's energy."""
    return _ranged(msg("Energy in one hour"), charge.above_kwh, None, "kWh")


def _peak(charge: Demand) -> tuple[Text, str]:
    name = msg("Monthly peak") if charge.per == "month" else msg("Yearly peak")
    if charge.power == "reactive":
        name = msg("%(name)s, reactive", name=name)
    if charge.minutes == 15:
        name = msg("%(name)s, by quarter-hour", name=name)
    if charge.highest > 1:
        name = msg("%(name)s (mean of %(count)s hours)", name=name, count=charge.highest)
    if (charge.window.start, charge.window.end) != (ALWAYS.start, ALWAYS.end):
        name = Text("%(name)s %(a)s–%(b)s", {"name": name, "a": charge.window.start, "b": charge.window.end})
    unit = "kW" if charge.power == "active" else "kvar"
    return name, unit


def demand(charge: Demand) -> Text:
    """The label of a price for each kW or kvar of a peak."""
    name, unit = _peak(charge)
    return _ranged(name, charge.above_kw, charge.up_to_kw, unit)


def band(charge: Demand, index: int) -> Text:
    """The label of a demand charge's band at `index`."""
    name, unit = _peak(charge)
    return _step(name, [band.up_to_kw for band in charge.bands], index, unit)


def reactive(charge: Reactive) -> Text:
    """The label of the charge for reactive energy."""
    return msg("Reactive energy beyond a power factor of %(factor)s", factor=_plain(charge.power_factor))


def export(terms: Export) -> Text:
    """The label of the payment for export."""
    if terms.scheme == "net_billing":
        return msg("Net billing: exported energy")
    return msg("Net metering: surplus at the end of month %(month)s", month=terms.last_month)
