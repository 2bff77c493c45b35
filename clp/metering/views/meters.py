"""One meter's page, and the forms that edit its readings or withdraw a revision."""

from datetime import timedelta

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _

from clp.metering import charts
from clp.metering.calc.spans import Channel, instant_of
from clp.metering.forms import CHANNELS, DaysQuery, EditForm, yesterday
from clp.metering.models import Reporting, Revision
from clp.metering.operations import edits
from clp.metering.queries import board, latest_revision, meters
from clp.register.models import Point
from portal.accounts.access import STAFF, UserRequest, allow
from portal.accounts.models import Role
from portal.calendar.calc import KOSOVO_ZONE, local_midnight
from portal.downloads import table_response
from portal.errors import InputError
from portal.pages import ReasonForm, bound, chosen, form_page

LENGTHS_DAYS = (1, 2, 7, 31, 92)


@allow(*STAFF)
def meter(request: UserRequest, pk: int) -> HttpResponse:
    """One meter's readings, by default those of the last week in which it reported."""
    point = get_object_or_404(Point, pk=pk)
    reported = Reporting.objects.filter(point=point, end_minute__gt=0).first()
    last_day = timezone.localdate(instant_of(reported.end_minute - 1)) if reported else yesterday()
    choice = chosen(
        request, DaysQuery, day=last_day - timedelta(days=6), days=7, channel=Channel.ACTIVE_IMPORT
    )
    day = choice["day"]
    length = timedelta(days=choice["days"])
    channel = Channel(choice["channel"])
    start = local_midnight(day, KOSOVO_ZONE)
    end = local_midnight(day + length, KOSOVO_ZONE)

    edits.log_read(request.user, point, day)
    period = meters.meter_period(pk, start, end, channel)
    if file_format := request.GET.get("format"):
        return table_response(
            file_format,
            f"{point.code}-{day}",
            [period.sheet()],
            {"meter": point.code, "channel": channel.name.lower()},
        )
    unit = "kWh" if channel in (Channel.ACTIVE_IMPORT, Channel.ACTIVE_EXPORT) else "kvarh"
    context = {
        "point": point,
        "choice": choice,
        "earlier": (day - length).isoformat(),
        "later": (day + length).isoformat(),
        "lengths": sorted({*LENGTHS_DAYS, choice["days"]}),
        "channels": [(int(stored), CHANNELS[stored]) for stored in meters.channels_of(pk)],
        "chart": charts.meter_chart(period, unit),
        "unit": unit,
        "energy": period.rows["kwh"].sum(min_count=1),
        "counts": period.rows["status"].value_counts().to_dict(),
        "findings": board.standing_findings().filter(point=point, start__lt=end, end__gt=start)[:100],
        "revisions": meters.revisions_of(pk, start, end)[:100],
    }
    return render(request, "metering/meter.html", context)


@allow(Role.DSO)
def edit(request: UserRequest, pk: int) -> HttpResponse:
    point = get_object_or_404(Point, pk=pk)

    def save(form: EditForm) -> Revision:
        data = form.cleaned_data
        try:
            return edits.edit(
                request.user,
                point,
                data["start"],
                data["end"],
                data["reason"],
                kwh=data["values"],
                factor=data["factor"],
                seen_as_of=data["seen_as_of"],
                # A program has opened no page, and cannot be asked.
                may_repeat=data["may_repeat"] or data["seen_as_of"] is None,
            )
        except InputError as error:
            if error.field == "may_repeat":
                form.offer_repeat()
            if error.field != "seen_as_of":
                raise
            # The user has now been told, so the form that comes back may be saved.
            form.data = {**request.POST.dict(), "seen_as_of": latest_revision()}
            raise InputError(error.message) from error

    initial = {
        "start": request.GET.get("start"),
        "end": request.GET.get("end"),
        "seen_as_of": latest_revision(),
    }
    return form_page(
        request,
        bound(request, EditForm, initial=initial),
        save,
        title=_("Edit the readings of %(meter)s") % {"meter": point.code},
        intro=_(
            "Raw values are kept, and results that used them go stale. An edit also covers later uploads."
        ),
        done=_("The edit is recorded."),
        back_url=reverse("metering:meter", args=[pk]),
    )


@allow(Role.DSO)
def withdraw(request: UserRequest, pk: int) -> HttpResponse:
    revision = get_object_or_404(Revision, pk=pk)
    if revision.upload:
        title = _("Withdraw %(name)s") % {"name": revision.upload}
    elif revision.kind == Revision.Kind.ACCEPTANCE:
        title = _("Withdraw the acceptance")
    else:
        title = _("Withdraw the edit")
    return form_page(
        request,
        bound(request, ReasonForm),
        lambda form: edits.withdraw(request.user, revision, form.cleaned_data["reason"]),
        title=title,
        intro=_(
            "What lay under it comes back. Nothing is deleted, and results that used it are marked stale."
        ),
        submit=_("Withdraw"),
        done=_("It is withdrawn."),
        back_url=revision.get_absolute_url(),
    )
