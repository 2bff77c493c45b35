"""All that is kept about a metering point or a customer's account, as tables."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta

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
        rows = (
            rows.exclude(version__in=void_versions())
            .filter(valid_from__lte=self.last_day)
            .order_by("valid_from", "pk")
        )
        first = rows.filter(valid_from__lte=self.first_day).last()
        return rows.filter(valid_from__gte=first.valid_from) if first else rows


def stays_of(account: User) -> list[Stay]:
    """By the account's agreements, past ones too. Agreements that touch are joined."""
    stays: list[Stay] = []
    for agreement in Agreement.objects.filter(customer=account).order_by("point", "first_day"):
        assert agreement.point
        ended = timezone.localdate(agreement.ended_at) if agreement.ended_at else NEVER
        first_day, last_day = max(agreement.first_day, ALWAYS), min(agreement.last_day, ended)
        if successor := successors(agreement).order_by("first_day").first():
            last_day = min(last_day, successor.first_day - timedelta(days=1))
        if last_day < first_day:
            continue
        if stays and stays[-1].point == agreement.point and (first_day - stays[-1].last_day).days <= 1:
            earlier = stays.pop()
            first_day, last_day = earlier.first_day, max(earlier.last_day, last_day)
        stays.append(Stay(agreement.point, first_day, last_day))
    return stays


def _readings(stay: Stay, with_edits: bool) -> Iterator[tuple]:
    first, end = max(minute_of(stay.start), 0), minute_of(stay.end)
    for channel in channels_of(stay.point.pk):
        [(_point, spans)] = spans_of([stay.point.pk], first, end, channel=channel, with_edits=with_edits)
        given = Intervals.of(spans)
        columns = given.start_minute, given.minutes, given.micro_kwh, given.quality
        for start, minutes, micro_kwh, quality in zip(*(c.tolist() for c in columns), strict=True):
            kwh = micro_kwh / MICRO if micro_kwh >= 0 else None
            yield channel.name.lower(), instant_of(start), minutes, kwh, Quality(quality).name.lower()


def _holds(stay: Stay) -> Iterator[tuple]:
    in_stay = Q(point=stay.point, start_minute__lt=minute_of(stay.end))
    first_minute = minute_of(stay.start)
    holds = Hold.objects.filter(in_stay, end_minute__gt=first_minute).order_by("pk")
    for start, end, at, ended_at in holds.values_list(
        "start_minute", "end_minute", "revision__created_at", "end__revision__created_at"
    ):
        yield "held", instant_of(start), instant_of(end), at, ended_at
    accepted = AcceptedDay.objects.filter(in_stay, start_minute__gte=first_minute).order_by("pk")
    for start, at in accepted.values_list("start_minute", "revision__created_at"):
        yield "accepted", instant_of(start), None, at, None


def _settled(stay: Stay) -> Iterator[tuple]:
    """What each released monthly run and correction gave the point. Lines that pass the stay are left out."""
    runs = Run.objects.filter(first_day__lte=stay.last_day, last_day__gte=stay.first_day)
    suppliers = dict(Organisation.objects.values_list("pk", "name"))
    for run in runs.exclude(release=None).exclude(kind=Run.Kind.DAILY).only("pk").order_by("pk"):
        for line in lines_of(run, point_id=stay.point.pk).itertuples():
            first_day, last_day = day_of(line.start), day_of(line.end - 1)
            if stay.first_day <= first_day and last_day <= stay.last_day:
                energies = line.day_kwh, line.night_kwh, line.estimated_kwh, line.export_kwh
                yield run.pk, suppliers[line.supplier], first_day, last_day, *energies


def _tables(stay: Stay) -> Iterator[tuple[str, str, QuerySet | Iterator[tuple]]]:
    """Each table's name, columns and rows. Staff appear only as their organisation."""
    point, days = stay.point, (stay.first_day, stay.last_day)
    overlapping = Q(point=point, start__lt=stay.end, end__gt=stay.start)
    details = stay.dated(point.details_set.all()).values_list("valid_from", "version__created_at", *DETAILS)
    yield "register", f"valid_from recorded_at {' '.join(DETAILS)}", details
    yield (
        "devices",
        "serial valid_from",
        stay.dated(point.device_set.all()).values_list("serial", "valid_from"),
    )
    yield "readings", "channel start_utc minutes kwh quality", _readings(stay, True)
    edits = Revision.objects.filter(overlapping).order_by("pk")
    if edits:
        yield "readings-as-received", "channel start_utc minutes kwh quality", _readings(stay, False)
    rows: QuerySet = edits.values_list(
        "kind", "start", "end", "reason", "created_at", "withdrawal__created_at"
    )
    yield "edits", "kind start_utc end_utc reason at withdrawn_at", rows
    rows = Finding.objects.filter(overlapping).values_list("start", "end", "message", "cleared_at", "note")
    yield "findings", "start_utc end_utc finding cleared_at note", rows
    yield "holds", "decision start_utc end_utc at ended_at", _holds(stay)
    energies = "day_kwh night_kwh estimated_kwh export_kwh"
    yield "settled", f"run supplier first_day last_day {energies}", _settled(stay)
    fate = "cancelled", "batch__loaded_at", "batch__withdrawn_at"
    bills = Bill.objects.filter(point=point, first_day__gte=days[0], last_day__lte=days[1]).order_by("pk")
    rows = bills.values_list("first_day", "last_day", "kwh", "night_kwh", *fate, "export_kwh", "kind")
    billed = ((*row[:-1], Bill.Kind(row[-1]).name.lower()) for row in rows)
    yield "bills", "first_day last_day kwh night_kwh cancelled loaded_at withdrawn_at export_kwh kind", billed
    contracts = Contract.objects.filter(point=point, first_day__lte=days[1]).exclude(last_day__lt=days[0])
    rows = contracts.order_by("pk").values_list("supplier__name", "first_day", "last_day", *fate)
    yield "contracts", "supplier first_day last_day cancelled loaded_at withdrawn_at", rows
    picks = Pick.objects.filter(point=point, plan__cycle__first_day__lte=days[1])
    picks = picks.filter(plan__cycle__first_day__gt=days[0] - timedelta(days=366))
    picked = ((p.plan.cycle, p.plan.number, p.group, p.stratum, p.role, p.weight) for p in picks)
    yield "samples", "cycle draw group stratum role weight", picked
    reads = PointRead.objects.filter(point=point, first_day__lte=days[1], last_day__gte=days[0])
    rows = reads.values_list(
        "at", "user__role", "user__organisation__name", "first_day", "last_day", "file_format"
    )
    yield "reads", "at role organisation first_day last_day file_format", rows
    about_stay = Q(data__day__gte=days[0].isoformat(), data__day__lte=days[1].isoformat())
    looks = AuditEntry.objects.filter(meter_page_entries(point), about_stay)
    rows = looks.values_list("at", "user__role", "user__organisation__name", "data__day")
    yield "reads-of-readings", "at role organisation day", rows
    shared = AuditEntry.objects.filter(shared_entries(point), at__gte=stay.start)
    seen = ((look.at, look.who, look.what) for look in looks_of(shared.select_related("user__organisation")))
    yield "reads-of-lists-and-files", "at organisation what", seen


def sheets(stays: Sequence[Stay], accounts: QuerySet[User], agreements: QuerySet[Agreement]) -> list[Sheet]:
    columns: dict[str, list[str]] = {}
    rows: dict[str, list[tuple]] = {}
    for stay in stays:
        for name, headings, own in _tables(stay):
            columns[name] = ["meter", *headings.split()]
            rows.setdefault(name, []).extend((stay.point.code, *row) for row in own)
    account = ["email", "name", "is_active", "last_login"]
    terms = ["reference", "first_day", "last_day", "ended_at"]
    entries = AuditEntry.objects.filter(user__in=accounts).select_related("user")
    return [
        *(Sheet(name, columns[name], rows[name]) for name in rows),
        Sheet("account", account, accounts.values_list(*account)),
        Sheet(
            "agreements",
            ["meter", "email", *terms],
            agreements.values_list("point__code", "customer__email", *terms),
        ),
        Sheet("activity", ["at", "email", "entry"], ((e.at, e.user and e.user.email, e) for e in entries)),
    ]
