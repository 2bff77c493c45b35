from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from portal.accounts.access import STAFF, UserRequest, allow
from portal.calendar import operations
from portal.calendar.files import COLUMNS
from portal.calendar.models import KOSOVO, Calendar, Holiday
from portal.calendar.upload_kinds import HOLIDAY_FILE
from portal.downloads import table_response
from portal.pages import DateInput, bound, chosen, form_page
from portal.tables.read import template as template_sheet
from portal.uploads.operations import import_at_once
from portal.uploads.pages import upload_form_page


class HolidayForm(forms.Form):
    day = forms.DateField(label=_("Date"), widget=DateInput)
    name = forms.CharField(label=_("Name"), max_length=200, required=False)


class FileForm(forms.Form):
    name = forms.CharField(
        label=_("Calendar"),
        max_length=100,
        help_text=_("A new name makes a new calendar; a known one adds to it."),
    )
    file = forms.FileField(label=_("File"), help_text=_("A column “date”, and maybe a column “name”."))


class Year(forms.Form):
    year = forms.IntegerField(min_value=1900, max_value=2200, required=False)


def _year_url(calendar: Calendar, year: int) -> str:
    return f"{calendar.get_absolute_url()}?year={year}"


def _nearest_to_today(years: list[int]) -> int:
    this_year = timezone.localdate().year
    return min(years, key=lambda year: abs(year - this_year), default=this_year)


@allow(*STAFF)
def calendar(request: UserRequest, pk: int | None = None) -> HttpResponse:
    """One year of a calendar, Kosovo's by default, with the form that adds a day."""
    lookup = {"pk": pk} if pk else {"name": KOSOVO}
    calendar = get_object_or_404(Calendar, **lookup)
    years = [day.year for day in calendar.holidays.dates("day", "year")]
    year = chosen(request, Year, year=_nearest_to_today(years))["year"]

    def save(form: HolidayForm) -> str:
        day = form.cleaned_data["day"]
        operations.add_holidays(request.user, calendar.name, {day: form.cleaned_data["name"]})
        return _year_url(calendar, day.year)

    return form_page(
        request,
        bound(request, HolidayForm),
        save,
        title=_("Holidays"),
        done=_("The holiday is added."),
        template="calendar/calendar.html",
        calendar=calendar,
        calendars=Calendar.objects.all(),
        year=year,
        years=sorted({*years, year}),
        holidays=calendar.holidays.filter(day__year=year),
    )


@allow(*STAFF)
def upload(request: UserRequest) -> HttpResponse:
    def save(form: FileForm) -> Calendar:
        name = form.cleaned_data["name"]
        import_at_once(request.user, HOLIDAY_FILE, form.cleaned_data["file"], {"name": name})
        messages.success(request, _("The holidays are added."))
        return Calendar.objects.get(name=name)

    return upload_form_page(
        request,
        bound(request, FileForm),
        HOLIDAY_FILE,
        save,
        title=_("Upload holidays"),
        back_url=reverse("calendar:kosovo"),
        template_url=reverse("calendar:template"),
    )


@allow(*STAFF)
def template(request: UserRequest) -> HttpResponse:
    return table_response("xlsx", "holidays-template", [template_sheet(COLUMNS)])


@allow(*STAFF)
@require_POST
def remove(request: UserRequest, pk: int) -> HttpResponse:
    holiday = get_object_or_404(Holiday, pk=pk)
    operations.remove_holiday(request.user, holiday)
    messages.success(request, _("The holiday is removed."))
    return redirect(_year_url(holiday.calendar, holiday.day.year))
