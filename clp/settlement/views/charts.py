"""Hourly load as stacked layers."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from django.utils.translation import gettext as _

from clp.settlement.calc.portfolio import Floats
from portal.calendar.calc import KOSOVO_ZONE
from portal.charts import (
    COLOURS,
    AreaChart,
    BarChart,
    Colour,
    Series,
)

MOST_LAYERS = 8
MOST_HOURS = 62 * 24 + 1
RESIDUAL_COLOUR = Colour.PALE
SYSTEM_COLOUR = Colour.INK


def local_times(start_utc: pd.DatetimeIndex) -> np.ndarray:
    return start_utc.tz_convert(KOSOVO_ZONE).tz_localize(None).to_numpy()


def part_labels() -> dict[str, str]:
    return {"metered_kwh": _("Metered"), "profiled_kwh": _("Profiled"), "estimated_kwh": _("Estimated")}


def _largest(layers: Mapping[str, Floats]) -> dict[str, Floats]:
    if len(layers) <= MOST_LAYERS:
        return dict(layers)
    names = sorted(layers, key=lambda name: -np.nansum(layers[name]))
    others = np.array([layers[name] for name in names[MOST_LAYERS - 1 :]])
    rest = np.where(np.isnan(others).all(axis=0), np.nan, np.nansum(others, axis=0))
    return {name: layers[name] for name in names[: MOST_LAYERS - 1]} | {_("All others"): rest}


def stacked(
    title: Any,
    start_utc: pd.DatetimeIndex,
    layers: Mapping[str, Floats],
    *,
    step: str = "",
    against: tuple[Floats, Floats] | None = None,
) -> AreaChart | BarChart:
    """Hourly kWh as areas, or summed into bars by `step`, "D" or "M". `against`: residual and system load."""
    columns = [(*layer, colour) for layer, colour in zip(_largest(layers).items(), COLOURS, strict=False)]
    if against:
        residual_kwh, system_kwh = against
        columns.append((_("Residual"), residual_kwh, RESIDUAL_COLOUR))
        columns.append((_("System load"), system_kwh, SYSTEM_COLOUR))
    x = local_times(start_utc)
    kwh = pd.DataFrame(np.transpose([values for _name, values, _colour in columns]))
    if not step and len(x) > MOST_HOURS:
        step = "D"
    if step:
        x, period = np.unique(x.astype(f"datetime64[{step}]"), return_inverse=True)
        kwh = kwh.groupby(period).sum(min_count=1)

    unit, unit_kwh = ("MWh", 1000) if kwh.abs().max().max() >= 5000 else ("kWh", 1)
    series = [
        Series(name, (kwh[column] / unit_kwh).to_numpy().round(3), colour=colour)
        for column, (name, _values, colour) in enumerate(columns)
    ]
    # The system load is not a layer: it is a line over the areas, or a point over each bar.
    lines = [replace(series.pop(), width=0 if step else 1.2)] if against else []
    if step == "M":
        months = np.datetime_as_string(x)
        return BarChart(title, months, series, stacked=True, lines=lines, x_title=_("Month"), y_title=unit)
    if step == "D":
        return BarChart(title, x, series, stacked=True, lines=lines, x_title=_("Day"), y_title=unit)
    return AreaChart(title, x, series, lines, x_title=_("Hour, Kosovo time"), y_title=unit)
