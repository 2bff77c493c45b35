"""Every change to a scenario adds a revision, under the scenario's row lock."""

import secrets
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from typing import Any

from django.core.exceptions import PermissionDenied
from django.db import transaction

from portal.accounts.models import Organisation, Role, User
from portal.audit.operations import record
from portal.db import lock_until_commit
from portal.errors import InputError
from portal.text import Text, msg
from portal.version import code_version
from tariffs.revenue import events, queries
from tariffs.revenue.calc.book import Book
from tariffs.revenue.calc.expression import Key
from tariffs.revenue.calc.inputs import Asset, Entry, Sector
from tariffs.revenue.calc.sector import calculate
from tariffs.revenue.calc.terms import term_of
from tariffs.revenue.models import Licence, Revision, Scenario

NEEDS_REASON = msg("Give a reason for this change.")


def _revise(user: User, scenario: Scenario, sector: Sector, **details: Any) -> None:
    scenario.save()
    if scenario.is_locked:
        details["figures"] = {str(key): cell.value for key, cell in calculate(sector).cells.items()}
    scenario.revisions.create(user=user, inputs=sector.to_json(), code_version=code_version(), **details)
    record(user, events.SCENARIO_SAVED, number=scenario.pk)


@transaction.atomic
def start(
    user: User, name: str, sector: Sector, built_on: Revision | None = None, **details: Any
) -> Scenario:
    """A new scenario of the user's organisation. The caller has checked who may make it."""
    details = {"organisation": user.organisation, "base": built_on.scenario if built_on else None} | details
    scenario = Scenario(name=name[:200], first_year=sector.years[0], last_year=sector.years[-1], **details)
    _revise(user, scenario, sector, built_on=built_on)
    return scenario


@transaction.atomic
def create(user: User, name: str, first_year: int, year_count: int = 5, **settings: Any) -> Scenario:
    """An empty scenario. The first of a period becomes its reference."""
    if user.role != Role.ERO:
        raise PermissionDenied
    lock_until_commit("revenue reference")
    month = queries.year_start(first_year).month
    sector = Sector(first_year=first_year, year_count=year_count, start_month=month, **settings)
    overlapping = Scenario.objects.filter(
        is_reference=True, first_year__lte=sector.years[-1], last_year__gte=first_year
    )
    return start(user, name, sector, is_reference=not overlapping.exists())


@transaction.atomic
def copy(user: User, source: Scenario, name: str, draft_url: str = "") -> Scenario:
    """ERO's copy stands alone. A licensee's follows the reference outside its own parts."""
    if not queries.scenarios_for(user).filter(pk=source.pk).exists():
        raise PermissionDenied
    sector = queries.without_input_values(queries.typed_inputs(source))
    if user.role == Role.ERO:
        return start(user, name, sector)
    base = (source.base or source).latest()
    activities = queries.activities_of(user.organisation)
    return start(
        user, name, base.sector.with_parts_of(sector, activities), base, parts=activities, draft_url=draft_url
    )


@transaction.atomic
def change(user: User, scenario: Scenario, edit: Callable[[Sector], Sector], reason: str = "") -> int:
    """Apply `edit` to the inputs as they are now, and return how many it changed."""
    scenario.refresh_from_db(from_queryset=Scenario.objects.select_for_update(no_key=True))
    if scenario.is_locked:
        raise InputError(msg("This scenario is locked. Copy it to try other figures."))
    editable, base = queries.editable_parts(user, scenario), queries.base_revision(scenario)
    before = queries.rebased(scenario.latest(), base)
    after = edit(before)
    changed = before.differences(after)
    if not editable or before.with_parts_of(after, editable).differences(after):
        raise PermissionDenied
    if after == before:
        return 0
    if scenario.case_url and not reason.strip():
        raise InputError(NEEDS_REASON, field="reason")
    _revise(user, scenario, after, built_on=base, changed=changed, reason=reason.strip())
    return len(changed)


def fault_of(book: Book, key: Key, value: Decimal) -> Text | None:
    if key not in book.cells:
        return msg("The input %(name)s is unknown.", name=key)
    return term_of(key.name).range.fault(float(value), book.label(key.name))


def set_entries(user: User, scenario: Scenario, entries: Mapping[Key, Entry | None], reason: str = "") -> int:
    """None empties an input or ends an override. An error's `field` is the figure's key."""

    def edit(sector: Sector) -> Sector:
        book, reasoned = calculate(sector), dict(entries)
        for key, entry in entries.items():
            if entry is None:
                continue
            if fault := fault_of(book, key, entry.value):
                raise InputError(fault, field=str(key))
            if book.cells[key].formula and not reason.strip():
                raise InputError(NEEDS_REASON, field="reason")
            reasoned[key] = entry.model_copy(update={"reason": entry.reason or reason.strip()})
        return sector.with_entries(reasoned)

    return change(user, scenario, edit, reason)


def new_asset_key() -> str:
    return f"a{secrets.token_hex(4)}"


def with_asset(sector: Sector, asset: Asset, value_keur: Decimal, years: Decimal | None) -> Sector:
    """A project without `years` takes the life of its class."""
    if asset.service_date is None and years is None:
        raise InputError(msg("An opening asset needs its remaining years."), field="years")
    if asset.service_date and sector.year_of(asset.service_date) not in sector.years:
        raise InputError(msg("The service date is outside the scenario's years."), field="service_date")
    sector = sector.with_asset(asset)
    for field, name, value in (
        ("value_keur", "asset_value_keur", value_keur),
        ("years", "asset_years", years),
    ):
        key, term = Key(asset.part, f"{name}.{asset.key}"), term_of(name)
        if value is not None and (fault := term.range.fault(float(value), term.label)):
            raise InputError(fault, field=field)
        if value != getattr(sector.entry(key), "value", None):
            sector = sector.with_entries({key: None if value is None else Entry(value=value)})
    return sector


@transaction.atomic
def configure(user: User, scenario: Scenario, name: str, is_archived: bool = False, **settings: Any) -> None:
    """The rule and smoothing are ERO's choice, so a scenario with a base takes them from there."""
    change(user, scenario, lambda sector: sector if scenario.base_id else sector.model_copy(update=settings))
    scenario.name, scenario.is_archived = name, is_archived and not scenario.is_reference
    scenario.save()


@transaction.atomic
def lock(user: User, scenario: Scenario, share_with: Organisation | None = None) -> Sector:
    """Fix the scenario for good, with its results, the base's figures and the input values of today."""
    scenario.refresh_from_db(from_queryset=Scenario.objects.select_for_update(no_key=True))
    sector = queries.inputs_of(scenario)
    if not scenario.is_locked:
        scenario.is_locked, scenario.shared_with = True, share_with
        _revise(user, scenario, sector)
    return sector


@transaction.atomic
def set_licences(user: User, holders: Mapping[str, Organisation | None]) -> None:
    if user.role != Role.ERO:
        raise PermissionDenied
    Licence.objects.filter(activity__in=holders).delete()
    held: Sequence[Licence] = [Licence(activity=a, organisation=o) for a, o in holders.items() if o]
    Licence.objects.bulk_create(held)
    record(user, events.LICENCES_SET)
