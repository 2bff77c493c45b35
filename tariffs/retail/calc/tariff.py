"""The one definition of a tariff. Prices are before VAT."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Annotated, Any, Literal, Self

import numpy as np
import pydantic
from numpy.typing import NDArray

from portal.calculations.calc import Inputs
from portal.calendar.calc import DAY_TYPE_LABELS, DAY_TYPES
from portal.errors import InputError
from portal.text import Text, msg
from tariffs.consumers.calc.fuses import parse_fuse, total_amperes
from tariffs.consumers.calc.peaks import WINDOW_RANKS
from tariffs.consumers.calc.windows import ALWAYS, SLOTS, Window, clock, month_runs

Price = Annotated[Decimal, pydantic.Field(ge=0, le=10**9)]
Limit = Annotated[float, pydantic.Field(gt=0, le=1e12)]
Amount = Annotated[float, pydantic.Field(ge=0, le=1e15)]
Name = Annotated[str, pydantic.Field(min_length=1, max_length=40)]


class PeriodWindow(Window):
    """Times that belong to one period of the tariff, such as the night."""

    period: Name


class PriceBlock(Inputs):
    """Each period's price for a month's energy up to a limit. The last block has no limit."""

    up_to_kwh: Limit | None = None
    eur_per_kwh: dict[Name, Price] = pydantic.Field(min_length=1)


class FuseCharge(Inputs):
    """A monthly charge for connections up to a fuse size."""

    up_to_fuse: str | None = None
    eur: Price


class Tier(Inputs):
    """A surcharge on the part of each hour's energy that lies above a limit."""

    above_kwh: Limit
    eur_per_kwh: Price


class Band(Inputs):
    """A lump sum for a peak up to a limit."""

    up_to_kw: Limit | None = None
    eur: Price


class Demand(Inputs):
    """A charge on the mean of the `highest` hourly powers in `window`, each month or each year.

    With `minutes` at 15, an hour's power is that of its highest quarter-hour.
    """

    per: Literal["month", "year"] = "month"
    power: Literal["active", "reactive"] = "active"
    highest: int = pydantic.Field(1, ge=1, le=WINDOW_RANKS)
    window: Window = ALWAYS
    eur_per_kw: Price | None = None
    above_kw: Amount = 0
    up_to_kw: Limit | None = None
    bands: tuple[Band, ...] = pydantic.Field((), max_length=20)
    # Left out where it is usual, so that a tariff stored without it keeps its form.
    minutes: Literal[15, 60] = pydantic.Field(60, exclude_if=lambda minutes: minutes == 60)


class Reactive(Inputs):
    """A price for the reactive energy beyond what the power factor allows."""

    power_factor: float = pydantic.Field(gt=0, le=1)
    eur_per_kvarh: Price


class Export(Inputs):
    """What a prosumer gets for the energy that it feeds in.

    Net billing pays `eur_per_kwh` for all of it. Net metering sets it against the energy taken, and pays
    that price only for the surplus that is left at the end of `last_month`.
    """

    scheme: Literal["net_metering", "net_billing"]
    eur_per_kwh: Price = Decimal(0)
    last_month: int = pydantic.Field(12, ge=1, le=12)


STEPS = {"blocks": msg("monthly blocks"), "bands": msg("power bands"), "fuse_charges": msg("fuse charges")}


def check_steps(limits: Sequence[float | None], field: str) -> None:
    """Steps rise, and the last is open, so that every quantity has exactly one price."""
    name = STEPS[field]
    closed = [limit for limit in limits[:-1] if limit is not None]
    if len(closed) < len(limits) - 1 or (limits and limits[-1] is not None):
        message = msg(
            "In the %(name)s, all but the last need an upper limit, and the last has none.", name=name
        )
        raise InputError(message, field=field)
    if closed != sorted(set(closed)):
        raise InputError(
            msg("In the %(name)s, each limit must be above the one before.", name=name), field=field
        )


def check_blocks(blocks: Sequence[PriceBlock], periods: Sequence[str]) -> None:
    """The blocks rise, and each has a price for every period."""
    check_steps([block.up_to_kwh for block in blocks], "blocks")
    for number, block in enumerate(blocks, 1):
        if missing := [period for period in periods if period not in block.eur_per_kwh]:
            raise InputError(
                msg(
                    "Of the monthly blocks, number %(number)s has no price for “%(period)s”.",
                    number=number,
                    period=missing[0],
                ),
                field="blocks",
            )


def _month_run(first: int, last: int) -> str:
    if first == last:
        return f"{first}"
    return f"{first}–{last}"


def _stretches(faulty: NDArray[np.bool_]) -> list[Text]:
    """Words for the marked half hours of [month, day type, half hour]."""
    months_by_stretch: dict[tuple[int, int, int], list[int]] = {}
    for month, day_type in np.argwhere(faulty.any(axis=2)):
        edges = np.flatnonzero(np.diff(np.pad(faulty[month, day_type], 1)))
        for start, end in edges.reshape(-1, 2):
            months_by_stretch.setdefault((day_type, start, end), []).append(int(month) + 1)
    return [
        msg(
            "%(day)s, %(start)s to %(end)s, in months %(months)s",
            day=DAY_TYPE_LABELS[DAY_TYPES[day_type]],
            start=clock(start),
            end=clock(end),
            months=", ".join(_month_run(first, last) for first, last in month_runs(months)),
        )
        for (day_type, start, end), months in months_by_stretch.items()
    ]


def coverage(windows: Sequence[Window]) -> NDArray[np.int64]:
    """How many windows hold each [month, day type, half hour]."""
    return sum((window.grid().astype(np.int64) for window in windows), np.zeros((12, 3, SLOTS), np.int64))


class Tariff(Inputs):
    """One group's prices, in euros before VAT. Its windows must price every half hour exactly once."""

    vat_pct: Decimal = pydantic.Field(Decimal(0), ge=0, le=100)
    fixed_eur: Price = Decimal(0)
    fuse_charges: tuple[FuseCharge, ...] = pydantic.Field((), max_length=30)
    windows: tuple[PeriodWindow, ...] = pydantic.Field(min_length=1, max_length=100)
    blocks: tuple[PriceBlock, ...] = pydantic.Field(min_length=1, max_length=12)
    block_sharing: Literal["pro_rata", "time_order"] = "pro_rata"
    tiers: tuple[Tier, ...] = pydantic.Field((), max_length=12)
    demand: tuple[Demand, ...] = pydantic.Field((), max_length=40)
    reactive: Reactive | None = None
    export: Export | None = pydantic.Field(None, exclude_if=lambda export: export is None)

    @property
    def nets_energy(self) -> bool:
        return self.export is not None and self.export.scheme == "net_metering"

    @property
    def needs_quarters(self) -> bool:
        return any(charge.minutes == 15 for charge in self.demand)

    @property
    def periods(self) -> list[str]:
        return list(dict.fromkeys(window.period for window in self.windows))

    @property
    def needs_kvarh(self) -> bool:
        return bool(self.reactive) or any(charge.power == "reactive" for charge in self.demand)

    def period_grid(self) -> NDArray[np.int64]:
        """The index in `periods` of each [month, day type, half hour]."""
        periods = self.periods
        return np.asarray(sum(periods.index(window.period) * window.grid() for window in self.windows))

    def to_json(self) -> dict[str, Any]:
        return self.model_dump(mode="json")

    @pydantic.model_validator(mode="after")
    def _prices_everything_once(self) -> Self:
        counts = coverage(self.windows)
        if gaps := _stretches(counts == 0):
            first = msg("The tariff leaves time without a price: %(when)s.", when=gaps[0])
            raise InputError(first, field="windows", problems=gaps[1:])
        if overlaps := _stretches(counts > 1):
            first = msg("The tariff prices time twice: %(when)s.", when=overlaps[0])
            raise InputError(first, field="windows", problems=overlaps[1:])
        check_blocks(self.blocks, self.periods)
        if unused := sorted({name for block in self.blocks for name in block.eur_per_kwh} - {*self.periods}):
            raise InputError(msg("The period “%(period)s” has no window.", period=unused[0]), field="windows")
        fuses = [charge.up_to_fuse for charge in self.fuse_charges]
        limits_a = [total_amperes(fuse) if fuse and parse_fuse(fuse) else None for fuse in fuses]
        check_steps(limits_a, "fuse_charges")
        for charge in self.demand:
            _check_demand(charge)
        return self


def _check_demand(charge: Demand) -> None:
    check_steps([band.up_to_kw for band in charge.bands], "bands")
    if charge.eur_per_kw is None and not charge.bands:
        raise InputError(msg("A demand charge needs a price per kW or power bands."), field="demand")
    if charge.up_to_kw is not None and charge.up_to_kw <= charge.above_kw:
        raise InputError(msg("A demand charge must end above the power at which it starts."), field="demand")
    if charge.minutes == 15 and charge.power == "reactive":
        raise InputError(msg("Only active power can be charged by the quarter-hour."), field="demand")
    if not charge.window.whole_hours().any():
        raise InputError(msg("A demand window must hold at least one whole hour."), field="demand")


# Names of 0.1.0
Block = PriceBlock
