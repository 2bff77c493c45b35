"""The chart on the home page: a day like today, for the most common kinds of customer."""

from datetime import date
from typing import Any

from django.urls import reverse

from clp.profiles import queries
from clp.profiles.comparing import Comparison, usual_groups
from portal.calendar.calc import DAY_TYPES
from portal.calendar.queries import holidays_of
from portal.front_page import Panel, Place


def _todays_chart(today: date) -> dict[str, Any]:
    publication = queries.latest_publication()
    if not publication:
        return {}
    codes = usual_groups(publication)
    day_type = DAY_TYPES[holidays_of().day_type(today)]
    comparison = Comparison.of(publication, codes, today.month, day_type)
    query = {"groups": codes, "month": today.month, "day_type": day_type}
    return {
        "publication": publication,
        "chart": comparison.day_chart() if comparison.has_day else None,
        "compare_url": reverse("profiles:compare-groups", query=query),
    }


PANELS = [Panel(Place.CHART, "profiles/_front.html", _todays_chart)]
