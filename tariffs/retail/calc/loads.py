"""What the engine asks of a load, and the answers of real meters."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from portal.calendar.calc import Hours
from portal.errors import InputError
from portal.text import Text, msg
from tariffs.consumers.calc.mixtures import Floats
from tariffs.consumers.calc.windows import Window
from tariffs.consumers.calc.years import highest
from tariffs.retail.calc.tariff import Demand, PriceBlock, Tariff

NO_QUARTERS = msg(
    "Where quarter-hour readings are lacking, peaks come from longer intervals and may be too low."
)


@dataclass(frozen=True)
class MonthPart:
    """The part of a month in which one tariff applies. The slices are of the billing period's hours."""

    month: slice
    part: slice
    share: float  # of the month's days


class Peak(Protocol):
    """A peak in kW by customer: a known number for a meter, and a distribution for a type consumer."""

    def mean(self) -> Floats:
        """The expected peak."""

    def above(self, limit: ArrayLike) -> Floats:
        """The chance that the peak passes the limit."""

    def excess(self, limit: ArrayLike) -> Floats:
        """The expected part of the peak that lies above the limit."""


class Load(Protocol):
    """Answers are by customer. A type consumer is one customer, and answers with expected values."""

    hours: Hours
    fuse_a: Floats
    notes: list[Text]

    def block_kwh(self, tariff: Tariff, weights: Floats, span: MonthPart) -> Floats:
        """The energy as [customer, block, period]. `weights` is [hour, half, period], and 1 or 0."""

    def kwh_above(self, limit_kwh: float, span: MonthPart) -> Floats:
        """The part of each hour's energy that lies above the limit, added up."""

    def peak(self, charge: Demand, part: slice) -> Peak | None:
        """The peak in `part`, which is a month or all hours. None if the window holds no hour of it."""

    def kvarh_above(self, kvarh_per_kwh: float, span: MonthPart) -> Floats:
        """The reactive energy beyond what is free with the active energy."""


def block_limits(blocks: Sequence[PriceBlock], share: float = 1) -> Floats:
    """The edges of the monthly blocks in kWh, from 0 to infinity, for a `share` of a month."""
    return np.array([0, *(block.up_to_kwh for block in blocks[:-1]), np.inf], float) * share


def shared_pro_rata(period_kwh: Floats, limits: Floats) -> Floats:
    """Fill the blocks so that each has the month's own split by period.

    `period_kwh` is [customer, period], and the result [customer, block, period]. `limits` are in kWh.
    """
    total_kwh = period_kwh.sum(axis=1)
    # The customers are the last axis while we work, since NumPy is slow over a short one.
    in_block_kwh = np.diff(np.minimum(total_kwh, limits[:, None]), axis=0)
    block_share = in_block_kwh / np.where(total_kwh > 0, total_kwh, 1)
    kwh = block_share[:, None] * np.ascontiguousarray(period_kwh.T)
    return np.ascontiguousarray(np.moveaxis(kwh, -1, 0))


def _filled_in_time_order(kwh: Floats, weights: Floats, limits: Floats) -> Floats:
    """As `shared_pro_rata`, from [customer, interval] and [interval, period]: the first kWh fill block 1."""
    so_far_kwh = kwh.cumsum(axis=1)
    up_to_limit_kwh = []
    for limit in limits[1:]:
        below_limit_kwh = np.diff(np.minimum(so_far_kwh, limit), axis=1, prepend=0)
        up_to_limit_kwh.append(below_limit_kwh @ weights)
    return np.diff(np.stack(up_to_limit_kwh, axis=1), axis=1, prepend=0)


@dataclass(frozen=True)
class KnownPeak:
    """A peak that is known for certain, as a meter's is. `kw` is [customer]."""

    kw: Floats

    def mean(self) -> Floats:
        return self.kw

    def above(self, limit: ArrayLike) -> Floats:
        # A sum of readings that lands on a limit must not pass it by a rounding error.
        return (self.kw > np.asarray(limit) + 1e-9).astype(float)

    def excess(self, limit: ArrayLike) -> Floats:
        return np.maximum(self.kw - np.asarray(limit), 0)


class Meters:
    """Readings as [meter, interval], in hours, half hours or quarters. `fuse_a` is NaN where unknown.

    `export_kwh` is what the meters fed in. Beside hourly `kwh`, `quarter_kw` may give the power of each
    hour's highest quarter-hour as [meter, hour], with NaN where it is not known.
    """

    def __init__(
        self,
        hours: Hours,
        kwh: Floats,
        *,
        kvarh: Floats | None = None,
        fuse_a: Floats | None = None,
        export_kwh: Floats | None = None,
        quarter_kw: Floats | None = None,
    ) -> None:
        intervals_an_hour, left_over = divmod(kwh.shape[1], len(hours))
        if left_over or intervals_an_hour not in (1, 2, 4):
            raise InputError(msg("The readings do not cover the billing period."))
        self.hours = hours
        self.kvarh = kvarh
        self.notes: list[Text] = []
        self.fuse_a = np.full(len(kwh), np.nan) if fuse_a is None else fuse_a
        self.export = None if export_kwh is None else Meters(hours, export_kwh)

        self.kwh = kwh  # [meter, hour]
        self.halves = None  # [meter, hour, half]
        if intervals_an_hour > 1:
            self.halves = kwh.reshape(len(kwh), len(hours), 2, -1).sum(axis=3)
            self.kwh = self.halves.sum(axis=2)
        self._interval_kwh = kwh.reshape(len(kwh), len(hours), intervals_an_hour)
        self._quarter_kw = quarter_kw
        self._peaks: dict[tuple, Peak | None] = {}
        self._window_hours: dict[Window, NDArray[np.bool_]] = {}

    def block_kwh(self, tariff: Tariff, weights: Floats, span: MonthPart) -> Floats:
        limits = block_limits(tariff.blocks, span.share)
        weights = weights[span.part]
        if self.halves is not None:
            kwh = self.halves[:, span.part].reshape(len(self.kwh), -1)
        elif tariff.block_sharing == "time_order" and (weights[:, 0] != weights[:, 1]).any():
            # A period changes on the half hour, and it matters which half reaches the limit.
            kwh = self.kwh[:, span.part].repeat(2, axis=1) / 2
        else:
            kwh = self.kwh[:, span.part]
            weights = (weights[:, 0] + weights[:, 1]) / 2
        weights = weights.reshape(kwh.shape[1], -1)
        if tariff.block_sharing == "pro_rata":
            return shared_pro_rata(kwh @ weights, limits)
        return _filled_in_time_order(kwh, weights, limits)

    def kwh_above(self, limit_kwh: float, span: MonthPart) -> Floats:
        return np.asarray(np.maximum(self.kwh[:, span.part] - limit_kwh, 0).sum(axis=1))

    def _reactive(self) -> Floats:
        if self.kvarh is None or np.isnan(self.kvarh).any():
            raise InputError(msg("The tariff charges for reactive power, which this meter does not record."))
        return self.kvarh

    def peak(self, charge: Demand, part: slice) -> Peak | None:
        # The steps of a demand price, and an old and a new tariff, ask for the same peaks.
        key = (charge.window, charge.power, charge.highest, charge.minutes, part.start, part.stop)
        if key not in self._peaks:
            self._peaks[key] = self._peak(charge, part)
        return self._peaks[key]

    def _hourly_power(self, charge: Demand, part: slice) -> Floats:
        """[meter, hour]: the power by which the charge ranks the hours."""
        if charge.power == "reactive":
            return self._reactive()[:, part]
        if charge.minutes == 60:
            return self.kwh[:, part]
        intervals_an_hour = self._interval_kwh.shape[2]
        finest_kw = self._interval_kwh[:, part].max(axis=2) * intervals_an_hour
        if self._quarter_kw is not None:
            return np.asarray(np.fmax(finest_kw, self._quarter_kw[:, part]))
        if intervals_an_hour < 4 and NO_QUARTERS not in self.notes:
            self.notes.append(NO_QUARTERS)
        return np.asarray(finest_kw)

    def _peak(self, charge: Demand, part: slice) -> Peak | None:
        if charge.window not in self._window_hours:
            self._window_hours[charge.window] = charge.window.holds(self.hours)
        is_in_window = self._window_hours[charge.window][part]
        if not is_in_window.any():
            return None
        power_kw = self._hourly_power(charge, part)
        if not is_in_window.all():
            power_kw = power_kw[:, is_in_window]
        return KnownPeak(highest(power_kw, charge.highest).mean(axis=1))

    def kvarh_above(self, kvarh_per_kwh: float, span: MonthPart) -> Floats:
        free_kvarh = kvarh_per_kwh * self.kwh[:, span.part].sum(axis=1)
        return np.asarray(np.maximum(self._reactive()[:, span.part].sum(axis=1) - free_kvarh, 0))


# Names of 0.1.0
Span = MonthPart
