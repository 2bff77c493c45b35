"""Who sees which loads and metering points. Days are counted from today."""

from datetime import date, timedelta

import pytest
from django.utils import timezone

from clp.register.models import Point
from clp.settlement.models import Agreement, Batch, Membership, Run, SupplierDay
from clp.settlement.queries import access
from portal.accounts.models import Role, User
from portal.safeguards.models import Passage, Supersession
from tests.rights.rows import TITLE, agree, day, organisation_of, run_of, user_of

pytestmark = pytest.mark.django_db


def batch_of(**details):
    return Batch.objects.create(size_bytes=1, user=user_of(Role.DSO), **details)


def join(batch, supplier, brp, first, last=None, **details):
    last_day = None if last is None else day(last)
    Membership.objects.create(
        batch=batch, supplier=supplier, brp=brp, first_day=day(first), last_day=last_day, **details
    )


def hold(customer, point, first, last=9, **details):
    return Agreement.objects.create(
        customer=customer, point=point, first_day=day(first), last_day=day(last), **details
    )


@pytest.mark.parametrize(
    ("first", "last", "is_ended", "is_in_force", "has_lapsed"),
    [
        (0, 0, False, True, False),
        (-5, 5, False, True, False),
        (1, 5, False, False, False),
        (-5, -1, False, False, True),
        (0, 5, True, False, True),
    ],
)
def test_an_agreement_gives_access_from_its_first_day_to_its_last(
    first, last, is_ended, is_in_force, has_lapsed
):
    agree(user_of(Role.BRP))
    user = user_of(Role.KOSTT)
    agree(user, first, last, ended_at=timezone.now() if is_ended else None)
    assert access.has_access(user) is is_in_force
    assert access.sees_all(user) is is_in_force
    assert access.has_lapsed(user) is has_lapsed


def test_only_the_dso_needs_no_agreement_and_only_recipients_can_use_one():
    licensee = user_of(Role.LICENSEE)
    agree(licensee)
    dso = user_of(Role.DSO)
    agree(dso, -5, -1)
    assert access.sees_all(dso)
    assert not access.has_lapsed(dso)
    assert not access.has_access(licensee)
    assert not access.has_access(User(role=Role.ERO))
    assert not access.has_lapsed(User(role=Role.ERO))


def test_a_supplier_that_has_left_keeps_its_own_loads():
    departed = user_of(Role.SUPPLIER)
    agree(departed, -5, -1)
    assert access.has_access(departed)
    assert not access.sees_all(departed)
    assert not access.has_access(user_of(Role.SUPPLIER))


def test_recipients_without_an_agreement_are_listed():
    agree(user_of(Role.BRP))
    lapsed = user_of(Role.ERO)
    agree(lapsed, -5, -1)
    organisation_of(Role.DSO)
    hold(user_of(Role.CUSTOMER), Point.objects.create(code="A"), -1)
    assert list(access.parties_without_agreement()) == [lapsed.organisation]


def test_a_membership_ends_where_the_suppliers_next_one_starts():
    mover, stayer = [organisation_of(Role.SUPPLIER) for _ in range(2)]
    old, new = [organisation_of(Role.BRP) for _ in range(2)]
    batch = batch_of()
    join(batch, stayer, old, -50)
    join(batch, mover, old, -10)
    join(batch, mover, new, -10)  # Corrects the line before.
    join(batch, mover, old, -20)
    join(batch, mover, new, -30, -25)
    join(batch, mover, old, -40, -2)
    join(batch, mover, old, -5)
    join(batch, mover, old, -5, cancelled=True)
    join(batch_of(withdrawn_at=timezone.now()), stayer, new, -3)
    assert access.membership_spells() == [
        access.Spell(mover, old, day(-40), day(-31)),
        access.Spell(mover, new, day(-30), day(-25)),
        access.Spell(mover, old, day(-20), day(-11)),
        access.Spell(mover, new, day(-10), None),
        access.Spell(stayer, old, day(-50), None),
    ]


def test_each_party_sees_its_own_released_loads():
    supplier, brp, ero = [user_of(role) for role in (Role.SUPPLIER, Role.BRP, Role.ERO)]
    for user in (supplier, brp, ero):
        agree(user)
    own = supplier.organisation
    rival = organisation_of(Role.SUPPLIER)
    batch = batch_of()
    join(batch, own, brp.organisation, -3, -2)
    join(batch, rival, organisation_of(Role.BRP), -9)
    join(batch, rival, brp.organisation, -1)
    released = run_of([-4, -3, -2, -1], [own, rival])
    rivals_run = run_of([-5], [rival])
    unreleased = run_of([0], [own, rival], is_released=False)

    def loads_of(user):
        return set(access.supplier_days(user).values_list("supplier", "run_day__day"))

    assert loads_of(supplier) == {(own.pk, day(offset)) for offset in (-4, -3, -2, -1)}
    assert loads_of(brp) == {(own.pk, day(-3)), (own.pk, day(-2)), (rival.pk, day(-1))}
    assert len(loads_of(ero)) == 4 * 2 + 1
    assert not loads_of(user_of(Role.KOSTT))
    assert not SupplierDay.objects.filter(access.entitlement(Role.LICENSEE, brp.organisation_id))
    assert list(access.runs_for(supplier)) == [released]
    assert set(access.runs_for(user_of(Role.DSO))) == {released, rivals_run, unreleased}


def test_a_day_is_shown_as_it_was_last_released():
    first = run_of([-4, -3, -2, -1])
    correction = run_of([-2])
    run_of([-3], is_released=False)
    days = access.released_days(day(-3), day(-1))
    assert [(row.day, row.run) for row in days] == [(day(-3), first), (day(-2), correction)]


def test_recipients_are_told_of_changed_inputs_and_passed_errors():
    superseded, doubtful, clean = [run_of([-1]) for _ in range(3)]
    for kind, run in [("settlement-run", superseded), ("other", clean)]:
        Supersession.objects.create(
            kind=kind,
            result_id=run.pk,
            title=TITLE,
            difference=TITLE,
            needs_decision=True,
            measured_versions={},
            measured_at=timezone.now(),
        )
    Passage.objects.create(kind="settlement-run", result_id=doubtful.pk, stored_errors=["gap"])
    Passage.objects.create(kind="settlement-run", result_id=clean.pk, stored_errors=[])
    marks = access.with_marks(Run.objects.order_by("pk")).values_list("is_superseded", "has_passed_errors")
    assert list(marks) == [(True, False), (False, True), (False, False)]


def test_a_holding_covers_at_least_one_day():
    customer = user_of(Role.CUSTOMER)
    point = Point.objects.create(code="A")
    now = timezone.localtime()
    one_day = hold(customer, point, 0, 0)
    ended_later = hold(customer, point, -1, ended_at=now)
    hold(customer, point, 0, -1)
    hold(customer, point, 0, ended_at=now)
    hold(customer, point, 0, ended_at=now - timedelta(days=2))
    agree(user_of(Role.BRP))
    assert set(access.holdings()) == {one_day, ended_later}


def test_successors_are_other_customers_who_came_later_to_the_same_point():
    tenant, other = [user_of(Role.CUSTOMER) for _ in range(2)]
    point = Point.objects.create(code="A")
    later = hold(other, point, -4)
    hold(other, point, -5)
    held = hold(tenant, point, -5)
    recorded_later = hold(other, point, -5)
    hold(other, point, -6)
    hold(tenant, point, -3)
    hold(other, Point.objects.create(code="B"), -3)
    assert set(access.successors(held)) == {later, recorded_later}


def test_a_customer_reads_a_point_from_moving_in_until_the_next_one_does():
    tenant, newcomer = [user_of(Role.CUSTOMER) for _ in range(2)]
    flat, shop, barn, house = [Point.objects.create(code=code) for code in "ABCD"]
    in_shop = hold(tenant, shop, -3)
    in_barn = hold(tenant, barn, -7)
    in_house = hold(tenant, house, -3)
    hold(tenant, flat, -5)
    hold(newcomer, flat, 0)
    hold(newcomer, shop, 1)
    assert list(access.own_points(tenant)) == [in_barn, in_shop, in_house]
    assert access.readable_point(tenant, "B") == (shop, day(-3))
    assert access.readable_point(tenant, "A") is None
    assert access.readable_point(newcomer, "A") == (flat, day(0))
    dso = user_of(Role.DSO)
    assert access.readable_point(dso, "C") == (barn, date.min)
    assert access.readable_point(dso, "Z") is None
