"""The cases of one tariff year, in the order in which they depend on each other."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date

from django.urls import reverse

from portal.accounts.models import Organisation, Role, User
from portal.casework.contents import as_json
from portal.casework.flow import WITHDRAWN
from portal.casework.kinds import CaseKind, kind_named
from portal.casework.models import Case
from portal.casework.queries import cases_for, may_edit
from portal.safeguards.queries import changes_under, supersession_of
from portal.safeguards.sources import changes_in
from portal.text import Text
from tariffs.revenue import queries as revenue
from tariffs.revenue.calc.parts import DSO, KOSTT_PARTS, MINE, PARTS, STATIONS, SUPPLIER
from tariffs.revenue.models import Determination
from tariffs.reviews import queries
from tariffs.reviews.calc import counted_in_total

RETAIL_TARIFF = "retail-tariff"
# Each sets what the later ones pass on: fuel, then the generators' SO charge, then the price of losses.
NETWORK_ORDER = ((MINE, *STATIONS), KOSTT_PARTS, (DSO,))


@dataclass
class Stage:
    """One licensee's case in the round. `case` is None until there is one that the reader may see."""

    kind: CaseKind
    holder: Organisation
    parts: list[str]
    deadlines: queries.Deadlines
    case: Case | None = None
    determinations: list[Determination] = field(default_factory=list)
    is_decided: bool = False
    # What has changed under the draft, the filing or the decision.
    changes: Sequence[Text] = ()
    is_next: bool = False
    start_url: str = ""

    @property
    def activities(self) -> list[Text]:
        return [PARTS[part] for part in self.parts]

    @property
    def revenue_keur(self) -> float | None:
        if not self.determinations:
            return None
        by_part = {determination.part: determination.decided for determination in self.determinations}
        return sum(by_part[part].value("mar_keur") or 0 for part in counted_in_total(by_part))

    @property
    def due(self) -> date | None:
        if self.is_decided:
            return None
        return self.case.due if self.case and self.case.is_open else self.deadlines.file_by


def _plan(year: int) -> Iterator[tuple[str, str, list[str]]]:
    """The kind of case, its phase of the timetable and its activities, for each step of the round."""
    reference = revenue.find_reference(year)
    regulated = revenue.typed_inputs(reference).parts if reference else list(PARTS)
    held_by = revenue.holders()
    is_first_year = reference is None or reference.first_year == year
    kind, phase = ("periodic-review", "periodic") if is_first_year else ("yearly-adjustment", "yearly")
    # Import costs are in the price of losses, so they come before the networks.
    yield "import-costs", "imports", [SUPPLIER]
    yield "retail-costs", "retail", [SUPPLIER]
    for group in NETWORK_ORDER:
        held = [part for part in group if part in regulated and part in held_by]
        for holder in dict.fromkeys(held_by[part] for part in held):
            yield kind, phase, [part for part in held if held_by[part] == holder]
    yield "supplier-revenue", "tariff", [SUPPLIER]
    yield RETAIL_TARIFF, "tariff", [SUPPLIER]


def _changes(user: User, case: Case) -> Sequence[Text]:
    """What has changed under a case: under its draft, its filing or its decision."""
    kind = case.definition
    if may_edit(user, case):
        return changes_in(kind.rests_on(case, as_json(kind.snapshot(case))))
    version = case.latest_version
    if version is None or case.current.editable:
        return []
    if case.is_open:
        return changes_under(version)
    supersession = supersession_of(version)
    return supersession.changes if supersession and supersession.is_open else []


def _start_url(user: User, stage: Stage, year: int) -> str:
    """Where the stage's case is started, for those of its activities that are not yet decided."""
    if stage.kind.name == RETAIL_TARIFF:
        page = "retail:start-review" if user.role == Role.ERO else "retail:lists"
        return reverse(page, query={"year": year})
    decided = {determination.part for determination in stage.determinations}
    query = [("year", str(year))] + [("parts", part) for part in stage.parts if part not in decided]
    return reverse("reviews:start", args=[stage.kind.name], query=query)


def _stage(user: User, year: int, kind_name: str, phase: str, parts: list[str], filed: list[Case]) -> Stage:
    holder = revenue.holders()[parts[0]]
    stage = Stage(kind_named(kind_name), holder, parts, queries.deadlines(phase, year))
    cases = [case for case in filed if case.organisation == holder and case.kind == kind_name]
    stage.case = max(cases, key=lambda case: (case.is_open, case.pk), default=None)
    if stage.case:
        stage.changes = _changes(user, stage.case)

    sets_revenue = phase in ("periodic", "yearly") or kind_name == "supplier-revenue"
    if sets_revenue:
        of_year = [determination for determination in revenue.determinations() if determination.year == year]
        latest = {determination.part: determination for determination in of_year}
        stage.determinations = [latest[part] for part in parts if part in latest]
        stage.is_decided = len(stage.determinations) == len(parts)
    else:
        stage.is_decided = any(case.has_approval for case in cases)

    is_under_way = stage.case and stage.case.is_open
    if not stage.is_decided and not is_under_way:
        stage.start_url = _start_url(user, stage, year)
    return stage


def stages_of(user: User, year: int) -> list[Stage]:
    """ERO sees every licensee's stages, and a licensee its own. The first that is not decided comes next."""
    held_by = revenue.holders()
    filed = list(cases_for(user).filter(key=str(year)).exclude(state=WITHDRAWN.name))
    stages = [
        _stage(user, year, kind_name, phase, parts, filed)
        for kind_name, phase, parts in _plan(year)
        if parts[0] in held_by and (user.role == Role.ERO or held_by[parts[0]] == user.organisation)
    ]
    is_revenue_decided = revenue.determination_of(SUPPLIER, year) is not None
    for stage in stages:
        # The first two phases only feed the supplier's revenue.
        is_overtaken = is_revenue_decided and stage.kind.name in ("import-costs", "retail-costs")
        if is_overtaken:
            stage.start_url = ""
        elif not stage.is_decided:
            stage.is_next = not any(earlier.is_next for earlier in stages)
    return stages
