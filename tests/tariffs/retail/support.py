from datetime import date

from portal.calendar.calc import KOSOVO_ZONE, hours_between
from portal.calendar.kosovo import kosovo_holidays
from tariffs.retail.calc.tariff import Tariff

HOLIDAYS = kosovo_holidays()
YEAR = hours_between(date(2025, 1, 1), date(2026, 1, 1), KOSOVO_ZONE, HOLIDAYS)
DAY_AND_NIGHT = [
    {"period": "day", "start": "07:00", "end": "22:00"},
    {"period": "night", "start": "22:00", "end": "07:00"},
]


def flat(eur_per_kwh=0, **parts):
    return Tariff.parse(
        {"windows": [{"period": "all"}], "blocks": [{"eur_per_kwh": {"all": eur_per_kwh}}]} | parts
    )


def household(**parts):
    """Kosovo's prices of February 2022, on the winter clock."""
    blocks = [
        {"up_to_kwh": 800, "eur_per_kwh": {"day": 0.0675, "night": 0.0289}},
        {"eur_per_kwh": {"day": 0.1252, "night": 0.059}},
    ]
    return Tariff.parse({"vat_pct": 8, "fixed_eur": 1.74, "windows": DAY_AND_NIGHT, "blocks": blocks} | parts)


def posted(form, **changes):
    """What a browser sends for the editor as it is shown."""
    parts = [
        form,
        *(part for formset in form.formsets.values() for part in [formset.management_form, *formset]),
    ]
    data = {field.html_name: field.value() for part in parts for field in part}
    return {name: value for name, value in (data | changes).items() if value is not None}
