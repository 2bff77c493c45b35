"""A type consumer's answers to the engine: expected values, from the model alone."""

import numpy as np

from portal.calendar.calc import Hours
from portal.errors import InputError
from portal.text import Text, msg
from tariffs.consumers.calc.fuses import total_amperes
from tariffs.consumers.calc.mixtures import Floats
from tariffs.consumers.calc.model import Channel, Model
from tariffs.consumers.calc.peaks import RANKS, YEAR
from tariffs.retail.calc.loads import NO_QUARTERS, MonthPart, Peak, block_limits
from tariffs.retail.calc.tariff import Demand, Tariff

NO_REACTIVE = msg("The model has no reactive power, so reactive charges are left out.")
# Levels of monthly energy over which a distribution is added up.
GRID = 400


class TypeLoad:
    """A `Load` of one customer. See docs/methods/retail.md, "The model"."""

    def __init__(self, hours: Hours, model: Model, fuse: str = "") -> None:
        self.hours = hours
        self.model = model
        self.notes: list[Text] = []
        self.fuse_a = np.array([total_amperes(fuse)])
        self.kwh = model.active.profile(hours)
        self.cells = (hours.month - 1, hours.day_type, hours.hour)

    def _note(self, note: Text) -> None:
        if note not in self.notes:
            self.notes.append(note)

    def _month(self, part: slice) -> int:
        return int(self.hours.month[part.start]) - 1

    def block_kwh(self, tariff: Tariff, weights: Floats, span: MonthPart) -> Floats:
        by_hour = weights[span.part].mean(axis=1)
        period_kwh = self.kwh[span.part] @ by_hour
        total = period_kwh.sum()
        if len(tariff.blocks) == 1 or total <= 0:
            return np.asarray(np.eye(len(tariff.blocks))[0][None, :, None] * period_kwh)
        monthly = self.model.active.monthly[self._month(span.month)]
        law = monthly.chosen()
        part_of_month = total / monthly.mean
        # The expected energy in a block is the fall in expected excess from its lower limit to its upper.
        limits = block_limits(tariff.blocks, span.share) / part_of_month
        beyond = np.minimum(law.excess(limits[1:-1]), monthly.mean)
        in_block = -np.diff([monthly.mean, *beyond, 0]) * part_of_month

        # Customers who reach a high block split their energy differently from the rest.
        edges = np.linspace(0, monthly.mean + 8 * monthly.deviation + 1e-9, GRID + 1)
        energy = (edges[1:] + edges[:-1]) / 2
        chance = law.between(edges[:-1], edges[1:])
        # [level of monthly energy, block]
        reached = chance[:, None] * np.diff(np.minimum(energy[:, None], limits), axis=1)
        # [block]: the monthly energy of the customers whose kWh fall in it.
        typical = np.where(
            reached.any(axis=0), energy @ reached / reached.sum(axis=0).clip(1e-300), edges[-1]
        )
        cell = (self.hours.day_type * 24 + self.hours.hour)[span.month]
        slope = self.model.share_per_kwh[self._month(span.month)].ravel()[cell] / np.bincount(cell)[cell]
        tilt = np.outer(typical - typical @ in_block / total, slope @ weights[span.month].mean(axis=1))
        shares = np.maximum(period_kwh / total + tilt, 0) * (period_kwh > 0)
        return np.asarray(in_block[:, None] * shares / shares.sum(axis=1, keepdims=True))[None]

    def kwh_above(self, limit_kwh: float, span: MonthPart) -> Floats:
        hourly = self.model.hourly[tuple(index[span.part] for index in self.cells)]
        # Each cell's distribution is stretched to the level of the profile in that hour.
        level = np.maximum(self.kwh[span.part], 1e-12) / np.maximum(hourly.mean, 1e-12)
        return np.array([level @ hourly.excess(limit_kwh / level)])

    def peak(self, charge: Demand, part: slice) -> Peak | None:
        channel = self.model.active if charge.power == "active" else self.model.reactive
        if channel is None:
            self._note(NO_REACTIVE)
        if charge.minutes == 15:
            self._note(NO_QUARTERS)
        if channel is None or not charge.window.holds(self.hours)[part].any():
            return None
        span = YEAR if charge.per == "year" else self._month(part) + 1
        months = slice(None) if span == YEAR else span - 1
        wanted = charge.window.whole_hours()[months]
        for table in channel.peaks:
            if table.ranks[span] and (table.window.whole_hours()[months] == wanted).all():
                return table.mean_of(span, list(range(min(charge.highest, int(table.ranks[span])))))
        return channel.peaks[0].mean_of(span, self._ranks_by_timing(channel, charge, part))

    def _ranks_by_timing(self, channel: Channel, charge: Demand, part: slice) -> list[int]:
        """Without a table for the window, the n-th peak falls in the profile's n-th highest hour."""
        order = np.argsort(-channel.profile(self.hours)[part], kind="stable")[:RANKS]
        ranks = np.flatnonzero(charge.window.holds(self.hours)[part][order])[: charge.highest]
        if len(ranks) < charge.highest:
            raise InputError(msg("The model has no peak table for this demand window. Build it again."))
        self._note(msg("A demand window has no peak table, so its charge is rough. Build the model again."))
        return [int(rank) for rank in ranks]

    def kvarh_above(self, kvarh_per_kwh: float, span: MonthPart) -> Floats:
        if self.model.kvarh_per_kwh is None:
            self._note(NO_REACTIVE)
            return np.zeros(1)
        ratio = self.model.kvarh_per_kwh[self._month(span.month)].chosen()
        return np.array([self.kwh[span.part].sum() * ratio.excess(kvarh_per_kwh)])
