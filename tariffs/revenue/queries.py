"""Who sees which scenarios and parts, and what a scenario's inputs are today."""

from datetime import date

from django.db.models import Q, QuerySet
from django.urls import reverse

from portal.accounts.models import Organisation, Role, User
from portal.errors import InputError
from portal.parameters.queries import value_on, values_on
from portal.text import msg
from tariffs.revenue.calc import parts
from tariffs.revenue.calc.book import Book
from tariffs.revenue.calc.expression import Cell, Key
from tariffs.revenue.calc.inputs import Entry, Sector
from tariffs.revenue.calc.sector import calculate
from tariffs.revenue.models import Licence, Revision, Scenario
from tariffs.revenue.parameters import ASSET_LIVES, INPUT_VALUES, SUPPLIER_VALUES, YEAR_START_MONTH

LICENSEES = (Role.DSO, Role.KOSTT, Role.SUPPLIER, Role.LICENSEE)
MODEL_ROLES = (Role.ERO, *LICENSEES)
USUAL_HOLDERS = {parts.DSO: Role.DSO} | dict.fromkeys(parts.KOSTT_PARTS, Role.KOSTT)


def holders() -> dict[str, Organisation]:
    """By activity, in the model's order."""
    first = {o.kind: o for o in Organisation.objects.filter(kind__in=[Role.DSO, Role.KOSTT]).order_by("-pk")}
    found = {activity: first[role] for activity, role in USUAL_HOLDERS.items() if role in first}
    found |= {row.activity: row.organisation for row in Licence.objects.select_related("organisation")}
    return {activity: found[activity] for activity in parts.ACTIVITIES if activity in found}


def activities_of(organisation: Organisation | None) -> list[str]:
    return [activity for activity, holder in holders().items() if holder == organisation]


def parts_for(user: User) -> list[str]:
    if user.role == Role.ERO:
        return list(parts.PARTS)
    return parts.parts_seen_by(set(activities_of(user.organisation)))


def scenarios_for(user: User) -> QuerySet[Scenario]:
    """An organisation's own, those of its reviews that it may see, and for a licensee ERO's reference."""
    scenarios = Scenario.objects.select_related("organisation", "base")
    if user.role == Role.ERO:
        return scenarios.filter(Q(organisation__kind=Role.ERO) | ~Q(case_url=""))
    if user.role not in LICENSEES or not activities_of(user.organisation):
        return scenarios.none()
    mine = Q(organisation=user.organisation_id) | Q(shared_with=user.organisation_id)
    return scenarios.filter(mine | Q(is_reference=True))


def editable_parts(user: User, scenario: Scenario) -> list[str]:
    if scenario.is_locked:
        return []
    if user.role == Role.ERO and scenario.organisation.kind == Role.ERO:
        return scenario.parts if scenario.base_id else list(parts.PARTS)
    return activities_of(user.organisation) if scenario.organisation_id == user.organisation_id else []


def year_start(year: int) -> date:
    return date(year, int(value_on(YEAR_START_MONTH, date(year, 1, 1))), 1)


def tariff_year(day: date) -> int:
    """The calendar year in which the tariff year of `day` starts."""
    return day.year - (day < year_start(day.year))


def find_reference(year: int) -> Scenario | None:
    return Scenario.objects.filter(is_reference=True, first_year__lte=year, last_year__gte=year).first()


def reference_for(year: int) -> Scenario:
    if reference := find_reference(year):
        return reference
    raise InputError(msg("ERO has no reference scenario for %(year)s yet.", year=year), field="year")


def rebased(revision: Revision, base: Revision | None) -> Sector:
    if base is None or revision.built_on is None or revision.built_on_id == base.pk:
        return revision.sector
    return base.sector.with_changes(revision.built_on.sector, revision.sector)


def base_revision(scenario: Scenario) -> Revision | None:
    return scenario.base.latest() if scenario.base and not scenario.is_locked else None


def typed_inputs(scenario: Scenario) -> Sector:
    """What users have entered, here and in the base."""
    return rebased(scenario.latest(), base_revision(scenario))


def inputs_of(scenario: Scenario) -> Sector:
    """What is calculated with. A locked scenario has kept the input values of its day."""
    return typed_inputs(scenario) if scenario.is_locked else with_input_values(typed_inputs(scenario))


def figures_of(scenario: Scenario) -> Book:
    """A locked scenario's stored figures, without formulas, or else those worked out now."""
    if not scenario.is_locked:
        return calculate(inputs_of(scenario))
    revision = scenario.latest()
    cells = (Cell(Key.parse(key), value) for key, value in revision.figures.items())
    titles = {asset.key: asset.name for asset in revision.sector.assets}
    return Book({}, titles, {cell.key: cell for cell in cells})


def working_of(scenario: Scenario, sector: Sector) -> Book:
    """With formulas, for its `inputs_of`. A locked scenario keeps its figures if a formula changes."""
    book = calculate(sector)
    if scenario.is_locked:
        stored = scenario.latest().figures
        for key, cell in book.cells.items():
            cell.value = stored.get(str(key), cell.value)
    return book


def input_values(sector: Sector) -> dict[Key, Entry]:
    """The dated input values, for each figure that they can fill."""
    values = {year: values_on(INPUT_VALUES, sector.start_of(year)) for year in sector.years}
    found = {
        Key(parts.SUPPLIER, name, year): values[year][parameter.key]
        for name, parameter in SUPPLIER_VALUES.items()
        for year in sector.years
    }
    for asset in sector.assets:
        if asset.service_date:
            year = min(max(sector.year_of(asset.service_date), sector.years[0]), sector.years[-1])
            found[Key(asset.part, f"asset_years.{asset.key}")] = values[year][
                ASSET_LIVES[asset.asset_class].key
            ]
    url = reverse("parameters:parameters")
    return {key: Entry(value=v, source="parameter", url=url) for key, v in found.items() if v is not None}


def with_input_values(sector: Sector) -> Sector:
    return sector.with_entries({k: entry for k, entry in input_values(sector).items() if not sector.entry(k)})


def without_input_values(sector: Sector) -> Sector:
    return sector.with_entries(
        {Key.parse(k): None for k, e in sector.entries.items() if e.source == "parameter"}
    )
