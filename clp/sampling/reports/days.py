"""Typical days for the cycle report: a chart for the PDF, and sheets with an hour to a column."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from django.utils.translation import gettext as _

from clp.profiles.calc.tables import ProfileOnYear
from clp.profiles.calc.years import SEASONS
from clp.profiles.charts import SEASON_NAMES
from clp.profiles.models import Profile
from clp.sampling.calc.achieved import Floats
from portal.calendar.calc import DAY_TYPE_LABELS, DAY_TYPES
from portal.charts import Series, SmallMultiples
from portal.tables.write import Sheet

HOUR_TICKS = {hour: f"{hour:02d}" for hour in (0, 6, 12, 18)}
CHART_HEIGHT_IN = 1.85


def _on_its_cycle(profile: Profile) -> ProfileOnYear:
    build = profile.build
    winter_first_month = build.parameters["winter_first_month"]
    return ProfileOnYear(profile.code, profile.values, build.hours, build.hours, winter_first_month)


@dataclass(frozen=True)
class DayTypePanels(SmallMultiples):
    """One row of panels. Its margins are fixed, because fitting them took most of a report's time."""

    def draw(self, figure: Any) -> dict[str, Any]:
        figure.set_layout_engine(None)
        legend = super().draw(figure)
        figure.set_figheight(CHART_HEIGHT_IN)
        figure.subplots_adjust(left=0.085, bottom=0.19, right=0.99, top=0.77, wspace=0.07)
        for axes in figure.axes[1:]:
            axes.tick_params(labelleft=False, left=False)
        return legend


def _season_series(profile: Profile, day_type: int, *, normalised: bool) -> list[Series]:
    """Each season's typical day of one type: kW, or W for 1,000 kWh a year."""
    year = _on_its_cycle(profile)
    scale = 1000 * year.normal_factor if normalised else 1
    loads = scale * year.seasons(year.values.kwh)[:, day_type]
    margins = scale * year.seasons(year.values.margin_kwh)[:, day_type]
    # Summer is dashed, so that a black-and-white print still tells it from winter.
    return [
        Series(str(name), load, np.maximum(load - margin, 0), load + margin, dashed=season == "summer")
        for season, name, load, margin in zip(SEASONS, SEASON_NAMES, loads, margins, strict=True)
    ]


def profile_chart(name: Any, profile: Profile, *, normalised: bool) -> DayTypePanels:
    """A profile across the page: a panel for each type of day, and in it a line for each season."""
    panels = [
        (str(label), _season_series(profile, day_type, normalised=normalised))
        for day_type, label in enumerate(DAY_TYPE_LABELS.values())
    ]
    y_title = _("W for 1,000 kWh a year") if normalised else "kW"
    return DayTypePanels(
        str(name), range(24), panels, x_title=_("Hour from"), y_title=y_title, ticks=HOUR_TICKS
    )


def day_sheets(profiles: Sequence[Profile]) -> list[Sheet]:
    years = [_on_its_cycle(profile) for profile in profiles]
    hours = [f"{hour:02}:00" for hour in range(24)]

    def sheet(name: str, period: str, values_of: Callable[[ProfileOnYear], Floats]) -> Sheet:
        labels = SEASONS if period == "season" else range(1, 13)
        rows = []
        for year in years:
            for label, days in zip(labels, values_of(year).tolist(), strict=True):
                rows += [[year.group, label, kind, *day] for kind, day in zip(DAY_TYPES, days, strict=True)]
        return Sheet(name, ["group", period, "day_type", *hours], rows, dict.fromkeys(hours, 6))

    return [
        sheet("typical-days-kwh", "month", lambda year: year.values.kwh),
        sheet("margin-kwh", "month", lambda year: year.values.margin_kwh),
        sheet("normalised-kwh", "month", lambda year: year.values.kwh * year.normal_factor),
        sheet("seasons-kwh", "season", lambda year: year.seasons(year.values.kwh)),
    ]


# Names of 0.1.0
DAY_WIDTH = 26  # a day and a gap
X = range(3 * DAY_WIDTH)
DayPanels = SmallMultiples


def season_lines(profile: Profile, *, normalised: bool) -> list[Series]:
    """The three types of day one after another, along `X`."""

    def in_a_row(days: list[Floats]) -> Floats:
        return np.pad(days, ((0, 0), (0, DAY_WIDTH - 24)), constant_values=np.nan).ravel()

    by_day_type = [_season_series(profile, day_type, normalised=normalised) for day_type in range(3)]
    return [
        Series(
            days[0].name,
            in_a_row([day.y for day in days]),
            low=in_a_row([day.low for day in days]),
            high=in_a_row([day.high for day in days]),
        )
        for days in zip(*by_day_type, strict=True)
    ]
