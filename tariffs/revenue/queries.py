"""Who sees which scenarios and parts, and what a scenario's inputs are today."""

from collections.abc import Collection
from datetime import date
from typing import Any

from django.db.models import Q, QuerySet
from django.urls import reverse

from losses.queries import ApprovedLevel, approved_levels
from portal.accounts.models import Organisation, Role, User
from portal.casework.flow import WITHDRAWN
from portal.casework.models import Case
from portal.errors import InputError
from portal.memo import once_a_page
from portal.parameters.queries import value_on, values_on
from portal.text import Text, msg
from tariffs.revenue.calc import parts
from tariffs.revenue.calc.book import Book
from tariffs.revenue.calc.carryover import decided_figures
from tariffs.revenue.calc.expression import Cell, Key
from tariffs.revenue.calc.inputs import InputEntry, Sector
from tariffs.revenue.calc.sector import calculate
from tariffs.revenue.models import Determination, Licence, Revision, Scenario
from tariffs.revenue.parameters import ASSET_LIVES, INPUT_VALUES, SUPPLIER_VALUES, YEAR_START_MONTH

LICENSEES = (Role.DSO, Role.KOSTT, Role.SUPPLIER, Role.LICENSEE)
MODEL_ROLES = (Role.ERO, *LICENSEES)
ALLOWANCES = {parts.SO: "tso_loss_allowance_pct", parts.DSO: "dso_loss_allowance_pct"}
USUAL_HOLDERS = {parts.DSO: Role.DSO} | dict.fromkeys(parts.KOSTT_PARTS, Role.KOSTT)


def holders() -> dict[str, Organisation]:
    """The organisation that holds each activity, in the model's order."""
    return once_a_page("licence holders", _read_holders)


def _read_holders() -> dict[str, Organisation]:
    operators = Organisation.objects.filter(kind__in=[Role.DSO, Role.KOSTT]).order_by("-pk")
    # Of several of one kind, the oldest comes last and so is kept.
    by_role = {operator.kind: operator for operator in operators}
    held_by = {activity: by_role[role] for activity, role in USUAL_HOLDERS.items() if role in by_role}
    for licence in Licence.objects.select_related("organisation"):
        held_by[licence.activity] = licence.organisation
    return {activity: held_by[activity] for activity in parts.ACTIVITIES if activity in held_by}


def activities_of(organisation: Organisation | None) -> list[str]:
    """The activities that an organisation holds."""
    return [activity for activity, holder in holders().items() if holder == organisation]


def parts_for(user: User) -> list[str]:
    """The parts of the model that a user may see."""
    if user.role == Role.ERO:
        return list(parts.PARTS)
    return parts.parts_seen_by(set(activities_of(user.organisation)))


def scenarios_for(user: User) -> QuerySet[Scenario]:
    """The scenarios that a user may open.

    ERO sees its own and those of cases. A licensee sees its own, the reference, and those of its cases that
    ERO has shared with it.
    """
    scenarios = Scenario.objects.filter(is_deleted=False).select_related("organisation", "base")
    if user.role == Role.ERO:
        return scenarios.filter(Q(organisation__kind=Role.ERO) | Q(case__isnull=False))
    if user.role not in LICENSEES or not activities_of(user.organisation):
        return scenarios.none()
    own_or_shared = Q(organisation=user.organisation_id) | Q(shared_with=user.organisation_id)
    return scenarios.filter(own_or_shared | Q(is_reference=True))


def editable_parts(user: User, scenario: Scenario) -> list[str]:
    """The parts of a scenario that a user may change."""
    if scenario.is_locked or scenario.is_deleted:
        return []
    if user.role == Role.ERO and scenario.organisation.kind == Role.ERO:
        return scenario.parts if scenario.base_id else list(parts.PARTS)
    if scenario.organisation_id == user.organisation_id:
        return activities_of(user.organisation)
    return []


def year_start(year: int) -> date:
    """The first day of the tariff year that starts in `year`."""
    return date(year, int(value_on(YEAR_START_MONTH, date(year, 1, 1))), 1)


def tariff_year(day: date) -> int:
    """The calendar year in which the tariff year of `day` starts."""
    return day.year - (day < year_start(day.year))


def find_reference(year: int) -> Scenario | None:
    """ERO's reference scenario for a tariff year, if it has one."""
    references = once_a_page("references", lambda: list(Scenario.objects.filter(is_reference=True)))
    return next((reference for reference in references if year in reference.years), None)


def reference_for(year: int) -> Scenario:
    """ERO's reference scenario for a tariff year. It is an `InputError` if there is none."""
    if reference := find_reference(year):
        return reference
    raise InputError(msg("ERO has no reference scenario for %(year)s yet.", year=year), field="year")


def rebased(revision: Revision, base: Revision | None) -> Sector:
    """A revision's inputs on a newer base: the base, with the changes that the revision made to the old."""
    if base is None or revision.built_on is None or revision.built_on_id == base.pk:
        return revision.sector
    sector = base.sector.with_changes(revision.built_on.sector, revision.sector)
    return sector.with_options(
        follows_decisions=sector.follows_decisions or revision.sector.follows_decisions
    )


def base_revision(scenario: Scenario) -> Revision | None:
    """The base's newest revision, for a scenario that still follows its base."""
    return scenario.base.latest() if scenario.base and not scenario.is_locked else None


def typed_inputs(scenario: Scenario) -> Sector:
    """What users have entered, here and in the base."""
    return rebased(scenario.latest(), base_revision(scenario))


def inputs_of(scenario: Scenario) -> Sector:
    """What is calculated with. A locked scenario has kept the input values and decisions of its day."""
    sector = typed_inputs(scenario)
    return sector if scenario.is_locked else completed(scenario, sector)


def completed(scenario: Scenario, sector: Sector) -> Sector:
    """Typed inputs, with the loss levels, input values and determinations that the scenario follows."""
    if scenario.base_id and sector.follows_decisions:
        sector = with_others_levels(sector, scenario.parts)
    return with_determinations(with_input_values(sector), scenario.parts, scenario.open_year)


def determinations(as_of: int | None = None) -> list[Determination]:
    """All determinations, oldest first. `as_of` is the number of the last one that counts."""
    every = once_a_page(
        "determinations", lambda: list(Determination.objects.select_related("decision__case"))
    )
    return [determination for determination in every if as_of is None or determination.pk <= as_of]


def latest_determination_id() -> int:
    """The number of the newest determination, or 0. It serves as the version of them all."""
    numbers = Determination.objects.values_list("pk", flat=True)
    return once_a_page("latest determination", numbers.last) or 0


def determination_of(part: str, year: int) -> Determination | None:
    """The determination that holds for an activity and year, which is the latest."""
    of_year = Determination.objects.filter(part=part, year=year).select_related("decision__case")
    return once_a_page(("determination", part, year), of_year.last)


def with_determinations(
    sector: Sector, open_parts: Collection[str] = (), open_year: int | None = None, as_of: int | None = None
) -> Sector:
    """With the figures that decisions fix. An application leaves out those of its own parts and year."""
    if not sector.follows_decisions:
        return sector
    counted = [
        determination.decided
        for determination in determinations(as_of)
        if not (open_year and determination.part in open_parts and determination.year >= open_year)
    ]
    decided = decided_figures(counted, sector.years)
    return sector.with_options(decided={str(key): value for key, value in decided.items()})


def level_entry(part: str, level: ApprovedLevel) -> dict[Key, InputEntry]:
    """A network's loss allowance. A tariff year takes the level of the calendar year in which it starts."""
    return {
        Key(part, ALLOWANCES[part], level.year): InputEntry(value=level.pct, source="losses", url=level.url)
    }


def with_others_levels(sector: Sector, own_parts: Collection[str], as_of: int | None = None) -> Sector:
    """With the approved loss levels of the networks outside `own_parts`, even if the reference lags behind.

    `as_of` is the number of the last approval that counts.
    """
    held_by = holders()
    for part in ALLOWANCES:
        if part in own_parts or part not in held_by:
            continue
        for level in approved_levels(held_by[part], sector.years, as_of).values():
            sector = sector.with_entries(level_entry(part, level) if level else {})
    return sector


def what_rests_on(scenario: Scenario) -> Text | None:
    """Why a scenario can be neither deleted nor moved to other years, if there is a reason."""
    if scenario.is_locked or scenario.case_id:
        return msg("It is part of a case.")
    applications = Case.objects.filter(data__scenario=scenario.pk).exclude(waits_for="")
    if case := applications.first():
        return msg("Case %(case)s rests on it.", case=case.reference)
    if Scenario.objects.filter(base=scenario, is_deleted=False).exists():
        return msg("Other scenarios follow it.")
    if scenario.is_reference:
        cases = Case.objects.filter(
            data__year__range=(scenario.first_year, scenario.last_year), data__has_key="parts"
        )
        # A recorded determination needs no scenario.
        cases = cases.exclude(state=WITHDRAWN.name).exclude(data__has_key="recorded")
        if case := cases.first():
            return msg("Case %(case)s rests on it.", case=case.reference)
    return None


def figures_of(scenario: Scenario) -> Book:
    """A locked scenario's stored figures, without formulas, or else those worked out now."""
    if not scenario.is_locked:
        return calculate(inputs_of(scenario))
    revision = scenario.latest()
    cells = (Cell(Key.parse(key), value) for key, value in revision.figures.items())
    return Book({}, revision.sector.titles, {cell.key: cell for cell in cells})


def working_of(scenario: Scenario, sector: Sector) -> Book:
    """A scenario's figures with their formulas. `sector` is its `inputs_of`.

    A locked scenario keeps its stored figures, even if a formula has changed since.
    """
    book = calculate(sector)
    if scenario.is_locked:
        stored = scenario.latest().figures
        for key, cell in book.cells.items():
            cell.value = stored.get(str(key), cell.value)
    return book


def input_values_by_year(sector: Sector) -> dict[int, dict[str, Any]]:
    """The margin, bad debt, sharing factors and asset lives on the first day of each tariff year."""
    return {year: values_on(INPUT_VALUES, sector.start_of(year)) for year in sector.years}


def input_values(sector: Sector, values: dict[int, dict[str, Any]] | None = None) -> dict[Key, InputEntry]:
    """The dated input values, for each figure that they can fill. Without `values`, they are today's."""
    values = values or input_values_by_year(sector)
    dated = {}
    for name, parameter in SUPPLIER_VALUES.items():
        for year in sector.years:
            dated[Key(parts.SUPPLIER, name, year)] = values[year][parameter.key]
    for asset in sector.assets:
        if asset.service_date:
            # A project takes the life that its class has in the year in which it starts to serve.
            year = min(max(sector.year_of(asset.service_date), sector.years[0]), sector.years[-1])
            life = ASSET_LIVES[asset.asset_class]
            dated[Key(asset.part, f"asset_years.{asset.key}")] = values[year][life.key]
    url = reverse("parameters:parameters")
    return {
        key: InputEntry(value=value, source="parameter", url=url)
        for key, value in dated.items()
        if value is not None
    }


def with_input_values(sector: Sector, values: dict[int, dict[str, Any]] | None = None) -> Sector:
    """The sector with the dated input values wherever nothing is typed."""
    dated = input_values(sector, values)
    return sector.with_entries({key: entry for key, entry in dated.items() if not sector.entry(key)})


def without_input_values(sector: Sector) -> Sector:
    """Only what was entered, without what the parameters and determinations have added."""
    dated = [Key.parse(key) for key, entry in sector.entries.items() if entry.source == "parameter"]
    return sector.with_options(decided={}).with_entries(dict.fromkeys(dated))
