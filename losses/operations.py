"""Drafts of loss filings, and what ERO's approval writes. Submitting and deciding are casework's."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

from django.db import transaction
from django.utils import timezone

from losses import events
from losses.calc.actual import Balance, actual_losses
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
) -> Balance:
    """The balance with its levels from the top, if a draft can be made of it."""
    require_ended(period, now)
    for level in levels:
        if level.get("name") not in VOLTAGES:
            unknown = msg("Choose a voltage level from: %(known)s.", known=", ".join(VOLTAGES))
            raise InputError(unknown, field="levels")
    balance = Balance.parse({"levels": sorted(levels, key=lambda level: VOLTAGES.index(level["name"]))})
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
    """Into the period's draft, which is started if need be. `levels` may come in any order."""
    balance = checked_balance(period, levels, now)
    return _draft(user, BALANCE, period, now, data=balance.model_dump(exclude_none=True), attach=attach)


@transaction.atomic
def save_application(
    user: User, history: Mapping[str, Any], *, attach: Iterable[NewFile] = (), now: datetime | None = None
) -> Case:
    given = History.parse(history)
    require_ended(Period(given.test_year), now)
    given = given.model_copy(update=Terms().level_term(given.test_year))
    normative_losses(given)
    assert user.organisation
    rests_on = {"filed_pct": FiledLosses(user.organisation).version(history_scope(given.test_year))}
    data = given.model_dump(exclude_none=True)
    return _draft(user, APPLICATION, given.test_year, now, rests_on, data=data, attach=attach)


@transaction.atomic
def save_adjustment(
    user: User, asked: Mapping[str, Any], justification: str, *, now: datetime | None = None
) -> Case:
    """`asked` is as for `approve`."""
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
    return "pct_" + voltage.replace(" kV", "").replace(".", "_")


def levels_as_fields(levels: Mapping[str, Decimal]) -> dict[str, Decimal]:
    return {level_field(voltage): pct for voltage, pct in levels.items()}


def _years(given: Mapping[str, Any]) -> tuple[int, int]:
    first, last = given["first_year"], given["last_year"]
    if not first <= last < first + LONGEST_TERM_YEARS:
        wrong = msg(
            "The last year must be from %(first)s to %(last)s.",
            first=first,
            last=first + LONGEST_TERM_YEARS - 1,
        )
        raise InputError(wrong, field="last_year")
    return first, last


def _shares(given: Mapping[str, Any], otherwise: Decimal | None) -> tuple[Decimal, dict[str, Decimal]]:
    """The total and the voltage levels' parts of it. The parts alone are enough."""
    typed = {voltage: given.get(level_field(voltage)) for voltage in VOLTAGES}
    levels = {voltage: Decimal(pct) for voltage, pct in typed.items() if pct is not None}
    summed = sum(levels.values(), Decimal(0))
    total = otherwise if given.get("total_pct") is None else Decimal(given["total_pct"])
    if total is None and not levels:
        raise InputError(msg("Enter the level."), field="total_pct")
    total = summed if total is None else total
    if levels and summed != total:
        differs = msg("The voltage levels add up to %(sum)s%%, not %(total)s%%.", sum=summed, total=total)
        raise InputError(differs, field="total_pct")
    if not 0 <= total < 100:
        raise InputError(msg("A loss must be at least 0 and below 100 per cent."), field="total_pct")
    return total, levels


def approve(
    entry: Entry,
    basis: str,
    given: Mapping[str, Any],
    *,
    calculation: Calculation | None = None,
    split_year: int | None = None,
) -> Approval:
    """In the decision's transaction. `given` has `first_year`, `last_year`, `total_pct` and `level_field`s.

    Without a total the calculated level holds. Without parts it is split as the last filed year's loss was.
    """
    organisation, (first_year, last_year) = entry.case.organisation, _years(given)
    worked = calculation.result.results.get("normative_pct") if calculation else None
    calculated = None if worked is None else rounded_pct(worked)
    total, levels = _shares(given, calculated)
    levels = levels or split_pct(total, level_weights(organisation, split_year or last_year))
    later_pct = _later_levels(given, first_year, last_year)
    approval = Approval.objects.create(
        organisation=organisation,
        entry=entry,
        first_year=first_year,
        last_year=last_year,
        total_pct=total,
        by_level_pct={voltage: str(pct) for voltage, pct in levels.items()},
        later_pct=later_pct,
        basis=Approval.Basis.DIRECT if calculation and (total != calculated or later_pct) else basis,
        keeps_saving=bool(given.get("keeps_saving")),
        calculation=calculation,
    )
    url = approval.get_absolute_url()
    record(entry.user, events.APPROVED, url=url, pct=total, company=organisation.name, years=approval.years)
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
    bases = {"study-used": Approval.Basis.STUDY, "benchmark-used": Approval.Basis.BENCHMARK}
    return approve(
        entry,
        next((basis for code, basis in bases.items() if code in codes), Approval.Basis.TREND),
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
    if not losses_pct:
        raise InputError(msg("Enter the loss of at least one year."))
    comparator.reported_pct = {str(year): float(loss) for year, loss in losses_pct.items()}
    comparator.save()
    record(user, events.COMPARATOR_SAVED, name=comparator.name, losses=comparator.reported_pct)
    return comparator


@transaction.atomic
def remove_comparator(user: User, comparator: Comparator) -> None:
    record(user, events.COMPARATOR_REMOVED, name=comparator.name, losses=comparator.reported_pct)
    comparator.delete()
