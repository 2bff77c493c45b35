"""One cycle carried to its approved report, and the next with its sample waiting for ERO."""

from datetime import date, datetime, time, timedelta
from decimal import Decimal

from django.utils import timezone

from clp.profiles.demo import finished_cycle
from clp.profiles.models import Cycle
from clp.profiles.operations import open_cycle
from clp.sampling import operations, queries
from clp.sampling.calc.design import Design, Target
from clp.sampling.cases import plain
from clp.sampling.models import SAMPLE_REPORT, Plan, Replacement
from portal.accounts.models import Role
from portal.casework.kinds import CaseKind, NewFile
from portal.casework.models import Case
from portal.casework.operations import act, open_case, save_draft
from portal.casework.queries import find_case
from portal.demonstration import Demo, demo_step

METER_COST_EUR = Decimal(140)
SYNTHETIC = "Synthetic document, made for the demo."


def _at(day: date, days_later: int = 0) -> datetime:
    """Ten in the morning of that day, or now if that is still to come."""
    morning = datetime.combine(day + timedelta(days=days_later), time(10))
    return min(timezone.make_aware(morning), timezone.now())


def _submit(demo: Demo, plan: Plan, note: str) -> Case:
    case = find_case(SAMPLE_REPORT, plan.cycle_id)
    assert case
    save_draft(demo.user(Role.DSO), case, note=note)
    act(demo.user(Role.DSO), case, "submit", now=_at(plan.day, 1))
    return case


def _file_document(demo: Demo, kind: type[CaseKind], day: date) -> Case:
    dso = demo.user(Role.DSO)
    case = open_case(dso, kind.name, now=_at(day))
    save_draft(dso, case, attach=[NewFile(f"{kind.name}.txt", SYNTHETIC.encode())])
    act(dso, case, "submit", now=_at(day, 1))
    return case


@demo_step(25, "the sampling plan", background=False)
def first_sample(demo: Demo) -> None:
    dso = demo.user(Role.DSO)
    ero = demo.user(Role.ERO)
    cycle = finished_cycle(demo)
    start = cycle.first_day
    design = Design(demo.year, Target(20, 90), {"household-1": Target(15, 90)})
    plan = operations.draw_sample(dso, cycle, design, METER_COST_EUR, now=_at(start, -45))
    case = _submit(demo, plan, "This is the first cycle, so the spread of load is assumed.")
    reasons = "The sample mirrors the population, and its precision is accepted for a first cycle."
    act(ero, case, "approve", reasons=reasons, now=_at(start, -30))
    for group, reason, days in [
        ("household-1", Replacement.Reason.REFUSED, -18),
        ("bakeries", Replacement.Reason.NO_ACCESS, -9),
    ]:
        operations.replace_meter(
            dso, queries.picks_of(plan, group, "sample")[0], reason, now=_at(start, days)
        )


@demo_step(55, "the cycle report")
def cycle_report(demo: Demo) -> None:
    dso = demo.user(Role.DSO)
    cycle = finished_cycle(demo)
    case = operations.prepare_cycle_report(dso, cycle.builds.latest("pk"), now=_at(cycle.end_day, 35))
    act(dso, case, "submit", now=_at(cycle.end_day, 38))
    reasons = "The report is complete. The next sample is to be sized on the measured spread."
    decided = _at(cycle.end_day, 52)
    demo.by_two(Role.ERO, lambda user: act(user, case, "approve", reasons=reasons, now=decided))


@demo_step(70, "the next cycle")
def next_cycle(demo: Demo) -> None:
    dso = demo.user(Role.DSO)
    ero = demo.user(Role.ERO)
    finished = finished_cycle(demo)
    installation = _file_document(
        demo, plain.InstallationPlan, plain.INSTALLATION_PLAN_DUE - timedelta(days=10)
    )
    term = date(demo.year + 2, 6, 30)
    decided = _at(plain.INSTALLATION_PLAN_DUE, 30)
    act(ero, installation, "approve", reasons="The schedule is reasonable.", due=term, now=decided)
    for kind in plain.PROCEDURES[:2]:
        case = _file_document(demo, kind, finished.first_day - timedelta(days=90))
        act(ero, case, "approve", reasons="It meets the Rule.", now=_at(finished.first_day, -70))

    start = finished.first_day.replace(year=demo.year + 2)
    name = finished.name.replace(str(demo.year), str(start.year))
    cycle = open_cycle(dso, Cycle(name=name, first_day=start, calendar=finished.calendar))
    day = min(demo.today - timedelta(days=2), queries.sample_report_due(start) - timedelta(days=4))
    design = Design(start.year, Target(15, 90), {f"household-{n}": Target(10, 90) for n in (1, 2, 3)})
    plan = operations.draw_sample(dso, cycle, design, METER_COST_EUR, now=_at(day))
    _submit(demo, plan, "The sample is sized on the spread that the last cycle measured at the system peaks.")
