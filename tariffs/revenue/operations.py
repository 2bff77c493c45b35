"""Every change to a scenario adds a revision, under the scenario's row lock."""

import secrets
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from functools import partial
from typing import Any

from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.urls import reverse

from losses.queries.levels import latest_approval_id
from portal.accounts.models import Organisation, Role, User
from portal.audit.operations import record
from portal.db import lock_until_commit
from portal.errors import InputError
from portal.safeguards.sources import versions_now
from portal.text import Text, msg
from portal.version import code_version
from tariffs.revenue import events, queries
from tariffs.revenue.calc.book import Book
from tariffs.revenue.calc.carryover import NOT_TYPED
from tariffs.revenue.calc.expression import Key
from tariffs.revenue.calc.inputs import Asset, InputEntry, Sector
from tariffs.revenue.calc.periods import moved_to, opening_of_next, rolled_forward
from tariffs.revenue.calc.sector import calculate
from tariffs.revenue.calc.terms import term_of
from tariffs.revenue.history import Edit, automatic_values, edits_between
from tariffs.revenue.models import Licence, Revision, Scenario
from tariffs.revenue.safeguards import LAST_PERIOD, LOSS_LEVELS, scope_of, sources_of

NEEDS_REASON = msg("Give a reason for this change.")
# A period that opens from the last keeps these, unless ERO chooses otherwise.
KEPT_OPTIONS = ("rule", "smoothed", "has_stations", "networks_buy_losses", "purchases")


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
    details.setdefault("organisation", user.organisation)
    details.setdefault("base", built_on.scenario if built_on else None)
    details["versions"] = {LOSS_LEVELS: latest_approval_id()} | details.get("versions", {})
    scenario = Scenario(name=name[:200], first_year=sector.years[0], last_year=sector.years[-1], **details)
    if not sector.follows_decisions and not scenario.is_locked:
        # One that follows a base keeps the base's indexation.
        is_indexed = sector.indexes_by_last_year or built_on is None
        sector = sector.with_options(follows_decisions=True, indexes_by_last_year=is_indexed)
    _revise(user, scenario, sector, built_on=built_on)
    return scenario


@transaction.atomic
def create(
    user: User,
    name: str,
    first_year: int,
    year_count: int = 5,
    *,
    rolls_forward: bool = True,
    **settings: Any,
) -> Scenario:
    """A new scenario. The first of a period becomes its reference.

    With `rolls_forward` it opens from the reference that ends in the year before, if there is one.
    """
    if user.role != Role.ERO:
        raise PermissionDenied
    lock_until_commit("revenue reference")
    month = queries.year_start(first_year).month
    last = None
    if rolls_forward:
        last = Scenario.objects.filter(is_reference=True, last_year=first_year - 1).first()
    options: dict[str, Any] = {"carries_forward": True}
    if last:
        last_sector = queries.inputs_of(last)
        options |= {option: getattr(last_sector, option) for option in KEPT_OPTIONS}
    options |= settings
    sector = _checked(Sector(first_year=first_year, year_count=year_count, start_month=month, **options))
    versions = {}
    if last:
        sector = rolled_forward(last_sector, sector, last.get_absolute_url())
        sector = queries.with_others_levels(sector, own_parts=())
        versions[LAST_PERIOD] = opening_of_next(last_sector, last.get_absolute_url()).to_json()
    return start(user, name, sector, is_reference=not _references_within(sector.years), versions=versions)


def _checked(sector: Sector) -> Sector:
    if sector.networks_buy_losses and sector.has_stations:
        message = msg("The networks can buy their own losses only in a period without regulated stations.")
        raise InputError(message, field="networks_buy_losses")
    return sector


def _references_within(years: range) -> list[Scenario]:
    return list(
        Scenario.objects.filter(is_reference=True, first_year__lte=years[-1], last_year__gte=years[0])
    )


@transaction.atomic
def copy(user: User, source: Scenario, name: str, draft_url: str = "") -> Scenario:
    """A new scenario from `source`.

    ERO's stands alone. A licensee's follows the reference outside its own parts.
    """
    if not queries.scenarios_for(user).filter(pk=source.pk).exists():
        raise PermissionDenied
    sector = queries.without_input_values(queries.typed_inputs(source))
    if user.role == Role.ERO:
        return start(user, name, sector.with_options(follows_decisions=True), versions=source.versions)
    assert user.organisation
    return start_for_licensee(user, user.organisation, source, name, draft_url=draft_url)


def start_for_licensee(
    user: User, licensee: Organisation, source: Scenario, name: str, **details: Any
) -> Scenario:
    """A licensee's own copy of `source`. ERO makes one too, when it opens a review."""
    base = (source.base or source).latest()
    activities = queries.activities_of(licensee)
    typed = queries.without_input_values(queries.typed_inputs(source))
    sector = base.sector.with_parts_of(typed, activities)
    return start(user, name, sector, base, organisation=licensee, parts=activities, **details)


@transaction.atomic
def change(user: User, scenario: Scenario, edit: Callable[[Sector], Sector], reason: str = "") -> int:
    """Apply `edit` to the inputs as they are now, and return how many it changed."""
    scenario.refresh_from_db(from_queryset=Scenario.objects.select_for_update(no_key=True))
    if scenario.is_locked:
        raise InputError(msg("This scenario is locked. Copy it to try other figures."))
    editable = queries.editable_parts(user, scenario)
    base = queries.base_revision(scenario)
    before = queries.rebased(scenario.latest(), base)
    after = edit(before)
    changed = before.differences(after)
    changed_elsewhere = before.with_parts_of(after, editable).differences(after)
    if not editable or changed_elsewhere:
        raise PermissionDenied
    if after == before:
        return 0
    if scenario.case_id and not reason.strip():
        raise InputError(NEEDS_REASON, field="reason")
    scenario.first_year = after.years[0]
    scenario.last_year = after.years[-1]
    reason = reason.strip()
    automatic = automatic_values(scenario, before, after)
    _revise(user, scenario, after, built_on=base, changed=changed, reason=reason, automatic_values=automatic)
    _record_edits(user, scenario, edits_between(before, after, automatic), reason)
    return len(changed)


def _record_edits(user: User, scenario: Scenario, edits: Sequence[Edit], reason: str) -> None:
    event = events.FIGURE_CHANGED if scenario.is_reference else events.OWN_FIGURE_CHANGED
    url = reverse("revenue:history", args=[scenario.pk])
    about = {"name": scenario.name, "owner": scenario.organisation_id, "reason": reason}
    for edit in edits:
        values = {"figure": str(edit.label), "before": str(edit.before), "after": str(edit.after)}
        record(user, event, url=url, **about, **values)


def _not_typed(book: Book, key: Key) -> Text:
    return msg("%(figure)s comes from ERO's decisions, so it cannot be typed.", figure=book.place(key))


def fault_of(book: Book, key: Key, value: Decimal) -> Text | None:
    """Why this value cannot be typed for this figure, or None if it can."""
    if key not in book.cells:
        return msg("The input %(name)s is unknown.", name=key)
    if book.follows_decisions and key.name in NOT_TYPED:
        return _not_typed(book, key)
    return term_of(key.name).range.fault(float(value), book.label(key.name))


def with_marked_overrides(
    book: Book, entries: Mapping[Key, InputEntry | None]
) -> dict[Key, InputEntry | None]:
    """Mark the entries on calculated lines, so that they do not carry on into later years."""
    lines = {key for key, cell in book.cells.items() if cell.formula}
    return {
        key: entry.model_copy(update={"is_override": True}) if entry and key in lines else entry
        for key, entry in entries.items()
    }


def set_entries(
    user: User, scenario: Scenario, entries: Mapping[Key, InputEntry | None], reason: str = ""
) -> int:
    """Set figures, and return how many changed. None empties an input or ends an override.

    An error's `field` is the figure's key.
    """

    def edit(sector: Sector) -> Sector:
        book = calculate(sector)
        with_reasons = dict(entries)
        for key, entry in entries.items():
            if entry is None:
                stored = sector.entry(key)
                if key.name in NOT_TYPED and stored and stored.source == "decision":
                    raise InputError(_not_typed(book, key), field=str(key))
                continue
            is_decision = entry.source == "decision" and user.role == Role.ERO and key in book.cells
            if not is_decision and (fault := fault_of(book, key, entry.value)):
                raise InputError(fault, field=str(key))
            if book.cells[key].formula and not reason.strip():
                raise InputError(NEEDS_REASON, field="reason")
            with_reasons[key] = entry.model_copy(update={"reason": entry.reason or reason.strip()})
        return sector.with_entries(with_marked_overrides(book, with_reasons))

    return change(user, scenario, edit, reason)


def new_asset_key() -> str:
    """A key for a new asset. It is random, since scenarios that add assets are merged later."""
    return f"a{secrets.token_hex(4)}"


def with_asset(sector: Sector, asset: Asset, value_keur: Decimal, years: Decimal | None) -> Sector:
    """The sector with an asset and its two figures. A project without `years` takes the life of its class."""
    if asset.service_date is None and years is None:
        raise InputError(msg("An opening asset needs its remaining years."), field="years")
    if asset.service_date and sector.year_of(asset.service_date) not in sector.years:
        raise InputError(msg("The service date is outside the scenario's years."), field="service_date")
    sector = sector.with_asset(asset)
    figures = [("value_keur", "asset_value_keur", value_keur), ("years", "asset_years", years)]
    for field, name, value in figures:
        key = Key(asset.part, f"{name}.{asset.key}")
        term = term_of(name)
        if value is not None and (fault := term.range.fault(float(value), term.label)):
            raise InputError(fault, field=field)
        if value != getattr(sector.entry(key), "value", None):
            sector = sector.with_entries({key: None if value is None else InputEntry(value=value)})
    return sector


@transaction.atomic
def configure(user: User, scenario: Scenario, name: str, is_archived: bool = False, **settings: Any) -> None:
    """Save a scenario's name and options.

    One with a base takes its options from there, as they are ERO's choice.
    """

    def edit(sector: Sector) -> Sector:
        if scenario.base_id:
            return sector
        options = dict(settings)
        first_year = options.pop("first_year", None) or sector.first_year
        year_count = options.pop("year_count", None) or sector.year_count
        if (first_year, year_count) != (sector.first_year, sector.year_count):
            _refuse_move(scenario, range(first_year, first_year + year_count))
            sector = moved_to(sector, first_year, year_count)
            scenario.versions.pop(LAST_PERIOD, None)
        if options.get("carries_forward") and not sector.carries_forward:
            # Release 0.1.0 did not mark overrides.
            entries = {Key.parse(key): entry for key, entry in sector.entries.items()}
            sector = sector.with_entries(with_marked_overrides(calculate(sector), entries))
        return _checked(sector.with_options(**options))

    lock_until_commit("revenue reference")
    change(user, scenario, edit)
    scenario.name = name
    scenario.is_archived = is_archived and not scenario.is_reference
    scenario.save()


def _refuse_move(scenario: Scenario, years: range) -> None:
    if cause := queries.what_rests_on(scenario):
        raise InputError(msg("Its years cannot be changed. %(cause)s", cause=cause), field="first_year")
    others = [reference for reference in _references_within(years) if reference != scenario]
    if scenario.is_reference and others:
        raise InputError(
            msg("“%(name)s” is the reference for some of these years.", name=others[0].name),
            field="first_year",
        )


@transaction.atomic
def delete(user: User, scenario: Scenario) -> None:
    """Remove a scenario on which nothing rests."""
    lock_until_commit("revenue reference")
    scenario.refresh_from_db(from_queryset=Scenario.objects.select_for_update(no_key=True))
    if cause := queries.what_rests_on(scenario):
        raise InputError(msg("It cannot be deleted. %(cause)s", cause=cause))
    if not queries.editable_parts(user, scenario):
        raise PermissionDenied
    scenario.is_deleted = True
    scenario.is_reference = False
    scenario.save()
    record(user, events.SCENARIO_DELETED, number=scenario.pk)


@transaction.atomic
def promote(user: User, scenario: Scenario, reason: str) -> Scenario:
    """Make one of ERO's trials the reference, and return the reference.

    If cases or licensees' copies rest on the present one, it stays and takes the trial's inputs. What
    decisions have put into it is kept.
    """
    lock_until_commit("revenue reference")
    scenario.refresh_from_db(from_queryset=Scenario.objects.select_for_update(no_key=True))
    if user.role != Role.ERO or scenario.base_id or not queries.editable_parts(user, scenario):
        raise PermissionDenied
    if not reason.strip():
        raise InputError(NEEDS_REASON, field="reason")
    if scenario.is_reference:
        return scenario
    record(user, events.REFERENCE_CHOSEN, number=scenario.pk, reason=reason)
    for present in _references_within(scenario.years):
        cause = queries.what_rests_on(present)
        if cause and present.years != scenario.years:
            message = msg("“%(name)s” is the reference for some of these years.", name=present.name)
            raise InputError(message, problems=[cause])
        if cause:
            trial = queries.typed_inputs(scenario)
            change(user, present, partial(_with_decided_entries, trial), reason)
            return present
        present.is_reference = False
        present.save()
    scenario.is_reference = True
    scenario.is_archived = False
    scenario.save()
    return scenario


def _with_decided_entries(trial: Sector, reference: Sector) -> Sector:
    """The trial, with the outturn and the other inputs that the reference has from decisions."""
    decided_years = {(determination.part, determination.year) for determination in queries.determinations()}
    kept = []
    for name, entry in reference.entries.items():
        key = Key.parse(name)
        if entry.source == "decision" or (key.part, key.year) in decided_years:
            kept.append(name)
    return trial.with_items_of(reference, kept)


@transaction.atomic
def recalculate(user: User, scenario: Scenario) -> None:
    """Take again what the scenario has from its sources."""
    sources = sources_of(scenario)

    def edit(sector: Sector) -> Sector:
        for source in sources:
            sector = source.updated(sector)
        return sector

    change(user, scenario, edit, str(msg("Taken from its source.")))
    versions = versions_now(sources, scope_of(scenario))
    scenario.versions = {name: version for name, version in versions.items() if version is not None}
    scenario.save()


@transaction.atomic
def lock(
    user: User, scenario: Scenario, share_with: Organisation | None = None, sector: Sector | None = None
) -> Sector:
    """Fix the scenario for good, with its results, the base's figures and the input values of today.

    With `sector`, it is fixed on those inputs instead.
    """
    scenario.refresh_from_db(from_queryset=Scenario.objects.select_for_update(no_key=True))
    if sector is None or scenario.is_locked:
        sector = queries.inputs_of(scenario)
    if not scenario.is_locked:
        scenario.is_locked = True
        scenario.shared_with = share_with
        _revise(user, scenario, sector)
    return sector


@transaction.atomic
def set_licences(user: User, holders: Mapping[str, Organisation | None]) -> None:
    """Say which organisation holds each activity. None leaves it to its usual holder, if it has one."""
    if user.role != Role.ERO:
        raise PermissionDenied
    Licence.objects.filter(activity__in=holders).delete()
    Licence.objects.bulk_create(
        Licence(activity=activity, organisation=holder) for activity, holder in holders.items() if holder
    )
    record(user, events.LICENCES_SET)
