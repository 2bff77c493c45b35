"""The DSO's losses by the hour: the residual of released runs, split into technical and unaccounted."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from clp.settlement.calc.losses import LossCurve, fitted_curve
from clp.settlement.calc.portfolio import Floats
from clp.settlement.formats import DATED_COLUMNS
from clp.settlement.parameters import NO_LOAD_LOSS
from clp.settlement.queries import ReleasedBalance, released_balance
from clp.settlement.queries.voltages import kwh_by_voltage
from clp.system.queries import system_load
from losses.calc.drafting import drafted_levels
from losses.calc.periods import Period
from losses.queries.balances import Filed, filed_by
from portal.accounts.models import Organisation
from portal.calendar.calc import KOSOVO_ZONE
from portal.errors import InputError
from portal.parameters.queries import value_on
from portal.tables.write import Sheet
from portal.text import msg

LEAST_COVERAGE = 0.9
SAME_SIZE_TIMES = 2
VOLTAGES_KV = {"35kv": 35.0, "10kv": 10.0, "04kv": 0.4}


def _technical_kwh(filed: Filed) -> float:
    """Without own use, which does not follow the load."""
    return sum(sum(level.components.values()) for level in filed.balance.levels)


def _calibration(dso: Organisation, period: Period) -> tuple[Filed, LossCurve, bool]:
    """The curve that gives the technical loss of the latest filed year, or else of a filed quarter.

    The last item says that the filing is of another size than the system load, so that its share was taken.
    """
    no_load_kw = float(value_on(NO_LOAD_LOSS, period.first_day))
    earlier = [filed for filed in filed_by(dso).values() if filed.period.end_day <= period.end_day]
    earlier.sort(key=lambda filed: (not filed.period.quarter, filed.period.end_day), reverse=True)
    for filed in (filed for filed in earlier if _technical_kwh(filed)):
        system_kwh = system_load(filed.period.first_day, filed.period.end_day).kwh
        if (system_kwh > 0).mean() >= LEAST_COVERAGE:
            size_ratio = float(np.nanmean(system_kwh)) * len(system_kwh) / filed.totals["received_kwh"]
            is_by_share = not 1 / SAME_SIZE_TIMES <= size_ratio <= SAME_SIZE_TIMES
            technical_kwh = _technical_kwh(filed) * (size_ratio if is_by_share else 1)
            return filed, fitted_curve(system_kwh, no_load_kw, technical_kwh), is_by_share
    raise InputError(
        msg(
            "Losses by the hour need a filed balance with its technical losses, "
            "and the system load of that period."
        )
    )


@dataclass(frozen=True, eq=False)
class HourlyLosses:
    """A period's residual, split by a loss curve.

    Arrays are [hour], in kWh, and NaN where no run is released or system load is missing.
    """

    period: Period
    settled: ReleasedBalance
    calibrated_on: Filed
    curve: LossCurve
    is_by_share: bool

    @cached_property
    def technical_kwh(self) -> Floats:
        return self.curve.technical_kwh(self.settled.hourly_system_kwh)

    @property
    def unaccounted_kwh(self) -> Floats:
        return self.settled.hourly_residual_kwh - self.technical_kwh

    @property
    def totals(self) -> dict[str, float]:
        return {
            "technical_kwh": float(np.nansum(self.technical_kwh)),
            "unaccounted_kwh": float(np.nansum(self.unaccounted_kwh)),
        }

    @property
    def is_complete(self) -> bool:
        return self.settled.covered_hours == self.settled.hours

    def sheet(self) -> Sheet:
        settled = self.settled
        local = [stamp.isoformat() for stamp in settled.start_utc.tz_convert(KOSOVO_ZONE)]
        series = {
            "system_kwh": settled.hourly_system_kwh,
            "residual_kwh": settled.hourly_residual_kwh,
            "technical_kwh": self.technical_kwh,
            "unaccounted_kwh": self.unaccounted_kwh,
        }
        rows = zip(settled.start_utc.to_pydatetime(), local, *series.values(), strict=True)
        return Sheet(
            "losses", ["start_utc", "start_local", *series], rows, dict.fromkeys(series, 1), DATED_COLUMNS
        )

    def levels(self) -> list[dict[str, Any]]:
        """The rows of the period's balance. Every hour must be settled, since a gap is not a zero."""
        settled = self.settled
        period = self.period
        by_voltage = kwh_by_voltage(period.first_day, period.end_day)
        if not self.is_complete or by_voltage is None:
            raise InputError(
                msg(
                    "A draft needs a released run with a statement, and the system load, "
                    "for every hour of the period."
                )
            )
        # A correction factor moves the suppliers' total away from the sum of their points.
        scale = float(settled.hourly_suppliers_kwh.sum()) / (sum(by_voltage.values()) or 1)
        pattern = self.calibrated_on
        received_kwh = float((settled.hourly_system_kwh + settled.hourly_export_kwh).sum())
        share_of_days = (period.end_day - period.first_day) / (
            pattern.period.end_day - pattern.period.first_day
        )
        return drafted_levels(
            pattern.balance.levels,
            received_kwh / pattern.totals["received_kwh"] if self.is_by_share else share_of_days,
            received_kwh,
            {VOLTAGES_KV[level]: kwh * scale for level, kwh in by_voltage.items()},
            self.totals["technical_kwh"],
        )


def hourly_losses(dso: Organisation, period: Period) -> HourlyLosses:
    """A period's losses by the hour. It checks no access, so show it to the DSO and ERO only."""
    return HourlyLosses(
        period, released_balance(period.first_day, period.end_day), *_calibration(dso, period)
    )
