"""Typical days for the cycle report: a chart for the PDF, and sheets with an hour to a column."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from django.utils.translation import gettext as _

from clp.profiles.calc.tables import ProfileOnYear
from clp.profiles.calc.years import SEASONS
from clp.profiles.models import Profile
from clp.sampling.calc.achieved import Floats
from portal.calendar.calc import DAY_TYPE_LABELS, DAY_TYPES
from portal.charts import Series, SmallMultiples
from portal.tables.write import Sheet

# A day and a gap.
DAY_WIDTH = 26
X = range(3 * DAY_WIDTH)


def _shown(profile: Profile) -> ProfileOnYear:
    build = profile.build
    return ProfileOnYear(
        profile.code, profile.values, build.hours, build.hours, build.parameters["winter_first_month"]
    )


def season_lines(profile: Profile, *, normalised: bool) -> list[Series]:
    """The three day types side by side: kW, or W for 1,000 kWh a year."""
    shown = _shown(profile)
    scale = 1000 * shown.normal_factor if normalised else 1
    gap = ((0, 0), (0, 0), (0, DAY_WIDTH - 24))
    kwh, margin = (
        scale * np.pad(shown.seasons(values), gap, constant_values=np.nan).reshape(4, -1)
        for values in (shown.values.kwh, shown.values.margin_kwh)
    )
    names = {"winter": _("Winter"), "spring": _("Spring"), "summer": _("Summer"), "autumn": _("Autumn")}
    return [
        Series(names[season], mean, np.maximum(mean - error, 0), mean + error)
        for season, mean, error in zip(SEASONS, kwh, margin, strict=True)
    ]


@dataclass(frozen=True)
class DayPanels(SmallMultiples):
    """Panels of `season_lines`. Their margins are fixed: fitting them took most of the report's time."""

    def draw(self, figure: Any) -> dict[str, Any]:
        figure.set_layout_engine(None)
        marks = super().draw(figure)
        height_in = 0.6 + 1.5 * math.ceil(len(self.panels) / self.columns)
        figure.set_figheight(height_in)
        figure.subplots_adjust(0.085, 0.35 / height_in, 0.995, 1 - 0.5 / height_in, 0.15, 0.7)
        ticks = [day * DAY_WIDTH + hour for day in range(3) for hour in (6, 12, 18)]
        labels = [label for name in DAY_TYPE_LABELS.values() for label in ("6", f"12\n{name}", "18")]
        for axes in figure.axes:
            axes.set_xticks(ticks, labels, size=6.5)
            axes.locator_params("y", nbins=3)
        return marks


def day_sheets(profiles: Sequence[Profile]) -> list[Sheet]:
    everyone, hours = [_shown(profile) for profile in profiles], [f"{hour:02}:00" for hour in range(24)]

    def sheet(name: str, period: str, values_of: Callable[[ProfileOnYear], Floats]) -> Sheet:
        rows = (
            [shown.group, label, day_type, *day]
            for shown in everyone
            for label, days in zip(
                SEASONS if period == "season" else range(1, 13), values_of(shown).tolist(), strict=True
            )
            for day_type, day in zip(DAY_TYPES, days, strict=True)
        )
        return Sheet(name, ["group", period, "day_type", *hours], rows, dict.fromkeys(hours, 6))

    return [
        sheet("typical-days-kwh", "month", lambda shown: shown.values.kwh),
        sheet("margin-kwh", "month", lambda shown: shown.values.margin_kwh),
        sheet("normalised-kwh", "month", lambda shown: shown.values.kwh * shown.normal_factor),
        sheet("seasons-kwh", "season", lambda shown: shown.seasons(shown.values.kwh)),
    ]
