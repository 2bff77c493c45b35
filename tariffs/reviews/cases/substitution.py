"""Swapping a project of the allowed investment plan for another (Schedule 2, 4.7)."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext as _

from portal.calculations.calc import Finding
from portal.casework import flow
from portal.casework.contents import as_json
from portal.casework.kinds import Snapshot, register
from portal.casework.models import Case, Entry, Version
from portal.errors import InputError
from portal.safeguards.review import Comparison, Movement, Overview
from portal.safeguards.sources import Reliance, Scope, Source
from portal.text import Text, msg
from tariffs.revenue import operations as scenarios
from tariffs.revenue.calc.book import euros
from tariffs.revenue.calc.expression import Key
from tariffs.revenue.calc.inputs import Asset, Sector
from tariffs.revenue.calc.parts import ASSET_CLASSES
from tariffs.revenue.queries import reference_for, tariff_year, typed_inputs, year_start
from tariffs.reviews import operations
from tariffs.reviews.cases import base
from tariffs.reviews.forms import SubstitutionForm

GONE = msg("The project is no longer in the plan.")


def _project(sector: Sector, key: str) -> Asset | None:
    """The project with this key, while it is still in the plan."""
    for asset in sector.assets:
        if asset.key == key and asset.service_date and not asset.leaves:
            return asset
    return None


def _number(text: str | None) -> Decimal | None:
    return None if text is None else Decimal(text)


def _with_allowed_project(proposal: Snapshot) -> Snapshot:
    """The proposal, with the name and net benefit that the project to be replaced has today."""
    old = _project(typed_inputs(reference_for(proposal["year"])), proposal["project"])
    return proposal | {"old_name": old and old.name, "old_net_benefit_keur": old and old.net_benefit_keur}


class AllowedProject(Source):
    """The project that is to be replaced. The version is its name and net benefit."""

    name = "allowed-project"
    changed = msg("The allowed project has changed in the investment plan.")

    def __init__(self, key: str) -> None:
        self.key = key

    def version(self, scope: Scope) -> list[str | None]:
        project = _project(typed_inputs(reference_for(scope.first_day.year)), self.key)
        return as_json([project.name, project.net_benefit_keur]) if project else [None, None]


@register
class Substitution(base.Procedure):
    """A licensee asks to replace an allowed project.

    There is no consultation, and only a refusal is appealed.
    """

    name = "project-substitution"
    label = msg("Project substitution")
    article = "PES Pricing Rule, Schedule 2, 4.7"
    form_class = SubstitutionForm
    transitions = tuple(
        replace(step, sources=("rejected",)) if step == base.APPEAL else step
        for step in base.Procedure.transitions
        if step != base.CONSULT
    )

    def snapshot(self, case: Case) -> Snapshot:
        return _with_allowed_project(case.data)

    def snapshot_today(self, case: Case, version: Version) -> Snapshot:
        return _with_allowed_project(version.snapshot)

    def facts(self, snapshot: Snapshot) -> Sequence[tuple[Any, Any]]:
        facts: list[tuple[Any, Any]] = [
            (_("Allowed project"), snapshot["old_name"]),
            (_("Its net benefit (€000)"), _number(snapshot["old_net_benefit_keur"])),
            (_("Alternative"), snapshot.get("name")),
        ]
        if "name" not in snapshot:
            return facts
        return [
            *facts,
            (_("Class"), ASSET_CLASSES[snapshot["asset_class"]]),
            (_("Value or cost (€000)"), _number(snapshot["value_keur"])),
            (_("Service date"), date.fromisoformat(snapshot["service_date"])),
            (_("Benefit"), snapshot["benefit"]),
            (_("Discounted net benefit (€000)"), _number(snapshot["net_benefit_keur"])),
        ]

    def checks(self, case: Case, snapshot: Snapshot) -> Iterable[Finding]:
        old = _number(snapshot["old_net_benefit_keur"])
        if not snapshot["old_name"]:
            yield Finding("no-project", "error", GONE)
        elif "name" not in snapshot:
            yield Finding("no-proposal", "error", msg("Describe the alternative project."))
        elif old is None:
            yield Finding(
                "benefit-unknown", "warning", msg("The allowed project has no net benefit to compare with.")
            )
        elif Decimal(snapshot["net_benefit_keur"]) < old:
            yield Finding("lower-benefit", "warning", msg("The alternative has a lower net benefit."))

    def rests_on(self, case: Case, snapshot: Snapshot) -> Iterable[Reliance]:
        if case.has_approval:
            return []
        year = snapshot["year"]
        scope = Scope(year_start(year), year_start(year + 1))
        recorded = [snapshot["old_name"], snapshot["old_net_benefit_keur"]]
        return [Reliance(AllowedProject(snapshot["project"]), recorded, scope)]

    def overview(self, case: Case, snapshot: Snapshot) -> Overview:
        sector = typed_inputs(reference_for(snapshot["year"]))
        cost_keur = sector.given().get(Key(snapshot["parts"][0], f"asset_value_keur.{snapshot['project']}"))
        old_benefit = snapshot["old_net_benefit_keur"]
        movements = [
            Movement(_("Value or cost (€000)"), cost_keur, float(snapshot["value_keur"])),
            Movement(
                _("Discounted net benefit (€000)"),
                old_benefit and float(old_benefit),
                float(snapshot["net_benefit_keur"]),
            ),
        ]
        return Overview([Comparison(msg("Against the figures in force"), "", movements, decimals=1)])

    def operative_points(self, case: Case, entry: Entry) -> Sequence[Text]:
        points = list(super().operative_points(case, entry))
        if entry.action == flow.APPROVE.name and entry.version:
            filed = entry.snapshot
            points.append(
                msg(
                    "From %(day)s, “%(new)s” at €%(amount)s replaces “%(old)s” in the investment plan.",
                    day=year_start(tariff_year(operations.day_of(entry)) + 1),
                    new=filed["name"],
                    amount=euros(float(filed["value_keur"])),
                    old=filed["old_name"],
                )
            )
        return points

    def on_step(self, case: Case, entry: Entry) -> None:
        if entry.action == flow.APPROVE.name and entry.version:
            filed = entry.version.snapshot
            today = operations.day_of(entry)
            reference = reference_for(case.data["year"])
            reason = operations.case_reason(case)
            scenarios.change(entry.user, reference, lambda sector: _swapped(sector, filed, today), reason)


def _swapped(sector: Sector, filed: Snapshot, today: date) -> Sector:
    """The plan with the new project from the next tariff year on, so that this year's revenue stays."""
    old = _project(sector, filed["project"])
    next_year = sector.year_of(today) + 1
    if old is None:
        raise InputError(GONE)
    sector = sector.with_asset(old.model_copy(update={"leaves": next_year}))
    joins = max(date.fromisoformat(filed["service_date"]), sector.start_of(next_year))
    details = {name: filed[name] for name in ("name", "asset_class", "benefit", "net_benefit_keur")}
    new = Asset(
        key=scenarios.new_asset_key(), part=old.part, priority=old.priority, service_date=joins, **details
    )
    return scenarios.with_asset(sector, new, Decimal(filed["value_keur"]), _number(filed["years"]))
