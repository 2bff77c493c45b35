"""Net metering and net billing. See docs/methods/retail.md, "Prosumers"."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from portal.errors import InputError
from portal.text import msg
from tariffs.consumers.calc.mixtures import Floats
from tariffs.retail.calc.loads import Meters, MonthPart, block_limits, shared_pro_rata
from tariffs.retail.calc.tariff import Tariff


class NetMonth(NamedTuple):
    """What a month comes to once its export has been counted."""

    block_kwh: Floats  # charged for: [customer, block, period]
    paid_kwh: Floats  # paid for: [customer]


class Credit(NamedTuple):
    """Export that one period of the tariff has not used up."""

    period: str
    half_hours: NDArray[np.bool_]  # the period's: [day type, half hour]
    kwh: Floats  # [customer]


class ExportAccount:
    """The customers' export, month after month. Their credit outlasts a change of prices."""

    def __init__(self, export: Meters) -> None:
        self.export = export
        self.is_prosumer = np.asarray(export.kwh.any(axis=1))
        self._start_year()

    def _start_year(self) -> None:
        self.credits: list[Credit] = []
        # Export beyond the energy taken, over all periods together.
        self.surplus_kwh = np.zeros(len(self.is_prosumer))

    @property
    def credit_kwh(self) -> Floats:
        return sum((credit.kwh for credit in self.credits), np.zeros(len(self.is_prosumer)))

    def _opening_credit(self, periods: list[str], grid: NDArray[np.int64]) -> Floats:
        """[customer, period]. A period that the month lacks is followed by the one with most of its time."""
        in_month = {periods[index]: index for index in np.unique(grid)}
        credit_kwh = np.zeros((len(self.is_prosumer), len(periods)))
        for credit in self.credits:
            successor = np.bincount(grid[credit.half_hours]).argmax()
            credit_kwh[:, in_month.get(credit.period, successor)] += credit.kwh
        return credit_kwh

    def settle(self, tariff: Tariff, block_kwh: Floats, weights: Floats, span: MonthPart) -> NetMonth:
        """Count one span's export against `block_kwh`, the energy taken. Spans must come in time order."""
        export_kwh = self.export.block_kwh(tariff, weights, span).sum(axis=1)
        if np.isnan(export_kwh).any():
            raise InputError(msg("A bill needs a reading for every hour."))
        if not tariff.export or not tariff.nets_energy:
            return NetMonth(block_kwh, export_kwh.sum(axis=1))

        month = int(self.export.hours.month[span.part.start])
        grid = tariff.period_grid()[month - 1]
        net_kwh = block_kwh.sum(axis=1) - export_kwh
        self.surplus_kwh = np.maximum(self.surplus_kwh - net_kwh.sum(axis=1), 0)
        net_kwh -= self._opening_credit(tariff.periods, grid)
        self.credits = [
            Credit(tariff.periods[index], grid == index, np.maximum(-net_kwh[:, index], 0))
            for index in np.unique(grid)
        ]

        paid_kwh = np.zeros(len(net_kwh))
        if month == tariff.export.last_month and span.part.stop == span.month.stop:
            paid_kwh = self.surplus_kwh
            self._start_year()

        # Net energy has no time order, so its periods share the blocks in proportion.
        netted_kwh = shared_pro_rata(np.maximum(net_kwh, 0), block_limits(tariff.blocks, span.share))
        return NetMonth(np.where(self.is_prosumer[:, None, None], netted_kwh, block_kwh), paid_kwh)
