"""The public home page. Each app declares `PANELS` in its `front_page.py`."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from typing import Any

from django.http import HttpRequest
from django.template.loader import render_to_string
from django.utils.html import format_html

from portal.declarations import declared
from portal.errors import InputError


class Place(StrEnum):
    NEWS = "news"  # a line above the rest
    CHART = "chart"
    PRICES = "prices"
    BELOW = "below"


@dataclass(frozen=True)
class Panel:
    """A part of the home page. `context` gives its template today's figures, or None to leave it out."""

    place: Place
    template: str
    context: Callable[[date], dict[str, Any] | None]

    def html(self, request: HttpRequest, today: date) -> str:
        try:
            context = self.context(today)
        except InputError as error:
            # A year without holidays, say, must not take the whole page with it.
            return format_html('<p class="panel empty">{}</p>', error.message)
        return "" if context is None else render_to_string(self.template, context, request)


def drawn_panels(request: HttpRequest, today: date) -> dict[str, list[str]]:
    """The HTML of each panel, by place."""
    drawn: dict[str, list[str]] = {place: [] for place in Place}
    for panels in declared("front_page", "PANELS"):
        for panel in panels:
            drawn[panel.place].append(panel.html(request, today))
    return drawn
