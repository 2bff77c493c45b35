"""One profile's tabs. The selection lives in the address."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from django.http import HttpRequest
from django.utils.dates import MONTHS

from clp.profiles.calc import years
from clp.profiles.calc.tables import ProfileOnYear
from clp.profiles.charts import Charts
from clp.profiles.forms import Selection
from clp.profiles.models import Profile
from portal.calendar.calc import DAY_TYPE_LABELS
from portal.charts import HOURS, BaseChart
from portal.pages import chosen


def selection(request: HttpRequest) -> dict[str, Any]:
    return chosen(request, Selection, view="months", unit="kwh", month=1, table="typical-days")


def _table(shown: ProfileOnYear, month: int, factor: float) -> list[tuple[str, list[tuple]]]:
    values = shown.values
    columns = [
        values.kwh[month - 1].T * factor,
        values.margin_kwh[month - 1].T * factor,
        values.customers[month - 1].T,
    ]
    return [(hour, list(zip(*cells, strict=True))) for hour, *cells in zip(HOURS, *columns, strict=True)]


def viewer(profile: Profile, shown: ProfileOnYear, choice: dict[str, Any]) -> dict[str, Any]:
    """The context of profiles/_viewer.html."""
    charts = Charts(shown, profile.confidence_pct, normalised=choice["unit"] == "normalised")
    view = choice["view"]
    drawers: dict[str, Callable[[], Sequence[BaseChart]]] = {
        "months": lambda: [charts.month(choice["month"]), charts.monthly_energy()],
        "seasons": charts.seasons,
        "year": lambda: [charts.heat_map(measured=False), charts.heat_map(measured=True)],
        "duration": lambda: [charts.duration()],
        "table": list,
    }
    kwh = years.expand(shown.values.kwh, shown.year_hours)
    peak_kw = float(np.nan_to_num(kwh).max())
    return {
        "profile": profile,
        "choice": choice,
        "views": Selection.VIEWS,
        "months": MONTHS,
        "day_types": DAY_TYPE_LABELS.values(),
        "charts": drawers[view](),
        "unit": charts.unit,
        "rows": _table(shown, choice["month"], charts.factor) if view == "table" else None,
        "table": {"seasons": "seasons", "year": "year", "duration": "year"}.get(view, "typical-days"),
        "annual_kwh": kwh.sum(),
        "peak_kw": peak_kw,
        "load_factor": kwh.mean() / peak_kw if peak_kw else None,
        "year_hours": shown.year_hours,
    }
