"""The fewest rows that a test of a right needs, made without the operations."""

from datetime import timedelta
from itertools import count

from django.utils import timezone

from clp.settlement.models import Agreement, Release, Run, RunDay, SupplierDay
from portal.accounts.models import ORGANISATION_KINDS, Organisation, User
from portal.calculations.models import Calculation
from portal.casework.models import Case
from portal.text import msg

TITLE = msg("Draft")
_numbers = count(1)


def day(offset):
    """The day that many days from today."""
    return timezone.localdate() + timedelta(days=offset)


def organisation_of(kind):
    code = f"{kind}-{next(_numbers)}"
    return Organisation.objects.create(kind=kind, code=code, name=code)


def user_of(role, organisation=None, **details):
    """A user, in a new organisation unless one is given or the role has none."""
    if not organisation and role in dict(ORGANISATION_KINDS):
        organisation = organisation_of(role)
    email = f"user{next(_numbers)}@test.example"
    return User.objects.create(email=email, role=role, organisation=organisation, **details)


def agree(user, first=-9, last=9, **details):
    """A data agreement of the user's organisation, between two days counted from today."""
    return Agreement.objects.create(
        organisation=user.organisation, first_day=day(first), last_day=day(last), **details
    )


def run_of(offsets, suppliers=(), is_released=True):
    """A run with a load for each of the suppliers on each of the days."""
    calculation = Calculation.objects.create(inputs={}, outcome={})
    run = Run.objects.create(
        first_day=day(offsets[0]), last_day=day(offsets[-1]), version=1, calculation=calculation
    )
    for offset in offsets:
        run_day = RunDay.objects.create(
            run=run, day=day(offset), system_kwh=[1], suppliers_kwh=[1], group_kwh={}
        )
        for supplier in suppliers:
            SupplierDay.objects.create(
                run_day=run_day, supplier=supplier, customers=1, kwh=[1], annual_kwh={}
            )
    if is_released:
        Release.objects.create(run=run)
    return run


def case_of(user, state="submitted", waits_for="ero", private_to="", kind="trial"):
    return Case.objects.create(
        kind=kind,
        organisation=user.organisation,
        title=TITLE,
        state=state,
        waits_for=waits_for,
        private_to=private_to,
        opened_at=timezone.now(),
        changed_at=timezone.now(),
    )
