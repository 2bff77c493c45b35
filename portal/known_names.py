"""Words the English names that are kept as plain text: legal references, holidays, periods, units, clocks.

A name that is not listed here, such as one that a user gave, is shown as it is.
"""

import re

from django import template
from django.conf import settings
from django.utils.formats import get_format
from django.utils.translation import gettext, gettext_noop

register = template.Library()

CITED = [
    gettext_noop("Annex"),
    gettext_noop("Art."),
    gettext_noop("Building blocks (method)"),
    gettext_noop("by analogy"),
    gettext_noop("DSO Pricing Rule"),
    gettext_noop("DUOS Methodology"),
    gettext_noop("Electricity Pricing Rules of 2011"),
    gettext_noop("ERO's timetable"),
    gettext_noop("GNERC decision 17 of 2006, as amended in 2014"),
    gettext_noop("GNERC loss rule, actual losses"),
    gettext_noop("GNERC loss rule, normative losses"),
    gettext_noop("GNERC tariff methodology, cost of losses"),
    gettext_noop("Load Profile Rule"),
    gettext_noop("PES Pricing Rule"),
    gettext_noop("Price cap parameter"),
    gettext_noop("Pricing Rules"),
    gettext_noop("Rule on Public Electricity Supplier Pricing"),
    gettext_noop("Smoothing (method)"),
    gettext_noop("Transmission Charging Principles"),
    gettext_noop("TSO/MO Pricing Rule"),
    gettext_noop("TUOS Methodology"),
    gettext_noop("Type consumer method: power limit and threshold tariffs"),
]
CITED_NAME = re.compile("|".join(map(re.escape, CITED)))
HOLIDAYS = {
    gettext_noop("Catholic Christmas Day"),
    gettext_noop("Catholic Easter"),
    gettext_noop("Constitution Day"),
    gettext_noop("Eid al-Adha"),
    gettext_noop("Eid al-Fitr"),
    gettext_noop("Europe Day"),
    gettext_noop("Independence Day"),
    gettext_noop("International Labor Day"),
    gettext_noop("New Year's Day"),
    gettext_noop("Orthodox Christmas Day"),
    gettext_noop("Orthodox Easter"),
    gettext_noop("(estimated)"),
    gettext_noop("(observed)"),
    gettext_noop("(observed, estimated)"),
}
PERIODS = {gettext_noop("day"), gettext_noop("night"), gettext_noop("all day")}
UNITS = {gettext_noop("€000"), gettext_noop("€/kW/year"), gettext_noop("€c/kWh")}


@register.filter
def cited(reference: object) -> str:
    """A legal reference, such as "PES Pricing Rule, Schedule 4, 6.7"."""
    text = CITED_NAME.sub(lambda name: gettext(name[0]), str(reference))
    text = re.sub(r"(?<=\d) and ", lambda _and: f" {gettext('and')} ", text)
    return re.sub(
        r"Schedule (\d+)", lambda match: gettext("Schedule %(number)s") % {"number": match[1]}, text
    )


@register.filter
def holiday_name(name: str) -> str:
    """Holidays that share a day are joined by semicolons, each with its remark in brackets."""
    holidays = [re.split(r" (?=\()", holiday) for holiday in name.split("; ")]
    if not all(HOLIDAYS.issuperset(parts) for parts in holidays):
        return name
    return "; ".join(" ".join(map(gettext, parts)) for parts in holidays)


@register.filter
def clock_name(zone: object) -> str:
    """A time zone as people call it. The time zone database has no entry of Kosovo's own."""
    return gettext("Kosovo time") if str(zone) == settings.TIME_ZONE else str(zone)


def period_name(name: str) -> str:
    return gettext(name) if name in PERIODS else name


@register.filter
def unit_name(unit: object) -> str:
    return gettext(str(unit)) if unit in UNITS else str(unit)


@register.filter
def voltage_name(name: object) -> str:
    text = str(name)
    return text.replace(".", get_format("DECIMAL_SEPARATOR")) if re.fullmatch(r"[\d.]+ kV", text) else text
