"""Choosing a period and a clock, on the pages of system load and of weather."""

from datetime import date, datetime, timedelta
from typing import Any

from django import forms
from django.core.validators import MaxValueValidator, MinValueValidator
from django.http import QueryDict
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from portal.calendar.calc import KOSOVO_ZONE
from portal.errors import InputError
from portal.pages import DateInput, ReasonForm
from portal.query_strings import checked_query
from portal.text import msg

CLOCKS = [(KOSOVO_ZONE, _("Kosovo time")), ("UTC", "UTC"), ("+01:00", _("Winter time all year (UTC+1)"))]
MOST_DAYS = 3660


def day_field(label: Any, **options: Any) -> forms.DateField:
    limits = [MinValueValidator(date(1940, 1, 1)), MaxValueValidator(date(2100, 1, 1))]
    return forms.DateField(label=label, widget=DateInput, validators=limits, **options)


def clock_field() -> forms.ChoiceField:
    return forms.ChoiceField(label=_("Clock"), choices=CLOCKS, help_text=_("For times that carry no offset."))


class PeriodForm(forms.Form):
    first_day = day_field(_("From"), required=False)
    last_day = day_field(_("To"), required=False)


def period_in(query: QueryDict, span: tuple[datetime, datetime] | None) -> tuple[date, date]:
    """The first day and the end day that are asked for; by default the last four weeks that have values."""
    asked = checked_query(PeriodForm(query))
    latest = timezone.localdate()
    if span:
        _start, end = span
        latest = timezone.localdate(end - timedelta(minutes=1))
    last_day = asked["last_day"] or max(latest, asked["first_day"] or latest)
    first_day = asked["first_day"] or last_day - timedelta(days=27)
    if not 0 <= (last_day - first_day).days < MOST_DAYS:
        raise InputError(
            msg("Choose a period that ends after it starts, of at most ten years."), field="last_day"
        )
    return first_day, last_day + timedelta(days=1)


def period_form(first_day: date, end_day: date) -> PeriodForm:
    return PeriodForm(initial={"first_day": first_day, "last_day": end_day - timedelta(days=1)})


def period_query(first_day: date, end_day: date) -> str:
    return f"first_day={first_day}&last_day={end_day - timedelta(days=1)}"


# Names of 0.1.0
checked = checked_query
WithdrawForm = ReasonForm
