"""What the gate says of a type consumer's model, by the checks that profiles get."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from clp.metering.queries import findings_touching, held_within, latest_revision
from clp.profiles.calc import movements
from clp.profiles.calc.members import Members
from clp.profiles.queries.absences import period_of
from clp.profiles.queries.checks import day_name, large_change, meter_findings, who_they_are
from clp.profiles.queries.overviews import KWH_A_DAY, MOST_DAYS, SAME, Succession, meter_comparison
from clp.profiles.queries.tallies import merged, tally
from portal.calculations.calc import Finding
from portal.numbers import number_text
from portal.safeguards.review import Comparison, Difference, Movement, Overview
from portal.text import Text, msg
from tariffs.consumers.calc.mixtures import Floats
from tariffs.consumers.models import TypeModel
from tariffs.consumers.queries.readings import year_from
from tariffs.consumers.queries.screening import screen_approved, would_give_away
from tariffs.consumers.queries.types import model_of

# The tariff groups that have interval meters whatever their size.
LARGE_CUSTOMERS = (1, 2, 3)


def _members(stored: TypeModel, as_of: int) -> Members:
    hours = year_from(stored.study.first_day)
    part = tally(hours, as_of, [(point_id, 0) for point_id in stored.point_ids])
    return merged(hours, [part]).members_of(0, [stored.customers])


def members_behind(stored: TypeModel) -> Members:
    return _members_as_built(stored, stored.created_at)


@lru_cache(maxsize=8)
def _members_as_built(stored: TypeModel, created_at: Any) -> Members:
    return _members(stored, stored.study.readings_as_of)


def _last_approved(stored: TypeModel) -> TypeModel | None:
    return stored.consumer.versions.filter(approval__isnull=False).exclude(pk=stored.pk).first()


def _typical_kwh(stored: TypeModel, annual_kwh: float) -> Floats:
    """Scaled to one annual energy, since a new definition of that is no change in the readings."""
    return model_of(stored).hourly.mean * annual_kwh / stored.annual_kwh


def findings_on(stored: TypeModel) -> Iterator[Finding]:
    name = Text(stored.name)
    yield from meter_findings(name, members_behind(stored), is_sampled=True)
    # Models are in normal weather already, so the weather explains nothing.
    if last := _last_approved(stored):
        before_kwh = _typical_kwh(last, stored.annual_kwh)
        moves = movements.energy_moves(before_kwh, _typical_kwh(stored, stored.annual_kwh))
        yield from large_change(name, moves, last.version)
    screen_approved()
    if not hasattr(stored, "exception") and not hasattr(stored, "screening") and would_give_away(stored):
        message = msg(
            "It differs from a public model by fewer than %(least)s customers, and would give away "
            "their load. It stays withheld and unused unless ERO records an exception. %(who)s",
            least=stored.least_customers,
            who=who_they_are(are_small=stored.tariff_group not in LARGE_CUSTOMERS),
        )
        yield Finding("reveals-customers", "warning", message)


def _day_comparison(title: Text, before: TypeModel, stored: TypeModel) -> Comparison:
    before_kwh = _typical_kwh(before, stored.annual_kwh)
    now_kwh = _typical_kwh(stored, stored.annual_kwh)
    moves = movements.hourly_moves(before_kwh, now_kwh)
    old_days = movements.day_energies(before_kwh)
    new_days = movements.day_energies(now_kwh)
    rows = [
        Movement(day_name(int(day)), float(old_days[day]), float(new_days[day]))
        for day in np.argsort(-moves, kind="stable")[:MOST_DAYS]
        if moves[day] > SAME
    ]
    return Comparison(title, KWH_A_DAY, rows, decimals=2)


def overview_of(stored: TypeModel) -> Overview:
    comparisons = []
    causes = None
    last = _last_approved(stored)
    if last:
        comparisons.append(
            _day_comparison(msg("Against version %(number)s", number=last.version), last, stored)
        )
        causes = meter_comparison([Succession(members_behind(last), members_behind(stored))])
    approved = stored.consumer.versions.filter(approval__isnull=False)
    year_before = approved.filter(study__first_day__lt=stored.study.first_day).first()
    if year_before and year_before != last:
        comparisons.append(_day_comparison(msg("Against the year measured before"), year_before, stored))
    period = period_of(year_from(stored.study.first_day))
    return Overview(
        comparisons,
        causes,
        findings_touching(stored.point_ids, *period),
        held_within(stored.point_ids, *period),
    )


def difference_today(stored: TypeModel) -> Difference:
    """How far today's readings move the typical days of the same customers."""
    before_kwh = members_behind(stored).parts_kwh.sum(axis=0)
    now_kwh = _members(stored, latest_revision()).parts_kwh.sum(axis=0)
    moves = np.abs(now_kwh - before_kwh) / np.maximum(before_kwh, 1e-3)
    if moves.max() <= SAME:
        size = msg(
            "Its customers' typical days are the same. A new study may choose or normalise them otherwise."
        )
        return Difference(size, needs_decision=False)
    size = msg(
        "A typical day of its customers moves by %(share)s per cent (%(day)s).",
        share=number_text(100 * moves.max(), 2),
        day=day_name(int(moves.argmax())),
    )
    return Difference(size)
