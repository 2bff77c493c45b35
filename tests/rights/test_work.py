"""Who sees which uploads, jobs, entries of the trail, scenarios, price lists and losses."""

from datetime import timedelta
from types import SimpleNamespace

import pytest
from django.db.models import Q
from django.utils import timezone

from clp.settlement.models import Dispute
from clp.settlement.queries.access import has_lapsed
from clp.settlement.queries.disputes import disputes_for
from losses.queries.balances import companies_for
from portal.accounts.models import Organisation, Role, User
from portal.audit.models import AuditEntry, declared_events
from portal.audit.queries import entries_for
from portal.casework.queries import cases_for
from portal.jobs.models import Job, MadeFile
from portal.jobs.queries import jobs_for
from portal.uploads import queries as uploads
from portal.uploads.kinds import upload_kinds
from portal.uploads.models import TableUpload
from tariffs.retail.models import PriceList
from tariffs.retail.queries.applications import may_see_revenue
from tariffs.retail.queries.lists import lists_for
from tariffs.revenue.calc.parts import SUPPLIER
from tariffs.revenue.models import Licence, Scenario
from tariffs.revenue.queries import scenarios_for
from tests.rights.rows import TITLE, agree, case_of, day, organisation_of, run_of, user_of

pytestmark = pytest.mark.django_db


@pytest.fixture
def dso():
    return user_of(Role.DSO)


@pytest.fixture
def ero():
    return user_of(Role.ERO)


@pytest.fixture
def upload_of(monkeypatch):
    """Makes uploads of two kinds that the DSO writes. ERO reads those that are meant for it."""

    def visible_to(user):
        return Q(target="ero") if user.role == Role.ERO else Q()

    for name in ("first", "second"):
        kind = SimpleNamespace(
            name=name, readers=[Role.DSO, Role.ERO], writers=[Role.DSO], visible_to=visible_to
        )
        monkeypatch.setitem(upload_kinds(), name, kind)

    def upload(user, state, kind="first", **details):
        return TableUpload.objects.create(
            user=user, organisation=user.organisation, state=state, kind=kind, size_bytes=1, **details
        )

    return upload


def test_an_upload_reaches_its_readers_once_it_is_imported(upload_of, dso, ero):
    waiting = upload_of(dso, "ready", target="ero")
    imported = upload_of(dso, "imported", target="ero")
    not_for_ero = upload_of(dso, "imported", "second")
    upload_of(dso, "imported", "unknown")
    assert set(uploads.uploads_for(dso)) == {waiting, imported, not_for_ero}
    assert set(uploads.uploads_for(ero)) == {imported}
    assert not uploads.uploads_for(user_of(Role.BRP))


def test_a_waiting_upload_is_its_organisations_to_change_and_its_uploaders_to_have(upload_of, dso, ero):
    waiting = upload_of(dso, "ready")
    imported = upload_of(dso, "imported")
    colleague = user_of(Role.DSO, dso.organisation)
    stranger = user_of(Role.DSO)
    assert uploads.may_change(colleague, waiting)
    assert not uploads.may_change(stranger, waiting)
    assert uploads.may_change(stranger, imported)
    assert not uploads.may_change(ero, imported)

    upload_kinds()["first"].is_about_customers = False
    assert uploads.may_download(dso, waiting)
    assert not uploads.may_download(colleague, waiting)
    assert uploads.may_download(colleague, imported)


def test_jobs_are_shared_with_colleagues_and_scheduled_ones_with_the_dso(dso, ero):
    customer = user_of(Role.CUSTOMER)
    admin = user_of(Role.ADMIN)
    owners = [user_of(Role.DSO, dso.organisation), None, ero, customer, admin]
    jobs = [Job.objects.create(user=owner, title=TITLE) for owner in owners]
    colleagues, scheduled, eros, customers, _admins = jobs
    Job.objects.create(user=dso, title=TITLE, parent=colleagues)
    download = Job.objects.create(user=dso, title=TITLE, kind=MadeFile.JOB_KIND)
    assert set(jobs_for(dso)) == {colleagues, scheduled}
    assert set(jobs_for(ero)) == {eros}
    assert set(jobs_for(customer)) == {customers}
    assert set(jobs_for(admin)) == {*jobs, download}


def test_work_stays_behind_when_its_user_moves(dso):
    mover = user_of(Role.DSO, dso.organisation)
    job = Job.objects.create(user=mover, title=TITLE)
    entry = AuditEntry.objects.create(user=mover, code="plain", data={})
    for delay, is_seen in [(timedelta(0), True), (timedelta(seconds=1), False)]:
        User.objects.filter(pk=mover.pk).update(moved_at=job.created_at + delay)
        assert (job in jobs_for(dso)) is is_seen
        User.objects.filter(pk=mover.pk).update(moved_at=entry.at + delay)
        assert (entry in entries_for(dso)) is is_seen


def test_the_dso_reads_the_trail_of_its_staff_and_ero_all_that_is_not_private(dso, ero):
    events = declared_events().values()
    private = next(event.code for event in events if event.is_private)
    administrative = next(event.code for event in events if event.is_administrative)

    def record(user, code="plain", **data):
        return AuditEntry.objects.create(user=user, code=code, data=data)

    by_staff = record(dso, note="needle")
    scheduled = record(None)
    about_staff = record(ero, administrative, email=dso.email)
    dsos_private = record(dso, private, owner=dso.organisation_id)
    eros = {record(ero, email=dso.email), record(ero, administrative, email=ero.email)}
    assert set(entries_for(dso)) == {by_staff, scheduled, about_staff, dsos_private}
    assert set(entries_for(ero)) == {by_staff, scheduled, about_staff, *eros}
    assert dsos_private not in entries_for(user_of(Role.ADMIN))
    assert list(entries_for(ero, "needle")) == [by_staff]


def test_a_scenario_is_private_until_it_is_filed_shared_or_the_reference(dso, ero):
    def scenario_of(user, **details):
        return Scenario.objects.create(
            organisation=user.organisation,
            first_year=2025,
            last_year=2027,
            changed_at=timezone.now(),
            **details,
        )

    own = scenario_of(dso)
    filed = scenario_of(dso, case=case_of(dso))
    eros = scenario_of(ero)
    shared = scenario_of(ero, shared_with=dso.organisation)
    reference = scenario_of(ero, is_reference=True)
    scenario_of(dso, is_deleted=True)
    assert set(scenarios_for(dso)) == {own, filed, shared, reference}
    assert set(scenarios_for(ero)) == {filed, eros, shared, reference}
    assert not scenarios_for(user_of(Role.SUPPLIER))
    assert not scenarios_for(user_of(Role.ADMIN, dso.organisation))


def test_price_lists_are_an_organisations_own(dso, ero):
    own = PriceList.objects.create(organisation=dso.organisation, starts=day(0), changed_at=timezone.now())
    assert list(lists_for(dso)) == [own]
    assert not lists_for(ero)


def test_only_ero_and_the_public_supplier_see_the_allowed_revenue(ero):
    public = user_of(Role.SUPPLIER)
    Licence.objects.create(activity=SUPPLIER, organisation=public.organisation)
    assert may_see_revenue(ero)
    assert may_see_revenue(public)
    assert not may_see_revenue(user_of(Role.SUPPLIER))


def test_a_grid_company_sees_its_own_losses_and_ero_all(dso, ero):
    kostt = organisation_of(Role.KOSTT)
    assert list(companies_for(dso)) == [dso.organisation]
    assert set(companies_for(ero)) == {dso.organisation, kostt}
    assert not companies_for(User(role=Role.DSO))


def test_a_user_without_an_organisation_is_not_taken_for_one_of_the_first():
    first = Organisation.objects.create(pk=1, kind=Role.DSO, code="first")
    member = user_of(Role.DSO, first)
    case_of(member)
    agree(member, -5, -1)
    Dispute.objects.create(
        run=run_of([-1]), organisation=first, supplier=first, user=member, answer_due=day(0)
    )
    private = next(event.code for event in declared_events().values() if event.is_private)
    AuditEntry.objects.create(code=private, data={"owner": first.pk})

    stray = User(role=Role.SUPPLIER)
    for rows_for in (cases_for, companies_for, disputes_for, entries_for):
        assert not rows_for(stray)
    assert not has_lapsed(stray)
