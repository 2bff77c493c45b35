"""Who sees which loads. Every page, file and API route goes through `supplier_days`."""

from dataclasses import dataclass
from datetime import date, timedelta

from django.db.models import Exists, F, OuterRef, Q, QuerySet
from django.utils import timezone

from clp.register.models import Point
from clp.settlement.models import Agreement, Membership, Run, RunDay, SupplierDay
from clp.settlement.queries.departures import has_left
from portal.accounts.models import Organisation, Role, User
from portal.safeguards.models import Passage, Supersession

RESULT_KIND = "settlement-run"
SEE_ALL = (Role.DSO, Role.ERO, Role.KOSTT)
RECIPIENTS = (Role.ERO, Role.KOSTT, Role.SUPPLIER, Role.BRP)
READERS = (Role.DSO, *RECIPIENTS)


def agreements_in_force() -> QuerySet[Agreement]:
    """Those that cover today, and have not been ended."""
    today = timezone.localdate()
    return Agreement.objects.filter(ended_at=None, first_day__lte=today, last_day__gte=today)


def parties_without_agreement() -> QuerySet[Organisation]:
    """The organisations that would get loads, but have no agreement in force."""
    agreed = agreements_in_force().exclude(organisation=None).values("organisation")
    return Organisation.objects.filter(kind__in=RECIPIENTS).exclude(pk__in=agreed)


def has_access(user: User) -> bool:
    """Whether the user may see loads: the DSO, a party with an agreement, or a supplier that has left."""
    if user.role not in RECIPIENTS or not user.organisation_id:
        return user.role == Role.DSO
    if agreements_in_force().filter(organisation=user.organisation_id).exists():
        return True
    return user.role == Role.SUPPLIER and has_left(user.organisation_id)


def sees_all(user: User) -> bool:
    """Whether the user sees every supplier, and so the system load too."""
    return user.role in SEE_ALL and has_access(user)


@dataclass(frozen=True)
class Spell:
    """The days on which a supplier belongs to a BRP."""

    supplier: Organisation
    brp: Organisation
    first_day: date
    last_day: date | None


def membership_spells() -> list[Spell]:
    """The memberships that stand. A supplier has one BRP at a time, so each ends where its next starts."""
    rows = Membership.objects.filter(batch__withdrawn_at=None).select_related("supplier", "brp")
    latest = rows.order_by("supplier_id", "first_day", "-pk").distinct("supplier_id", "first_day")
    standing = [row for row in latest if not row.cancelled]
    spells = []
    for row, following in zip(standing, [*standing[1:], None], strict=False):
        last_day = row.last_day
        if following and following.supplier_id == row.supplier_id:
            last_day = min(last_day or date.max, following.first_day - timedelta(days=1))
        spells.append(Spell(row.supplier, row.brp, row.first_day, last_day))
    return spells


def entitlement(role: str, organisation_id: int | None) -> Q:
    """The `SupplierDay` rows that belong to an organisation."""
    if role in SEE_ALL:
        return Q()
    if role == Role.SUPPLIER:
        return Q(supplier=organisation_id)
    rows = Q(pk__in=[])
    for spell in membership_spells():
        if role == Role.BRP and spell.brp.pk == organisation_id:
            days = (spell.first_day, spell.last_day or date.max)
            rows |= Q(supplier=spell.supplier, run_day__day__range=days)
    return rows


def supplier_days(user: User) -> QuerySet[SupplierDay]:
    """The loads that the user may see. Only the DSO sees a run before its release."""
    if not has_access(user):
        return SupplierDay.objects.none()
    rows = SupplierDay.objects.filter(entitlement(user.role, user.organisation_id))
    if user.role == Role.DSO:
        return rows
    return rows.filter(run_day__run__release__isnull=False)


def runs_for(user: User) -> QuerySet[Run]:
    """The runs that hold some loads which the user may see."""
    has_loads = Exists(supplier_days(user).filter(run_day__run=OuterRef("pk")))
    return Run.objects.filter(has_loads).select_related("release")


def with_marks(runs: QuerySet[Run]) -> QuerySet[Run]:
    """Adds what recipients are told of a release: `is_superseded` in its inputs, and `has_passed_errors`."""
    about_run = {"kind": RESULT_KIND, "result_id": OuterRef("pk")}
    return runs.annotate(
        is_superseded=Exists(Supersession.objects.filter(**about_run)),
        has_passed_errors=Exists(Passage.objects.filter(**about_run).exclude(stored_errors=[])),
    )


def released_days(first_day: date, end_day: date) -> QuerySet[RunDay]:
    """Each day as it was last released."""
    days = RunDay.objects.filter(day__gte=first_day, day__lt=end_day, run__release__isnull=False)
    return days.order_by("day", "-run_id").distinct("day")


def has_lapsed(user: User) -> bool:
    """Whether the user's organisation has had an agreement, and has none in force now."""
    if user.role not in RECIPIENTS:
        return False
    begun = Agreement.objects.filter(
        organisation=user.organisation_id or 0, first_day__lte=timezone.localdate()
    )
    return begun.exists() and not agreements_in_force().filter(organisation=user.organisation_id).exists()


def holdings() -> QuerySet[Agreement]:
    """Customers' agreements that cover at least one day."""
    covering = Agreement.objects.exclude(point=None).filter(last_day__gte=F("first_day"))
    return covering.exclude(ended_at__date__lte=F("first_day"))


def successors(agreement: Agreement) -> QuerySet[Agreement]:
    """Other customers' later agreements about the same point."""
    later = Q(first_day__gt=agreement.first_day) | Q(first_day=agreement.first_day, pk__gt=agreement.pk)
    return holdings().filter(later, ~Q(customer=agreement.customer_id), point=agreement.point_id)


def own_points(user: User) -> QuerySet[Agreement]:
    """A customer's agreements in force. If version 0.1.0 let two hold one point, it is the later one's."""
    agreements = agreements_in_force().filter(customer=user)
    today = timezone.localdate()
    passed_on = [held.pk for held in agreements if successors(held).filter(first_day__lte=today).exists()]
    return agreements.exclude(pk__in=passed_on).select_related("point").order_by("first_day", "pk")


def readable_point(user: User, code: str) -> tuple[Point, date] | None:
    """A point that the user may read, and the first day that they see: a former tenant's are not theirs."""
    if user.role == Role.DSO:
        point = Point.objects.filter(code=code).first()
        return (point, date.min) if point else None
    agreement = own_points(user).filter(point__code=code).first()
    return (agreement.point, agreement.first_day) if agreement and agreement.point else None
