"""Tags and filters that every template has."""

import math
from decimal import Decimal
from typing import Any

from django import template
from django.utils.html import format_html

from portal.numbers import MISSING, number_text
from portal.wording import with_local_marks

register = template.Library()
TONE_MARKS = {"good": "✓", "warn": "!", "bad": "✕", "busy": "…", "plain": "•"}


@register.filter
def num(value: Any, decimals: int = 0) -> str:
    """A grouped, rounded number; a dash where it is missing."""
    if value is None or value == "":
        return MISSING
    if not isinstance(value, int | Decimal):
        value = float(value)
    return with_local_marks(number_text(value, int(decimals)))


@register.filter
def percent(share: Any, decimals: int = 1) -> str:
    """A share of 1, in per cent."""
    if share is None or share == "" or not math.isfinite(float(share)):
        return MISSING
    return f"{num(float(share) * 100, decimals)}%"


@register.filter
def figure(value: Any) -> str:
    """A number of unknown size, to about six significant digits."""
    if not isinstance(value, int | float | Decimal) or isinstance(value, bool):
        return MISSING if value is None else str(value)
    value = float(value)
    if not math.isfinite(value) or value == int(value):
        return num(value)
    if abs(value) < 1e-6:
        return f"{value:.3e}"
    most_decimals = max(2, 5 - math.floor(math.log10(abs(value))))
    fraction = number_text(value, most_decimals).partition(".")[2]
    return num(value, len(fraction.rstrip("0")))


@register.simple_tag
def status(label: Any, tone: str = "plain") -> str:
    """A status with a mark as well as a colour. Tones: good, warn, bad, busy, plain."""
    html = '<span class="status status-{}"><span aria-hidden="true">{}</span> {}</span>'
    return format_html(html, tone, TONE_MARKS[tone], label)


@register.inclusion_tag("portal/_chart.html")
def chart(chart: Any) -> dict[str, Any]:
    """Draw a chart of `portal.charts`."""
    return {"chart": chart}
