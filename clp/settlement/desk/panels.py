"""The DSO's daily run, and each recipient's latest loads. Energy is shown in MWh."""

from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from typing import NamedTuple

from django.db.models import QuerySet
from django.urls import reverse
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext_lazy as _

from clp.settlement.models import Run, SupplierDay
from clp.settlement.queries import access
from clp.settlement.queries.loads import FIGURES, Selection, figures, last_released_day, totals
from portal.accounts.models import Role, User
from portal.calendar.calc import KOSOVO_ZONE, local_midnight
from portal.templatetags.portal import num, percent
from portal.text import msg
from portal.workplace.panels import Glance, Line, Mark, Panel
from portal.workplace.pictures import Bar, Bars

KWH_PER_MWH = 1000
CHANGES_SHOWN = 3
SMALL_CHANGE_KWH = 10_000
MARKET_ROLES = (Role.KOSTT, Role.SUPPLIER, Role.BRP)
NO_AGREEMENT = _("No data agreement is in force. Ask the DSO to record one.")

HourlyKwh = Sequence[float | None]


def _mwh(kwh: float | None) -> float | None:
    return None if kwh is None else kwh / KWH_PER_MWH


def _signed_mwh(kwh: float) -> str:
    sign = "+" if kwh > 0 else ""
    decimals = 3 if abs(kwh) < SMALL_CHANGE_KWH else 1
    return sign + num(_mwh(kwh), decimals)


def _hourly_bars(day: date, hourly_kwh: HourlyKwh, behind_kwh: HourlyKwh) -> list[Bar]:
    """A bar for each real hour of the day. A day of another length is not drawn behind it."""
    if len(behind_kwh) != len(hourly_kwh):
        behind_kwh = [None] * len(hourly_kwh)
    midnight = local_midnight(day, KOSOVO_ZONE)
    bars = []
    for hour, kwh in enumerate(hourly_kwh):
        start = timezone.localtime(midnight + timedelta(hours=hour))
        bars.append(Bar(f"{start:%H:%M}", _mwh(kwh), _mwh(behind_kwh[hour])))
    return bars


def _state_of(run: Run) -> Mark:
    if run.is_released:
        return Mark(_("Released"), "good")
    if run.errors:
        return Mark(_("Stopped by an error"), "bad")
    return Mark(_("Waits for release"), "warn")


def _daily_run(user: User) -> Glance:
    """Yesterday's run. If there is none, the panel says so and shows the latest daily run."""
    yesterday = timezone.localdate() - timedelta(days=1)
    runs = Run.objects.select_related("release", "calculation").defer("concerns")
    run = runs.filter(kind=Run.Kind.DAILY, first_day__lte=yesterday).first()
    if run is None:
        return Glance(_("There is no daily run yet. Each morning, this shows yesterday's supplier loads."))
    day = run.days.get()
    lines = [Line(run.title, run.get_absolute_url(), mark=_state_of(run))]
    if monthly_run := runs.filter(kind=Run.Kind.MONTHLY).first():
        lines.append(Line(monthly_run.title, monthly_run.get_absolute_url(), mark=_state_of(monthly_run)))
    bars = _hourly_bars(day.day, day.suppliers_kwh, day.system_kwh)
    return Glance(
        msg("taken by all suppliers on %(day)s", day=date_format(day.day)),
        figure=num(_mwh(sum(day.suppliers_kwh)), 1),
        unit="MWh",
        mark=None if day.day == yesterday else Mark(_("No run for yesterday"), "bad"),
        picture=Bars(_("Supplier loads"), bars, "MWh", _("System load"), decimals=1),
        lines=lines,
    )


def _hourly_total_kwh(rows: Iterable[SupplierDay]) -> list[float]:
    by_supplier = [figures(row)[FIGURES.index("total_kwh")] for row in rows]
    return [float(sum(hour)) for hour in zip(*by_supplier, strict=True)]


def _latest_loads(user: User) -> Glance:
    """The last day that was released to the user, against the same day a week before."""
    day = last_released_day(user)
    if day is None:
        return Glance(
            _("No loads have been released to you yet.") if access.has_access(user) else NO_AGREEMENT
        )
    latest = Selection(user, day, day)
    if not latest.rows:
        return Glance(msg("The latest run gives you no load on %(day)s.", day=date_format(day)))
    week_before = day - timedelta(days=7)
    earlier_kwh = _hourly_total_kwh(Selection(user, week_before, week_before).rows)
    bars = _hourly_bars(day, _hourly_total_kwh(latest.rows), earlier_kwh)
    sums = totals(latest.rows)
    return Glance(
        msg("on %(day)s", day=date_format(day)),
        figure=num(_mwh(sums["total_kwh"]), 1),
        unit="MWh",
        mark=Mark(_("Read the notice on this run"), "warn") if latest.flagged_runs else None,
        picture=Bars(date_format(day), bars, "MWh", _("A week before"), decimals=2),
        lines=[
            Line(_("Customers"), figure=num(sum(row.customers for row in latest.rows))),
            Line(_("Measured by interval meters"), figure=percent(sums["metered_share"])),
        ],
        url=reverse("settlement:loads", query={"first_day": day.isoformat(), "last_day": day.isoformat()}),
    )


class Restatement(NamedTuple):
    """A released run that replaced earlier figures, and the user's change on each of its days."""

    run: Run
    change_kwh: dict[date, float]

    @property
    def total_kwh(self) -> float:
        return sum(self.change_kwh.values())


def _restatements(rows: QuerySet[SupplierDay]) -> list[Restatement]:
    """The latest few, the newest first."""
    restated = rows.exclude(previous_kwh=None)
    runs = Run.objects.filter(pk__in=restated.values("run_day__run")).defer("concerns")
    latest_runs = runs.select_related("release").order_by("-release__at")[:CHANGES_SHOWN]
    by_run = {run.pk: Restatement(run, {}) for run in latest_runs}
    restated = restated.filter(run_day__run__in=list(by_run)).order_by("run_day__day")
    for run_id, day, kwh, previous_kwh in restated.values_list(
        "run_day__run", "run_day__day", "kwh", "previous_kwh"
    ):
        change_kwh = by_run[run_id].change_kwh
        change_kwh[day] = change_kwh.get(day, 0) + sum(map(sum, kwh)) - sum(previous_kwh or [])
    return list(by_run.values())


def _what_changed(user: User) -> Glance:
    restatements = _restatements(access.supplier_days(user))
    if not restatements:
        return Glance(_("No run has changed your figures yet.") if access.has_access(user) else NO_AGREEMENT)
    newest = restatements[0]
    bars = [Bar(date_format(day), _mwh(kwh)) for day, kwh in newest.change_kwh.items()]
    lines = [
        Line(
            restatement.run.title,
            restatement.run.loads_url,
            note=msg("Released on %(day)s", day=date_format(timezone.localdate(restatement.run.release.at))),
            figure=f"{_signed_mwh(restatement.total_kwh)} MWh",
        )
        for restatement in restatements
    ]
    return Glance(
        msg("in “%(run)s”, against the figures that it replaced", run=newest.run.title),
        figure=_signed_mwh(newest.total_kwh),
        unit="MWh",
        picture=Bars(_("Change by day"), bars, "MWh", decimals=3) if len(bars) > 1 else None,
        lines=lines,
    )


PANELS = [
    Panel("daily-run", 20, _("Yesterday's run"), "settlement:runs", [Role.DSO], _daily_run),
    Panel("loads", 10, _("Latest loads"), "settlement:loads", MARKET_ROLES, _latest_loads),
    Panel("changes", 20, _("What changed"), "settlement:runs", MARKET_ROLES, _what_changed),
]
