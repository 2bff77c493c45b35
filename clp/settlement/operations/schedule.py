"""The timetable: start what is due, and tell staff what is missing or late. Safe to call at any time."""

import hashlib
from datetime import date, datetime, timedelta

from django.db import transaction
from django.db.models import Max, QuerySet
from django.urls import reverse
from django.utils import timezone

from clp.metering.queries import latest_revision
from clp.profiles.models import Publication
from clp.register.queries import latest_version
from clp.register.safeguards import GROUP_RULES
from clp.settlement.models import Attempt, Batch, Run, Settings
from clp.settlement.operations import runs
from clp.settlement.queries import timetable
from clp.settlement.queries.reliances import RunSettings
from clp.system.queries import last_upload_id
from clp.weather.safeguards import WEATHER
from portal.accounts.models import Role
from portal.calendar.queries import holidays_of
from portal.db import lock_until_commit
from portal.jobs.models import Job
from portal.notifications.operations import notify
from portal.parameters.models import ParameterValue
from portal.safeguards.operations.gate import StaleError
from portal.safeguards.queries import changes_under
from portal.safeguards.sources import DaysOff, Scope, versions_now
from portal.text import msg

DAY = timedelta(days=1)
CATCH_UP_DAYS = 7
REVIEW_BUSINESS_DAYS = 2


def _start_once(key: str, day: date, whole_month: bool) -> None:
    if not Attempt.objects.filter(key=key).exists():
        Attempt.objects.create(key=key, job=runs.start(None, day, whole_month))


def _wanted_attempt(day: date, last: Run | None, is_yesterday: bool) -> str | None:
    """The key of the run that the day needs now, or None. Each state of the inputs is tried once."""
    is_stale = bool(last and changes_under(last))
    if last and not is_stale and not (last.errors and is_yesterday):
        return None

    batches = Batch.objects.aggregate(Max("loaded_at"), Max("withdrawn_at")).values()
    marks = [latest_version(), latest_revision(), last_upload_id(), Publication.objects.count(), *batches]
    scope = Scope(day, day + DAY)
    small_inputs = versions_now([RunSettings(), DaysOff(), GROUP_RULES, WEATHER], scope)
    state = repr([marks, small_inputs, ParameterValue.objects.count()])
    key = f"daily {day} {hashlib.sha256(state.encode()).hexdigest()[:32]}"
    # A stale run is tried again even if the inputs have only gone back to an earlier state.
    if last and is_stale and Attempt.objects.filter(key=key, job__status=Job.Status.DONE).exists():
        return f"{key} {last.pk}"
    return key


def _alert_late(period: object, url: str) -> None:
    text = msg("The supplier loads of %(period)s are late for KOSTT.", period=period)
    notify(Role.DSO, text, url, once=f"settlement-late-{period}")


def _daily(settings: Settings, first_day: date, now: datetime) -> None:
    first_day = max(first_day, now.date() - CATCH_UP_DAYS * DAY)
    released = timetable.first_releases(first_day)
    for offset in range((now.date() - first_day).days):
        day = first_day + offset * DAY
        if day in released:
            continue
        last = Run.objects.filter(first_day=day, last_day=day).select_related("calculation").first()
        is_yesterday = day == now.date() - DAY
        is_running = _jobs().filter(params__day=str(day)).exclude(status__in=Job.FINISHED).exists()
        is_early = is_yesterday and now.time() < settings.run_at
        if not is_running and not is_early and (key := _wanted_attempt(day, last, is_yesterday)):
            _start_once(key, day, False)
        if now >= timetable.daily_deadline(settings, day):
            _alert_late(day, last.get_absolute_url() if last else reverse("settlement:runs"))


def _monthly(settings: Settings, today: date) -> None:
    holidays = holidays_of()
    released = timetable.monthly_releases()
    months = list(timetable.ended_months(settings, today, 1 + settings.corrections_after[-1]))
    starts_on = settings.monthly_business_day - REVIEW_BUSINESS_DAYS
    if not months or today < timetable.business_day_after(months[0], starts_on, holidays):
        return
    month = months[0]
    if not Run.objects.filter(kind=Run.Kind.MONTHLY, first_day=month).exists():
        _start_once(f"monthly {month}", month, True)
    due = timetable.business_day_after(month, settings.monthly_business_day, holidays)
    if month not in released and today > due:
        _alert_late(f"{month:%Y-%m}", reverse("settlement:runs"))
    for turn, months_back in enumerate(settings.corrections_after):
        if len(months) > months_back and (corrected := months[months_back]) in released:
            # The first correction keeps the key that version 0.1.0 gave it.
            later = f" after {months_back}" if turn else ""
            _start_once(f"correction {corrected}{later}", corrected, True)


def _jobs() -> QuerySet[Job]:
    return Job.objects.filter(pk__in=Attempt.objects.values("job"))


@transaction.atomic
def keep_timetable(now: datetime) -> None:
    """Start the runs that are due at this time, and tell the DSO of late and stopped ones."""
    lock_until_commit("settlement-timetable")
    settings = Settings.current()
    now = timezone.localtime(now)
    if not settings.scheduled_from:
        return
    _daily(settings, settings.scheduled_from, now)
    _monthly(settings, now.date())
    stopped = _jobs().filter(status__in=[Job.Status.REFUSED, Job.Status.FAILED])
    for job in stopped.filter(created_at__gt=now - CATCH_UP_DAYS * DAY):
        text = msg("“%(job)s” stopped. %(cause)s", job=job.title, cause=job.error)
        once = f"settlement-stopped-{job.params['day']}-{job.params['whole_month']}"
        notify(Role.DSO, text, job.get_absolute_url(), once=once)


def follow_up(run: Run) -> None:
    """After a scheduled run: release it if staff allow that, and tell them what needs them."""
    # Some meter is silent on most days, which must not hide a rarer warning.
    warnings = sorted(run.warnings, key=lambda finding: finding.code == "missing-readings")
    first = next((finding.message for finding in [*run.errors, *warnings]), "")
    if run.kind == Run.Kind.DAILY and Settings.current().release_daily and not run.errors:
        try:
            runs.release(None, run)
        except StaleError:
            # An input arrived during the calculation. The timetable's next turn calculates it again.
            return
        if not first:
            return
        text = msg("“%(run)s” was released with warnings. %(first)s", run=run.title, first=first)
    else:
        text = msg("“%(run)s” waits for your release. %(first)s", run=run.title, first=first)
    once = f"settlement-{run.kind}-{run.first_day}-{run.version}-{len(run.errors)}"
    notify(Role.DSO, text, run.get_absolute_url(), once=once)
