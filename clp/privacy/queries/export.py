"""All that is kept about a metering point or a customer's account, as tables."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

from django.db.models import Q, QuerySet
from django.utils import timezone

from clp.metering.calc.layers import Intervals
from clp.metering.calc.spans import MICRO, Quality, instant_of, minute_of
from clp.metering.models import AcceptedDay, Finding, Hold, Revision
from clp.metering.queries.meters import channels_of
from clp.metering.queries.readings import spans_of
from clp.register.calc.history import ALWAYS
from clp.register.models import Point, void_versions
from clp.register.queries import DETAILS
from clp.sampling.models import Pick
from clp.settlement.calc.portfolio import day_of
from clp.settlement.models import Agreement, Bill, Contract, PointRead, Run
from clp.settlement.queries.access import successors
from clp.settlement.queries.looks import looks_of, meter_page_entries, shared_entries
from clp.settlement.queries.statements import lines_of
from portal.accounts.models import Organisation, User
from portal.audit.models import AuditEntry
from portal.calendar.calc import KOSOVO_ZONE, local_midnight
from portal.tables.write import Sheet

NEVER = date(2200, 1, 1)
LONGEST_CYCLE = timedelta(days=366)


@dataclass(frozen=True)
class Stay:
    """The days on which a point's data are this customer's."""

    point: Point
    first_day: date = ALWAYS
    last_day: date = NEVER

    @property
    def start(self) -> datetime:
        return local_midnight(self.first_day, KOSOVO_ZONE)

    @property
    def end(self) -> datetime:
        return local_midnight(self.last_day + timedelta(days=1), KOSOVO_ZONE)

    def dated(self, rows: QuerySet) -> QuerySet:
        """The rows of the register that held on some day of the stay."""
        rows = rows.exclude(version__in=void_versions()).filter(valid_from__lte=self.last_day)
        rows = rows.order_by("valid_from", "pk")
        at_moving_in = rows.filter(valid_from__lte=self.first_day).last()
        if at_moving_in:
            return rows.filter(valid_from__gte=at_moving_in.valid_from)
        return rows


def stays_of(account: User) -> list[Stay]:
    """Where and when an account was the customer, by all its agreements. Those that touch are joined."""
    stays: list[Stay] = []
    for agreement in Agreement.objects.filter(customer=account).order_by("point", "first_day"):
        assert agreement.point
        ended = timezone.localdate(agreement.ended_at) if agreement.ended_at else NEVER
        first_day = max(agreement.first_day, ALWAYS)
        last_day = min(agreement.last_day, ended)
        if successor := successors(agreement).order_by("first_day").first():
            last_day = min(last_day, successor.first_day - timedelta(days=1))
        if last_day < first_day:
            continue
        if stays and stays[-1].point == agreement.point and (first_day - stays[-1].last_day).days <= 1:
            earlier = stays.pop()
            first_day = earlier.first_day
            last_day = max(earlier.last_day, last_day)
        stays.append(Stay(agreement.point, first_day, last_day))
    return stays


def _readings(stay: Stay, with_edits: bool) -> Iterator[tuple]:
    first_minute = max(minute_of(stay.start), 0)
    end_minute = minute_of(stay.end)
    for channel in channels_of(stay.point.pk):
        [(_point, spans)] = spans_of(
            [stay.point.pk], first_minute, end_minute, channel=channel, with_edits=with_edits
        )
        intervals = Intervals.of(spans)
        columns = intervals.start_minute, intervals.minutes, intervals.micro_kwh, intervals.quality
        for start, minutes, micro_kwh, quality in zip(*(column.tolist() for column in columns), strict=True):
            kwh = micro_kwh / MICRO if micro_kwh >= 0 else None
            yield channel.name.lower(), instant_of(start), minutes, kwh, Quality(quality).name.lower()


def _holds(stay: Stay) -> Iterator[tuple]:
    in_stay = Q(point=stay.point, start_minute__lt=minute_of(stay.end))
    first_minute = minute_of(stay.start)
    holds = Hold.objects.filter(in_stay, end_minute__gt=first_minute).order_by("pk")
    for start, end, decided_at, ended_at in holds.values_list(
        "start_minute", "end_minute", "revision__created_at", "end__revision__created_at"
    ):
        yield "held", instant_of(start), instant_of(end), decided_at, ended_at
    accepted = AcceptedDay.objects.filter(in_stay, start_minute__gte=first_minute).order_by("pk")
    for start, decided_at in accepted.values_list("start_minute", "revision__created_at"):
        yield "accepted", instant_of(start), None, decided_at, None


def _settled(stay: Stay) -> Iterator[tuple]:
    """What each released monthly run and correction gave the point. Lines that pass the stay are left out."""
    runs = Run.objects.filter(first_day__lte=stay.last_day, last_day__gte=stay.first_day)
    suppliers = dict(Organisation.objects.values_list("pk", "name"))
    for run in runs.exclude(release=None).exclude(kind=Run.Kind.DAILY).only("pk").order_by("pk"):
        for line in lines_of(run, point_id=stay.point.pk).itertuples():
            first_day = day_of(line.start)
            last_day = day_of(line.end - 1)
            if stay.first_day <= first_day and last_day <= stay.last_day:
                energies = line.day_kwh, line.night_kwh, line.estimated_kwh, line.export_kwh
                yield run.pk, suppliers[line.supplier], first_day, last_day, *energies


class _Part(NamedTuple):
    """One stay's rows of one file. `headings` are parted by spaces."""

    name: str
    headings: str
    rows: Iterable[Sequence[Any]]


def _register_parts(stay: Stay) -> Iterator[_Part]:
    details = stay.dated(stay.point.details_set.all()).values_list(
        "valid_from", "version__created_at", *DETAILS
    )
    yield _Part("register", f"valid_from recorded_at {' '.join(DETAILS)}", details)
    devices = stay.dated(stay.point.device_set.all()).values_list("serial", "valid_from")
    yield _Part("devices", "serial valid_from", devices)


def _metering_parts(stay: Stay) -> Iterator[_Part]:
    in_stay = Q(point=stay.point, start__lt=stay.end, end__gt=stay.start)
    edits = Revision.objects.filter(in_stay).order_by("pk")
    headings = "channel start_utc minutes kwh quality"
    yield _Part("readings", headings, _readings(stay, with_edits=True))
    if edits:
        yield _Part("readings-as-received", headings, _readings(stay, with_edits=False))
    yield _Part(
        "edits",
        "kind start_utc end_utc reason at withdrawn_at",
        edits.values_list("kind", "start", "end", "reason", "created_at", "withdrawal__created_at"),
    )
    yield _Part(
        "findings",
        "start_utc end_utc finding cleared_at note",
        Finding.objects.filter(in_stay).values_list("start", "end", "message", "cleared_at", "note"),
    )
    yield _Part("holds", "decision start_utc end_utc at ended_at", _holds(stay))


def _settlement_parts(stay: Stay) -> Iterator[_Part]:
    energies = "day_kwh night_kwh estimated_kwh export_kwh"
    yield _Part("settled", f"run supplier first_day last_day {energies}", _settled(stay))

    fate = ("cancelled", "batch__loaded_at", "batch__withdrawn_at")
    bills = Bill.objects.filter(point=stay.point, first_day__gte=stay.first_day, last_day__lte=stay.last_day)
    rows = bills.order_by("pk").values_list(
        "first_day", "last_day", "kwh", "night_kwh", *fate, "export_kwh", "kind"
    )
    yield _Part(
        "bills",
        "first_day last_day kwh night_kwh cancelled loaded_at withdrawn_at export_kwh kind",
        ((*cells, Bill.Kind(kind).name.lower()) for *cells, kind in rows),
    )

    contracts = Contract.objects.filter(point=stay.point, first_day__lte=stay.last_day)
    contracts = contracts.exclude(last_day__lt=stay.first_day).order_by("pk")
    yield _Part(
        "contracts",
        "supplier first_day last_day cancelled loaded_at withdrawn_at",
        contracts.values_list("supplier__name", "first_day", "last_day", *fate),
    )


def _sample_part(stay: Stay) -> _Part:
    picks = Pick.objects.filter(
        point=stay.point,
        plan__cycle__first_day__lte=stay.last_day,
        plan__cycle__first_day__gt=stay.first_day - LONGEST_CYCLE,
    )
    rows = (
        (pick.plan.cycle, pick.plan.number, pick.group, pick.stratum, pick.role, pick.weight)
        for pick in picks
    )
    return _Part("samples", "cycle draw group stratum role weight", rows)


def _look_parts(stay: Stay) -> Iterator[_Part]:
    """Who has seen the data. Staff appear only as their organisation."""
    who_and_when = ("at", "user__role", "user__organisation__name")
    reads = PointRead.objects.filter(
        point=stay.point, first_day__lte=stay.last_day, last_day__gte=stay.first_day
    )
    yield _Part(
        "reads",
        "at role organisation first_day last_day file_format",
        reads.values_list(*who_and_when, "first_day", "last_day", "file_format"),
    )

    about_stay = Q(data__day__gte=stay.first_day.isoformat(), data__day__lte=stay.last_day.isoformat())
    page_entries = AuditEntry.objects.filter(meter_page_entries(stay.point), about_stay)
    yield _Part(
        "reads-of-readings", "at role organisation day", page_entries.values_list(*who_and_when, "data__day")
    )

    list_entries = AuditEntry.objects.filter(shared_entries(stay.point), at__gte=stay.start)
    looks = looks_of(list_entries.select_related("user__organisation"))
    yield _Part(
        "reads-of-lists-and-files", "at organisation what", ((look.at, look.who, look.what) for look in looks)
    )


def _parts(stay: Stay) -> Iterator[_Part]:
    yield from _register_parts(stay)
    yield from _metering_parts(stay)
    yield from _settlement_parts(stay)
    yield _sample_part(stay)
    yield from _look_parts(stay)


def sheets(stays: Sequence[Stay], accounts: QuerySet[User], agreements: QuerySet[Agreement]) -> list[Sheet]:
    """The files of an export, which docs/personal-data.md lists."""
    headings: dict[str, list[str]] = {}
    rows: dict[str, list[tuple]] = {}
    for stay in stays:
        for part in _parts(stay):
            headings[part.name] = ["meter", *part.headings.split()]
            rows.setdefault(part.name, []).extend((stay.point.code, *row) for row in part.rows)

    account_fields = ["email", "name", "is_active", "last_login"]
    terms = ["reference", "first_day", "last_day", "ended_at"]
    agreed = agreements.values_list("point__code", "customer__email", *terms)
    entries = AuditEntry.objects.filter(user__in=accounts).select_related("user")
    activity = ((entry.at, entry.user and entry.user.email, entry) for entry in entries)
    return [
        *(Sheet(name, headings[name], rows[name]) for name in rows),
        Sheet("account", account_fields, accounts.values_list(*account_fields)),
        Sheet("agreements", ["meter", "email", *terms], agreed),
        Sheet("activity", ["at", "email", "entry"], activity),
    ]
