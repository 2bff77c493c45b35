"""Drafts of loss filings, and what ERO's approval writes. Submitting and deciding are casework's."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

from django.db import transaction
from django.utils import timezone

from losses import events
from losses.calc.actual import EnergyBalance, actual_losses
from losses.calc.normative import History, normative_losses, rounded_pct, split_pct
from losses.calc.periods import Period
from losses.models import ADJUSTMENT, APPLICATION, BALANCE, VOLTAGES, Approval, Comparator
from losses.queries.balances import Terms, level_weights
from losses.queries.histories import history_scope
from losses.queries.levels import approved_levels
from losses.safeguards import FiledLosses, LevelsInForce, calendar_years
from portal.accounts.models import User
from portal.audit.operations import record
from portal.calculations.models import Calculation
from portal.calculations.operations import store
from portal.casework.kinds import NewFile
from portal.casework.models import Case, Entry
from portal.casework.operations import open_case, save_draft
from portal.errors import InputError
from portal.numbers import rounded
from portal.text import msg

LONGEST_TERM_YEARS = 10


def require_ended(period: Period, now: datetime | None = None) -> None:
    """Refuse a period that is not over."""
    if period.end_day > timezone.localdate(now):
        raise InputError(msg("%(period)s is not over yet.", period=str(period)), field="period")


def _draft(
    user: User,
    kind: str,
    key: object,
    now: datetime | None,
    rests_on: Mapping[str, Any] | None = None,
    **contents: Any,
) -> Case:
    """Save into the open draft. `rests_on` is kept with a new one, and only a recalculation renews it."""
    case = open_case(user, kind, key=key, now=now)
    if not case.current.editable:
        busy = msg(
            "Case %(case)s on this is with ERO. Withdraw it, or wait for the decision.", case=case.reference
        )
        raise InputError(busy)
    for name, version in (rests_on or {}).items():
        contents["data"][name] = case.data.get(name, version)
    save_draft(user, case, **contents)
    return case


def checked_balance(
    period: Period, levels: Sequence[Mapping[str, Any]], now: datetime | None = None
) -> EnergyBalance:
    """The balance with its levels from the top, if a draft can be made of it."""
    require_ended(period, now)
    for level in levels:
        if level.get("name") not in VOLTAGES:
            unknown = msg("Choose a voltage level from: %(known)s.", known=", ".join(VOLTAGES))
            raise InputError(unknown, field="levels")
    balance = EnergyBalance.parse({"levels": sorted(levels, key=lambda level: VOLTAGES.index(level["name"]))})
    actual_losses(balance)
    return balance


@transaction.atomic
def save_balance(
    user: User,
    period: Period,
    levels: Sequence[Mapping[str, Any]],
    *,
    attach: Iterable[NewFile] = (),
    now: datetime | None = None,
) -> Case:
    """Save a balance into its period's draft, which is started if need be. `levels` may come in any order."""
    balance = checked_balance(period, levels, now)
    return _draft(user, BALANCE, period, now, data=balance.model_dump(exclude_none=True), attach=attach)


@transaction.atomic
def save_application(
    user: User, history: Mapping[str, Any], *, attach: Iterable[NewFile] = (), now: datetime | None = None
) -> Case:
    """Save a history of losses into the draft application of its test year."""
    checked = History.parse(history)
    require_ended(Period(checked.test_year), now)
    checked = checked.model_copy(update=Terms().level_term(checked.test_year))
    normative_losses(checked)
    assert user.organisation
    rests_on = {"filed_pct": FiledLosses(user.organisation).version(history_scope(checked.test_year))}
    data = checked.model_dump(exclude_none=True)
    return _draft(user, APPLICATION, checked.test_year, now, rests_on, data=data, attach=attach)


@transaction.atomic
def save_adjustment(
    user: User, asked: Mapping[str, Any], justification: str, *, now: datetime | None = None
) -> Case:
    """Save a request to change a level in force. `asked` is as `given` is for `approve`."""
    assert user.organisation
    first_year, last_year = _years(asked)
    for year, level in approved_levels(user.organisation, range(first_year, last_year + 1)).items():
        if not level or level.is_provisional:
            none = msg("There is no approved level for %(year)s to adjust.", year=year)
            raise InputError(none, field="first_year" if year == first_year else "last_year")
    total, levels = _shares(asked, None)
    data = {"first_year": first_year, "last_year": last_year, "total_pct": total, **levels_as_fields(levels)}
    data["in_force_pct"] = LevelsInForce(user.organisation).version(calendar_years(first_year, last_year))
    return _draft(user, ADJUSTMENT, "", now, data=data, note=justification)


def later_field(number: int) -> str:
    """The field for the level of a decision's second, third or later year."""
    return f"year_{number}_pct"


def _later_levels(given: Mapping[str, Any], first_year: int, last_year: int) -> dict[str, str]:
    later_pct = {}
    for number in range(2, LONGEST_TERM_YEARS + 1):
        field = later_field(number)
        if given.get(field) is None:
            continue
        year = first_year + number - 1
        if year > last_year:
            raise InputError(msg("The decision ends in %(year)s.", year=last_year), field=field)
        if not 0 <= Decimal(given[field]) < 100:
            raise InputError(msg("A loss must be at least 0 and below 100 per cent."), field=field)
        later_pct[str(year)] = str(rounded(Decimal(given[field]), 2))
    return later_pct


def level_field(voltage: str) -> str:
    """The form's field for a voltage level's part of the loss, such as `pct_0_4`."""
    return "pct_" + voltage.replace(" kV", "").replace(".", "_")


def levels_as_fields(levels: Mapping[str, Decimal]) -> dict[str, Decimal]:
    """Each voltage level's part of the loss, under its field's name."""
    return {level_field(voltage): pct for voltage, pct in levels.items()}


def _years(given: Mapping[str, Any]) -> tuple[int, int]:
    first = given["first_year"]
    last = given["last_year"]
    if not first <= last < first + LONGEST_TERM_YEARS:
        wrong = msg(
            "The last year must be from %(first)s to %(last)s.",
            first=first,
            last=first + LONGEST_TERM_YEARS - 1,
        )
        raise InputError(wrong, field="last_year")
    return first, last


def _shares(given: Mapping[str, Any], otherwise: Decimal | None) -> tuple[Decimal, dict[str, Decimal]]:
    """The level and the voltage levels' parts of it, in per cent.

    Without a typed level it is `otherwise`, and failing that the sum of the parts.
    """
    typed = {voltage: given.get(level_field(voltage)) for voltage in VOLTAGES}
    parts_pct = {voltage: Decimal(pct) for voltage, pct in typed.items() if pct is not None}
    sum_pct = sum(parts_pct.values(), Decimal(0))
    if given.get("total_pct") is not None:
        total_pct = Decimal(given["total_pct"])
    elif otherwise is not None:
        total_pct = otherwise
    elif parts_pct:
        total_pct = sum_pct
    else:
        raise InputError(msg("Enter the level."), field="total_pct")

    if parts_pct and sum_pct != total_pct:
        differs = msg(
            "The voltage levels add up to %(sum)s%%, not %(total)s%%.", sum=sum_pct, total=total_pct
        )
        raise InputError(differs, field="total_pct")
    if not 0 <= total_pct < 100:
        raise InputError(msg("A loss must be at least 0 and below 100 per cent."), field="total_pct")
    return total_pct, parts_pct


def approve(
    entry: Entry,
    basis: str,
    given: Mapping[str, Any],
    *,
    calculation: Calculation | None = None,
    split_year: int | None = None,
) -> Approval:
    """Record the level that a decision sets, in that decision's transaction.

    `given` has `first_year`, `last_year`, `total_pct` and the `level_field`s.
    Without a total the calculated level holds. Without parts it is split as the last filed year's loss was.
    """
    organisation = entry.case.organisation
    first_year, last_year = _years(given)
    unrounded_pct = calculation.result.results.get("normative_pct") if calculation else None
    calculated_pct = None if unrounded_pct is None else rounded_pct(unrounded_pct)
    total_pct, parts_pct = _shares(given, calculated_pct)
    parts_pct = parts_pct or split_pct(total_pct, level_weights(organisation, split_year or last_year))
    later_pct = _later_levels(given, first_year, last_year)
    if calculation and (total_pct != calculated_pct or later_pct):
        # ERO has departed from the calculation, so the level rests on its reasons.
        basis = Approval.Basis.DIRECT
    approval = Approval.objects.create(
        organisation=organisation,
        entry=entry,
        first_year=first_year,
        last_year=last_year,
        total_pct=total_pct,
        by_level_pct={voltage: str(pct) for voltage, pct in parts_pct.items()},
        later_pct=later_pct,
        basis=basis,
        keeps_saving=bool(given.get("keeps_saving")),
        calculation=calculation,
    )
    url = approval.get_absolute_url()
    record(
        entry.user, events.APPROVED, url=url, pct=total_pct, company=organisation.name, years=approval.years
    )
    return approval


def approve_application(entry: Entry, new_inputs: Mapping[str, Any] | None = None) -> Approval:
    """Works the level out again, with ERO's benchmark or study in place of the company's.

    `new_inputs` replace the filed ones where the decision takes today's figures.
    """
    assert entry.version
    inputs = dict(new_inputs or entry.version.snapshot["inputs"])
    inputs |= {name: entry.data[name] for name in ("benchmark_trend", "study_pct") if name in entry.data}
    history = History.parse(inputs)
    result = normative_losses(history)
    codes = {finding.code for finding in result.findings}
    if "fallback-required" in codes and entry.data.get("total_pct") is None:
        nothing = msg(
            "The trend gives no level. Enter a benchmark, the result of a study, or your own level."
        )
        raise InputError(nothing, field="benchmark_trend")
    if "study-used" in codes and not _has_papers(entry):
        raise InputError(msg("Attach the study's report."), field="attachments")
    if "study-used" in codes:
        basis = Approval.Basis.STUDY
    elif "benchmark-used" in codes:
        basis = Approval.Basis.BENCHMARK
    else:
        basis = Approval.Basis.TREND
    return approve(
        entry,
        basis,
        entry.data | {"first_year": history.first_year, "last_year": history.last_year},
        calculation=store(entry.user, "normative-losses", history, result),
        split_year=history.test_year,
    )


def _has_papers(entry: Entry) -> bool:
    assert entry.version
    attached = entry.version.documents.filter(generated=False).exists()
    return attached or entry.case.entries.filter(is_internal=False).exclude(documents=None).exists()


@transaction.atomic
def save_comparator(user: User, comparator: Comparator, losses_pct: Mapping[int, Any]) -> Comparator:
    """Save a company for comparison, with its reported losses by year."""
    if not losses_pct:
        raise InputError(msg("Enter the loss of at least one year."))
    comparator.reported_pct = {str(year): float(loss) for year, loss in losses_pct.items()}
    comparator.save()
    record(user, events.COMPARATOR_SAVED, name=comparator.name, losses=comparator.reported_pct)
    return comparator


@transaction.atomic
def remove_comparator(user: User, comparator: Comparator) -> None:
    """Remove a company from the comparison. The audit trail keeps its figures."""
    record(user, events.COMPARATOR_REMOVED, name=comparator.name, losses=comparator.reported_pct)
    comparator.delete()
