"""Whose data are meant, and whether they are still a customer."""

from collections.abc import Collection, Iterable
from datetime import date, timedelta

from django.db.models import Exists, Max, OuterRef, Q, QuerySet, Subquery
from django.utils import timezone

from clp.metering.calc.spans import minute_of
from clp.privacy.parameters import RETENTION_YEARS
from clp.register.calc.life import DISCONNECTED
from clp.register.models import Details, Device, Point
from clp.settlement.models import Agreement, Bill, Contract
from portal.accounts.models import Role, User
from portal.calendar.calc import KOSOVO_ZONE, local_midnight
from portal.errors import InputError
from portal.parameters.queries import value_on
from portal.text import msg

# A point without a reading or bill for this long is taken to be out of use.
QUIET = timedelta(days=90)


def customers() -> QuerySet[User]:
    return User.objects.filter(role=Role.CUSTOMER)


def find(name: str) -> Point | User:
    """The metering point with this code, or else the customer with this email."""
    subject = Point.objects.filter(code=name).first() or customers().filter(email__iexact=name).first()
    if not subject:
        raise InputError(msg("No metering point has this code, and no customer this email."), field="name")
    return subject


def codes_of(points: Iterable[Point]) -> list[str]:
    """The points' codes, and the serial numbers of their meters."""
    points = list(points)
    serials = Device.objects.filter(point__in=points).values_list("serial", flat=True)
    return [*(point.code for point in points), *serials]


def accounts_only_of(point_ids: Collection[int]) -> QuerySet[User]:
    """The accounts that have no other use once these points are erased."""
    agreements = Agreement.objects.filter(customer=OuterRef("pk"))
    return customers().filter(
        Exists(agreements.filter(point__in=point_ids)),
        ~Exists(agreements.exclude(point__in=point_ids)),
        erasures=None,
    )


def _contracts_running_on(day: date) -> QuerySet[Contract]:
    """The outer query's point's contracts that reach the day, and that no later one has replaced."""
    standing = Contract.objects.filter(batch__withdrawn_at=None)
    begins_later = Q(first_day__gt=OuterRef("first_day"), cancelled=False)
    is_sent_again = Q(first_day=OuterRef("first_day"), pk__gt=OuterRef("pk"))
    replacing = standing.filter(begins_later | is_sent_again, point=OuterRef("point"))
    reaches_day = Q(last_day=None) | Q(last_day__gte=day)
    return standing.filter(reaches_day, ~Exists(replacing), point=OuterRef("pk"), cancelled=False)


def _unused_since(points: QuerySet[Point], day: date) -> QuerySet[Point]:
    """Those that are disconnected or have 0 kWh a year, and were neither read, billed nor supplied since."""
    newest_first = Details.objects.standing().filter(point=OuterRef("pk")).order_by("-valid_from", "-pk")
    is_closed = Q(annual_kwh=0) | Q(status=DISCONNECTED)
    # Few points were ever closed, so the latest row is looked up only for those.
    ever_closed = Details.objects.filter(is_closed).values("point")
    return (
        points.annotate(
            annual_kwh=Subquery(newest_first.values("annual_kwh")[:1]),
            status=Subquery(newest_first.values("status")[:1]),
        )
        .filter(is_closed, pk__in=ever_closed)
        .exclude(reporting__end_minute__gt=minute_of(local_midnight(day, KOSOVO_ZONE)))
        .exclude(Exists(Bill.objects.filter(point=OuterRef("pk"), last_day__gte=day)))
        .exclude(Exists(_contracts_running_on(day)))
    )


def is_in_use(point: Point) -> bool:
    """Whether a point is still connected, or was read, billed or supplied lately."""
    today = timezone.localdate()
    closes_later = Details.objects.standing().filter(point=point, valid_from__gt=today).exists()
    return closes_later or not _unused_since(Point.objects.filter(pk=point.pk), today - QUIET).exists()


def retention_start(today: date) -> date:
    """The first day of the retention period. Whoever was a customer on or after it is kept."""
    day = 28 if (today.month, today.day) == (2, 29) else today.day
    return date(today.year - int(value_on(RETENTION_YEARS, today)), today.month, day)


def expired_points(today: date) -> QuerySet[Point]:
    """The points that have been out of use for the whole retention period."""
    start = retention_start(today)
    of_point = Q(point=OuterRef("pk"))
    # The day of recording counts too, so that a wrongly dated closure leaves time to be put right.
    changed = Details.objects.filter(
        of_point, Q(valid_from__gte=start) | Q(version__created_at__date__gte=start)
    )
    agreed = Agreement.objects.filter(of_point, last_day__gte=start).exclude(ended_at__date__lt=start)
    return _unused_since(Point.objects.filter(erasures=None), start).filter(~Exists(changed), ~Exists(agreed))


def expired_accounts(today: date) -> QuerySet[User]:
    """The accounts whose agreements all ended, and whose last sign-in was, before the retention period."""
    start = retention_start(today)
    agreements = Agreement.objects.filter(customer=OuterRef("pk"))
    recent = agreements.filter(last_day__gte=start).exclude(ended_at__date__lt=start)
    former = customers().filter(Exists(agreements), ~Exists(recent), erasures=None)
    return former.exclude(last_login__date__gte=start)


def last_billed_day(point: Point) -> date | None:
    return Bill.objects.filter(point=point).aggregate(last=Max("last_day"))["last"]
