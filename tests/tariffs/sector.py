"""Helpers for tests that need the sector model or its reviews."""

from datetime import datetime, time
from decimal import Decimal

from django.utils import timezone

from portal.casework.kinds import kind_named
from portal.casework.operations import act, save_draft
from tariffs.revenue import example, operations, queries
from tariffs.revenue.calc import parts
from tariffs.revenue.calc.expression import Key
from tariffs.revenue.calc.inputs import InputEntry
from tariffs.revenue.calc.sector import calculate
from tariffs.revenue.models import Scenario
from tariffs.reviews.calc import proposed_keys
from tests.support import make_user


def make_reference(first_year, sector=None):
    """ERO's complete model of five years, with every activity held by the usual test user of its role."""
    ero = make_user("ero")
    make_user("dso"), make_user("kostt")
    held = dict.fromkeys([parts.MINE, *parts.STATIONS], make_user("licensee").organisation)
    operations.set_licences(ero, held | {parts.SUPPLIER: make_user("supplier").organisation})
    return operations.start(
        ero, "Reference", sector or example.invented_sector(first_year), is_reference=True
    )


def entries(values):
    return {Key.parse(k): None if v is None else InputEntry(value=Decimal(str(v))) for k, v in values.items()}


def book_of(scenario):
    scenario.refresh_from_db()
    return calculate(queries.inputs_of(scenario))


def noon(day):
    return timezone.make_aware(datetime.combine(day, time(12)))


def start(role, kind, year, activities=None, **details):
    user, procedure = make_user(role), kind_named(kind)
    return procedure.start(user, year, activities or procedure.choices_for(user), **details)


def draft(role, kind, year, inputs=None, proposed=None, activities=None):
    """An application that proposes what its inputs give, but for `proposed`."""
    user, case = make_user(role), start(role, kind, year, activities)
    scenario = Scenario.objects.get(pk=case.data["scenario"])
    operations.set_entries(user, scenario, entries(inputs or {}), "As we see it")
    book = book_of(scenario)
    asked = {str(key): f"{book.value(*key) or 0:.4f}" for key in proposed_keys(case.data["parts"], year)}
    save_draft(user, case, data=case.data | {"proposed": asked | (proposed or {})})
    return case


def apply(role, kind, year, on, **details):
    case = draft(role, kind, year, **details)
    act(make_user(role), case, "submit", now=noon(on))
    return case
