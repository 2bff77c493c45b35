"""Deadlines, approved figures, what a filing and its review changed, and consultations."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from django.db.models import QuerySet
from django.urls import reverse

from portal.calendar.queries import holidays_of
from portal.casework.kinds import Snapshot
from portal.casework.models import Case, Entry, Version
from portal.memo import once_a_page
from portal.numbers import rounded
from portal.parameters.models import Parameter
from portal.parameters.queries import value_on
from portal.text import Text, msg
from tariffs.revenue import queries as revenue
from tariffs.revenue.calc.analysis import CHARGES, make_up
from tariffs.revenue.calc.book import Book, place_of
from tariffs.revenue.calc.expression import Key
from tariffs.revenue.calc.inputs import Asset, Sector
from tariffs.revenue.calc.parts import ACTIVITIES, BALANCE, SUPPLIER
from tariffs.revenue.calc.sector import calculate
from tariffs.revenue.calc.terms import term_of
from tariffs.revenue.models import Determination, Revision, Scenario
from tariffs.reviews.models import ApprovedFigure, Comment, Consultation, Review
from tariffs.reviews.parameters import PHASES

FIGURE_ORDER = [(part, name) for part in ACTIVITIES for name in [*CHARGES.get(part, []), "mar_keur"]]


class Deadlines(NamedTuple):
    """The last day for the licensee to file, and for ERO to decide."""

    file_by: date
    decide_by: date


def before_year(days: Parameter, year: int) -> date:
    """The day that lies so many business days before a tariff year starts."""
    start = revenue.year_start(year)
    return holidays_of().add_business_days(start, -int(value_on(days, start)))


def deadlines(phase: str, year: int) -> Deadlines:
    """A procedure's deadlines for a tariff year. `phase` is a key of PHASES, in which phase 3 is "tariff"."""
    return Deadlines(*(before_year(days, year) for days in PHASES[phase]))


def approved_figures() -> QuerySet[ApprovedFigure]:
    """Every revenue and charge that ERO has approved, oldest first."""
    return ApprovedFigure.objects.select_related("decision__case", "decision__instrument")


def in_force(day: date) -> list[ApprovedFigure]:
    """The revenues and charges in force on a day.

    An old figure stays in force until a new one is approved.
    """
    latest = {(row.part, row.name): row for row in approved_figures().filter(valid_from__lte=day)}
    return [latest[key] for key in FIGURE_ORDER if key in latest]


def approved_scenario(part: str, year: int) -> Scenario | None:
    """The scenario behind the figures that hold for a year. None if there are none, or they were recorded."""
    figure = ApprovedFigure.objects.filter(part=part, year=year).select_related("scenario").last()
    return figure.scenario if figure else None


@dataclass(frozen=True)
class SupplierRevenue:
    """What the retail tariff may recover in one tariff year.

    `parts` add up to `mar_keur`: each is a line's name, label and signed amount.
    `lines` holds every figure of the supplier by name, such as `capacity_keur` or `network_charges_keur.dso`.
    Until ERO has approved the revenue, the figures are those of its reference scenario. `url` is the working,
    which ERO and the supplier can open.
    """

    year: int
    mar_keur: Decimal
    parts: list[tuple[str, Text, Decimal]]
    lines: dict[str, float]
    regulated_gwh: float
    is_approved: bool
    url: str


def supplier_revenue(year: int) -> SupplierRevenue | None:
    """The supplier's revenue for a tariff year.

    None while there is no model for that year, or it lacks inputs.
    """
    determination = revenue.determination_of(SUPPLIER, year)
    scenario = (determination and determination.scenario) or revenue.find_reference(year)
    if scenario is None:
        return _recorded_revenue(determination) if determination else None
    book = revenue.figures_of(scenario)
    parts = [(name, label, rounded(keur, 4)) for name, label, keur in make_up(book, SUPPLIER, year)]
    if not parts:
        return None
    lines = {
        key.name: cell.value
        for key, cell in book.cells.items()
        if key.part == SUPPLIER and key.year == year and cell.value is not None
    }
    supplied_gwh = book.value(BALANCE, "supplied_gwh", year) or 0
    return SupplierRevenue(
        year=year,
        mar_keur=sum((keur for _name, _label, keur in parts), Decimal(0)),
        parts=[(name, label, keur) for name, label, keur in parts if keur],
        lines=lines,
        regulated_gwh=max(supplied_gwh - lines["unregulated_gwh"], 0),
        is_approved=determination is not None,
        url=reverse("revenue:part", args=[scenario.pk, SUPPLIER]),
    )


def _recorded_revenue(determination: Determination) -> SupplierRevenue:
    """A revenue from outside the site, for a year without a model. Its parts and sales are not known."""
    mar_keur = rounded(determination.decided.value("mar_keur") or 0, 4)
    parts = [("mar_keur", term_of("mar_keur").label, mar_keur)]
    return SupplierRevenue(determination.year, mar_keur, parts, {}, 0, True, determination.get_absolute_url())


def review_of(version: Version | None, before: Entry | None = None) -> Review | None:
    """The latest review of a version, or the one that was current at a step."""
    reviews = Review.objects.filter(version=version.pk if version else 0).select_related("applied", "allowed")
    if before:
        reviews = reviews.filter(opened__lte=before.pk)
    return reviews.last()


def reference_and_filed(snapshot: Snapshot) -> tuple[Sector, Sector]:
    """ERO's reference as it was at a filing, and the same with the applicant's parts."""
    base = Revision.objects.get(pk=snapshot["base_revision"])
    applicants = revenue.rebased(Revision.objects.get(pk=snapshot["revision"]), base)
    return base.sector, base.sector.with_parts_of(applicants, snapshot["parts"])


def recorded_input_values(version: Any) -> dict[int, dict[str, Any]] | None:
    """The input values that an application recorded, by year. None if it recorded none."""
    if not version:
        return None
    return {
        int(year): {key: value and Decimal(value) for key, value in values.items()}
        for year, values in version.items()
    }


@dataclass(frozen=True)
class ChangedInput:
    """A figure that differs between two scenarios, with the reason.

    A changed asset or project has no values.
    """

    label: Text | str
    unit: str
    before: float | None
    after: float | None
    reason: str


def changes(
    old: Sector, new: Sector, before: Book, after: Book, reasons: Mapping[str, str]
) -> list[ChangedInput]:
    """Of the entries and assets that `reasons` names, those that differ."""
    titles = {**before.titles, **after.titles}
    changed = []
    for name in (name for name in old.differences(new) if name in reasons):
        if name in titles:
            changed.append(
                ChangedInput(
                    msg("Asset or project: %(name)s", name=titles[name]), "", None, None, reasons[name]
                )
            )
            continue
        key = Key.parse(name)
        values = before.value(*key), after.value(*key)
        changed.append(ChangedInput(place_of(key, titles), term_of(key.name).unit, *values, reasons[name]))
    return changed


def applicants_changes(snapshot: Snapshot) -> list[ChangedInput]:
    """What the applicant changed from ERO's reference, each with the reason that it gave."""
    base, filed = reference_and_filed(snapshot)
    reasons = {key: getattr(filed.entries.get(key), "reason", "") for key in base.differences(filed)}
    return changes(base, filed, calculate(base), calculate(filed), reasons) if reasons else []


def amendments(review: Review) -> list[ChangedInput]:
    """Each line that ERO changed and did not change back, with its last reason."""
    rounds = Review.objects.filter(version=review.version_id, pk__lte=review.pk).values("allowed")
    revisions = Revision.objects.filter(scenario__in=rounds).order_by("pk").values_list("changed", "reason")
    reasons = {key: reason for changed, reason in revisions for key in changed}
    if not reasons:
        return []
    old = revenue.inputs_of(review.applied)
    new = revenue.inputs_of(review.allowed)
    return changes(old, new, revenue.figures_of(review.applied), revenue.figures_of(review.allowed), reasons)


def investment_plan(reference: Scenario, parts: Iterable[str]) -> list[tuple[Asset, Any]]:
    """Each project with its cost, by activity and priority."""
    sector = revenue.typed_inputs(reference).only(list(parts))
    projects = [asset for asset in sector.assets if asset.service_date]
    projects.sort(key=lambda asset: (ACTIVITIES.index(asset.part), asset.priority or 10_000))
    costs = [sector.entry(Key(asset.part, f"asset_value_keur.{asset.key}")) for asset in projects]
    return [(asset, cost and cost.value) for asset, cost in zip(projects, costs, strict=True)]


def consultations() -> QuerySet[Consultation]:
    """Every consultation, newest first."""
    return Consultation.objects.select_related("case__organisation")


def open_consultations(today: date) -> QuerySet[Consultation]:
    """The consultations that take comments today."""
    return consultations().filter(opens_on__lte=today, closes_on__gte=today).exclude(case__waits_for="")


def consultation_of(case: Case) -> Consultation | None:
    """A case's latest consultation."""
    return consultations().filter(case=case).first()


def consulted_case_ids() -> set[int]:
    """The cases that are or were under consultation."""
    return once_a_page("consulted cases", lambda: set(Consultation.objects.values_list("case", flat=True)))


def waiting_comments() -> QuerySet[Comment]:
    """The public's comments that ERO has not yet moderated, oldest first."""
    return Comment.objects.filter(state=Comment.State.WAITING).select_related("consultation__case")


# Names of 0.1.0
Change = ChangedInput
