"""Plans, their meters and deadlines. ERO sees a plan or an outcome once it has been submitted."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
from django.db.models import Exists, OuterRef, Q, QuerySet

from clp.profiles.calc.absences import Absence
from clp.profiles.calc.days import year_hours
from clp.profiles.models import Approval, Build, Cycle, Frame, Publication
from clp.profiles.queries.absences import export_absences, registered_absences
from clp.register.queries import with_codes
from clp.sampling.calc.frame import COLUMNS, sampled_customers
from clp.sampling.models import CYCLE_REPORT, SAMPLE_REPORT, Adoption, Outcome, Pick, Plan, Replacement
from clp.sampling.parameters import CYCLE_REPORT_DAYS, SAMPLE_REPORT_DAYS
from clp.system.calc.load import PEAK_COUNT
from clp.system.queries import system_load
from portal.accounts.models import Role, User
from portal.calendar.queries import holidays_of
from portal.casework import flow
from portal.casework.models import Version
from portal.casework.queries import find_case
from portal.parameters.queries import value_on

BY_ROLE = {
    "sample": Q(left=None) & (Q(rank=0) | Q(joined__isnull=False)),
    "reserve": Q(rank__gt=0, joined=None, left=None),
    "replaced": Q(left__isnull=False),
}


def _filed(kind: str, key: str) -> list[int]:
    """The ids of the plans or outcomes that any version of this kind of case has held."""
    return list(Version.objects.filter(case__kind=kind).values_list(f"snapshot__{key}", flat=True))


def all_plans() -> QuerySet[Plan]:
    """Every plan, without its frame's customers, which are large."""
    return Plan.objects.select_related("cycle", "frame", "user").defer("frame__data")


def plans_for(user: User) -> QuerySet[Plan]:
    """The plans that the user may see."""
    if user.role == Role.DSO:
        return all_plans()
    return all_plans().filter(pk__in=_filed(SAMPLE_REPORT, "plan"))


def all_outcomes() -> QuerySet[Outcome]:
    return Outcome.objects.select_related("build__cycle", "build__frame").defer("build__frame__data")


def outcomes_for(user: User) -> QuerySet[Outcome]:
    """The outcomes that the user may see."""
    if user.role == Role.DSO:
        return all_outcomes()
    return all_outcomes().filter(pk__in=_filed(CYCLE_REPORT, "outcome"))


def is_filed(outcome: Outcome) -> bool:
    return outcome.pk in _filed(CYCLE_REPORT, "outcome")


def approved_outcomes() -> QuerySet[Outcome]:
    approved = Version.objects.filter(case__kind=CYCLE_REPORT, entries__action=flow.APPROVE.name)
    return all_outcomes().filter(pk__in=list(approved.values_list("snapshot__outcome", flat=True)))


def corrected_build(outcome: Outcome) -> Build | None:
    """The build of the approved report that a report of this outcome would replace."""
    approval = Approval.objects.filter(build__cycle=outcome.build.cycle_id).first()
    # A build may be approved ahead of its first report, which then corrects nothing.
    if approval and (approval.url or approval.build_id != outcome.build_id):
        return approval.build
    return None


def can_be_deleted(plan: Plan) -> bool:
    """Whether the draw was never filed or in force."""
    return plan.pk not in _filed(SAMPLE_REPORT, "plan") and not plan.adoptions.exists()


def plan_in_force(cycle: Cycle) -> Plan | None:
    """The plan that the cycle's samples last came from."""
    adoption = Adoption.objects.filter(plan__cycle=cycle).order_by("pk").last()
    return all_plans().get(pk=adoption.plan_id) if adoption else None


def plans_being_measured() -> QuerySet[Plan]:
    """The plan in force of each cycle whose profiles ERO has yet to approve."""
    latest = Adoption.objects.order_by("plan__cycle_id", "-pk").distinct("plan__cycle_id").values("plan")
    is_approved = Exists(Approval.objects.filter(build__cycle=OuterRef("cycle")))
    return all_plans().filter(~is_approved, pk__in=latest)


def plan_of(build: Build) -> Plan | None:
    """The plan whose sample the build rests on."""
    return all_plans().filter(adoptions__sample__in=build.parameters["sample_ids"].values()).first()


def takes_replacements(plan: Plan) -> bool:
    """Whether meters may be replaced: in the plan in force, and in one with ERO, as fitting cannot wait."""
    case = find_case(SAMPLE_REPORT, plan.cycle_id)
    version = case.latest_version if case and case.is_open else None
    return bool(version and version.snapshot["plan"] == plan.pk) or plan_in_force(plan.cycle) == plan


def picks_of(plan: Plan, group: str = "", role: str = "", search: str = "") -> QuerySet[Pick]:
    """The plan's drawn customers. `role` is a key of `BY_ROLE`, and `search` a part of a meter's code."""
    picks = plan.picks.select_related("point", "left", "joined").filter(BY_ROLE.get(role, Q()))
    if group:
        picks = picks.filter(group=group)
    return picks.filter(point__code__icontains=search.replace("\0", ""))


def next_reserve(pick: Pick) -> Pick | None:
    """The customer who would replace this one."""
    return picks_of(pick.plan, pick.group, "reserve").filter(stratum=pick.stratum).order_by("rank").first()


def departures(plan: Plan) -> dict[Pick, Absence]:
    """The sampled customers who are away for the rest of the cycle, and are not yet replaced."""
    cycle = plan.cycle
    hours = year_hours(cycle.first_day, cycle.zone, holidays_of(cycle.calendar))
    picks = {pick.point_id: pick for pick in picks_of(plan, role="sample")}
    absences = registered_absences(list(picks), list(picks), hours) + export_absences(picks, hours)
    lasting = [absence for absence in absences if absence.end_day == cycle.end_day]
    # Of two causes the earlier comes last, and so is kept.
    latest_first = sorted(lasting, key=lambda absence: absence.first_day, reverse=True)
    return {picks[absence.point]: absence for absence in latest_first}


def replacements_of(plan: Plan) -> QuerySet[Replacement]:
    return Replacement.objects.filter(old__plan=plan).select_related("old__point", "new__point", "user")


def customers_of(frame: Frame, *, with_meters: bool = False) -> pd.DataFrame:
    """The frame's customers who may be sampled, by `point_id`. `with_meters` adds their codes."""
    columns = ["point_id", "enters_profile", "needs_interval_meter", *COLUMNS]
    # A frame of release 0.1.0 has neither.
    register = frame.customers(columns + [name for name in ("status", "pv_kw") if name in frame.columns])
    customers = sampled_customers(register, "point_id")
    return with_codes(customers) if with_meters else customers


def earlier_outcome(cycle: Cycle) -> Outcome | None:
    """What the latest earlier cycle measured; of its reports, one that ERO approved if there is one."""
    earlier = all_outcomes().filter(build__cycle__first_day__lt=cycle.first_day)
    is_approved = Exists(Approval.objects.filter(build=OuterRef("build")))
    return earlier.order_by("-build__cycle__first_day", is_approved.desc(), "-pk").first()


def has_system_load(build: Build) -> bool:
    """Whether the build's cycle has enough system load to find its peaks."""
    hours = build.hours
    is_known = np.isfinite(system_load(hours.first_day, hours.end_day, zone=hours.zone).kwh)
    return len(set(hours.day[is_known])) >= PEAK_COUNT


def publication_of(cycle: Cycle) -> Publication | None:
    """The latest publication that holds characteristic profiles of the cycle."""
    return Publication.objects.filter(
        entries__profile__build__cycle=cycle, entries__profile__rule__is_clp=True
    ).first()


def sample_report_due(first_day: date) -> date:
    """The deadline of the sample report of a cycle that starts on this day (Art. 16.1)."""
    return first_day - timedelta(days=int(value_on(SAMPLE_REPORT_DAYS, first_day)))


def cycle_report_due(cycle: Cycle) -> date:
    """The deadline of the cycle report (Art. 16.2)."""
    days = value_on(CYCLE_REPORT_DAYS, cycle.last_day)
    return cycle.last_day + timedelta(days=int(days))
