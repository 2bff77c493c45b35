"""Tags and filters that every template has."""

import math
from decimal import Decimal
from typing import Any

from django import template
from django.utils.formats import number_format
from django.utils.html import format_html, json_script

register = template.Library()
TONE_MARKS = {"good": "✓", "warn": "!", "bad": "✕", "busy": "…", "plain": "•"}


@register.filter
def num(value: Any, decimals: int = 0) -> str:
    """A grouped, rounded number; a dash where it is missing."""
    if value is None or value == "" or not math.isfinite(float(value)):
        return "–"
    rounded = Decimal(f"{value if isinstance(value, Decimal) else float(value):.{decimals}f}") + 0
    return number_format(rounded, decimals, force_grouping=True)


@register.filter
def percent(share: Any, decimals: int = 1) -> str:
    """A share of 1, in per cent."""
    shown = num(None if share is None or share == "" else float(share) * 100, decimals)
    return shown if shown == "–" else f"{shown}%"


@register.filter
def figure(value: Any) -> str:
    """A number of unknown size, to about six significant digits."""
    if not isinstance(value, int | float | Decimal) or isinstance(value, bool):
        return "–" if value is None else str(value)
    value = float(value)
    if not math.isfinite(value) or value == int(value):
        return num(value)
    if abs(value) < 1e-6:
        return f"{value:.3e}"
    decimals = max(2, 5 - math.floor(math.log10(abs(value))))
    return num(value, len(f"{value:.{decimals}f}".rstrip("0").partition(".")[2]))


@register.simple_tag
def status(label: Any, tone: str = "plain") -> str:
    """A status with a mark as well as a colour. Tones: good, warn, bad, busy, plain."""
    html = '<span class="status status-{}"><span aria-hidden="true">{}</span> {}</span>'
    return format_html(html, tone, TONE_MARKS[tone], label)


@register.inclusion_tag("portal/_chart.html")
def chart(chart: Any) -> dict[str, Any]:
    return {"chart": chart, "data": json_script(chart.data())}
