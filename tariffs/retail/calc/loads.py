"""What the engine asks of a load, and the answers of real meters."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from portal.calendar.calc import Hours
from portal.errors import InputError
from portal.text import Text, msg
from tariffs.consumers.calc.mixtures import Floats
from tariffs.consumers.calc.years import highest
from tariffs.retail.calc.tariff import Demand, PriceBlock, Tariff

NO_QUARTERS = msg(
    "Where quarter-hour readings are lacking, peaks come from longer intervals and may be too low."
)


@dataclass(frozen=True)
class Span:
    """The part of a month in which one tariff applies. `share` is its share of the month's days."""

    month: slice
    part: slice
    share: float


class Peak(Protocol):
    def mean(self) -> Floats: ...
    def above(self, limit: ArrayLike) -> Floats: ...
    def excess(self, limit: ArrayLike) -> Floats: ...


class Load(Protocol):
    """Answers are by customer. A type consumer is one customer, and answers with expected values."""

    hours: Hours
    fuse_a: Floats
    notes: list[Text]

    def block_kwh(self, tariff: Tariff, weights: Floats, span: Span) -> Floats:
        """[customer, block, period], given each half hour's period as `weights` [hour, half, period]."""

    def kwh_above(self, limit_kwh: float, span: Span) -> Floats: ...

    def peak(self, charge: Demand, part: slice) -> Peak | None:
        """None if the window holds no hour of `part`, which is a month or all hours."""

    def kvarh_above(self, kvarh_per_kwh: float, span: Span) -> Floats: ...


def block_limits(blocks: Sequence[PriceBlock], share: float = 1) -> Floats:
    return np.array([0, *(block.up_to_kwh for block in blocks[:-1]), np.inf], float) * share


def shared_pro_rata(period_kwh: Floats, limits: Floats) -> Floats:
    """[customer, block, period] from [customer, period]: every block has the month's split by period."""
    total = period_kwh.sum(axis=1, keepdims=True)
    in_block = np.diff(np.minimum(total, limits), axis=1) / np.where(total > 0, total, 1)
    return in_block[:, :, None] * period_kwh[:, None, :]


@dataclass(frozen=True)
class KnownPeak:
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
        steps, rest = divmod(kwh.shape[1], len(hours))
        if rest or steps not in (1, 2, 4):
            raise InputError(msg("The readings do not cover the billing period."))
        self.hours, self.kvarh, self.notes = hours, kvarh, list[Text]()
        self._peaks: dict[tuple, Peak | None] = {}
        self.fuse_a = np.full(len(kwh), np.nan) if fuse_a is None else fuse_a
        self.halves = None if steps == 1 else kwh.reshape(len(kwh), len(hours), 2, -1).sum(axis=3)
        self.kwh = kwh if self.halves is None else self.halves.sum(axis=2)
        self.export = None if export_kwh is None else Meters(hours, export_kwh)
        self._interval_kwh = kwh.reshape(len(kwh), len(hours), steps)
        self._quarter_kw = quarter_kw

    def block_kwh(self, tariff: Tariff, weights: Floats, span: Span) -> Floats:
        limits, weights = block_limits(tariff.blocks, span.share), weights[span.part]
        if self.halves is not None:
            kwh = self.halves[:, span.part].reshape(len(self.kwh), -1)
        elif tariff.block_sharing == "time_order" and (weights[:, 0] != weights[:, 1]).any():
            kwh = self.kwh[:, span.part].repeat(2, axis=1) / 2
        else:
            kwh, weights = self.kwh[:, span.part], weights.mean(axis=1)
        weights = weights.reshape(kwh.shape[1], -1)
        if tariff.block_sharing == "pro_rata":
            return shared_pro_rata(kwh @ weights, limits)
        so_far = kwh.cumsum(axis=1)
        up_to = [np.diff(np.minimum(so_far, limit), axis=1, prepend=0) @ weights for limit in limits[1:]]
        return np.diff(np.stack(up_to, axis=1), axis=1, prepend=0)

    def kwh_above(self, limit_kwh: float, span: Span) -> Floats:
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
        steps = self._interval_kwh.shape[2]
        finest_kw = self._interval_kwh[:, part].max(axis=2) * steps
        if self._quarter_kw is not None:
            return np.asarray(np.fmax(finest_kw, self._quarter_kw[:, part]))
        if steps < 4 and NO_QUARTERS not in self.notes:
            self.notes.append(NO_QUARTERS)
        return np.asarray(finest_kw)

    def _peak(self, charge: Demand, part: slice) -> Peak | None:
        inside = charge.window.holds(self.hours)[part]
        if not inside.any():
            return None
        hourly = self._hourly_power(charge, part)
        chosen = hourly if inside.all() else hourly[:, inside]
        return KnownPeak(highest(chosen, charge.highest).mean(axis=1))

    def kvarh_above(self, kvarh_per_kwh: float, span: Span) -> Floats:
        allowed = kvarh_per_kwh * self.kwh[:, span.part].sum(axis=1)
        return np.asarray(np.maximum(self._reactive()[:, span.part].sum(axis=1) - allowed, 0))
