from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from django.utils.translation import gettext as _

from clp.settlement.calc.portfolio import Floats
from portal.calendar.calc import KOSOVO_ZONE
from portal.charts import COLOURS, Chart, figure

MOST_LAYERS = 8
MOST_HOURS = 62 * 24 + 1
RESIDUAL_COLOUR, SYSTEM_COLOUR = "#b4bfca", "#1b2733"


def local_times(start_utc: pd.DatetimeIndex) -> np.ndarray:
    return start_utc.tz_convert(KOSOVO_ZONE).tz_localize(None).to_numpy()


def part_labels() -> dict[str, str]:
    return {"metered_kwh": _("Metered"), "profiled_kwh": _("Profiled"), "estimated_kwh": _("Estimated")}


def _largest(layers: Mapping[str, Floats]) -> dict[str, Floats]:
    if len(layers) <= MOST_LAYERS:
        return dict(layers)
    names = sorted(layers, key=lambda name: -np.nansum(layers[name]))
    rest = pd.DataFrame([layers[name] for name in names[MOST_LAYERS - 1 :]]).sum(min_count=1).to_numpy()
    return {name: layers[name] for name in names[: MOST_LAYERS - 1]} | {_("All others"): rest}


def stacked(
    title: Any,
    start_utc: pd.DatetimeIndex,
    layers: Mapping[str, Floats],
    *,
    step: str = "",
    against: tuple[Floats, Floats] | None = None,
) -> Chart:
    """Hourly kWh as areas, or summed into bars by `step`, "D" or "M". `against`: residual and system load."""
    series = [(*layer, colour) for layer, colour in zip(_largest(layers).items(), COLOURS, strict=False)]
    if against:
        series += [
            (_("Residual"), against[0], RESIDUAL_COLOUR),
            (_("System load"), against[1], SYSTEM_COLOUR),
        ]
    x, kwh = local_times(start_utc), pd.DataFrame(np.transpose([values for _name, values, _colour in series]))
    if step := step or "D" * (len(x) > MOST_HOURS):
        kwh = kwh.groupby(np.datetime_as_string(x.astype(f"datetime64[{step}]"))).sum(min_count=1)
        x = kwh.index.to_numpy()
    unit, size = ("MWh", 1000) if kwh.abs().max().max() >= 5000 else ("kWh", 1)
    traces: list[Any] = []
    for column, (name, _values, colour) in enumerate(series):
        shared = {"x": x, "y": (kwh[column] / size).to_numpy().round(3), "name": name}
        if colour == SYSTEM_COLOUR:
            line = {"color": colour, "width": 1.2}
            traces.append(go.Scatter(mode="markers" if step else "lines", line=line, **shared))
        elif step:
            traces.append(go.Bar(marker_color=colour, **shared))
        else:
            line = {"width": 0, "color": colour}
            traces.append(go.Scatter(mode="lines", stackgroup="load", line=line, fillcolor=colour, **shared))
    x_title = {"": _("Hour, Kosovo time"), "D": _("Day"), "M": _("Month")}[step]
    layout = {
        "barmode": "relative",
        "legend_traceorder": "normal",
        "xaxis_type": "category" if step == "M" else "date",
    }
    return Chart(title, figure(*traces, x_title=x_title, y_title=unit, **layout))
