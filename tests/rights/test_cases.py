"""Who sees a case, its timeline and its papers, and who may act on a case or a dispute."""

from datetime import timedelta

import pytest
from django.contrib.auth.models import AnonymousUser
from django.utils import timezone

from clp.settlement.models import Dispute
from clp.settlement.queries import disputes
from portal.accounts.models import Role, User
from portal.casework import queries, registry
from portal.casework.kinds import CaseKind
from portal.casework.models import Case, Disclosure, Document, Entry, Version
from tests.rights.rows import TITLE, case_of, day, run_of, user_of

pytestmark = pytest.mark.django_db


class Trial(CaseKind):
    """A kind that never offers a rejection, and publishes what is approved."""

    def offers(self, case, transition):
        return case.kind == "trial" and transition.name != "reject"

    def publishes_papers(self, case):
        return case.state == "approved"

    def publishes_decision(self, entry):
        return entry.action == "approve"


@pytest.fixture(autouse=True)
def _trial(monkeypatch):
    monkeypatch.setitem(registry.declared(), "trial", Trial())


@pytest.fixture
def filer():
    return user_of(Role.DSO)


@pytest.fixture
def ero():
    return user_of(Role.ERO)


def entry_of(case, user, **details):
    side = queries.side_of(user)
    return Entry.objects.create(case=case, user=user, side=side, label=TITLE, at=timezone.now(), **details)


def paper_of(case, name):
    return Document.objects.create(
        case=case, name=name, sha256=name, size_bytes=0, confidential=False, generated=False
    )


def test_neither_side_sees_what_the_other_has_not_sent(filer, ero):
    sent = case_of(filer)
    draft = case_of(filer, private_to="filer")
    eros_draft = case_of(filer, private_to="ero")
    strangers = case_of(user_of(Role.BRP))
    assert set(queries.cases_for(filer)) == {sent, draft}
    assert set(queries.cases_for(ero)) == {sent, eros_draft, strangers}
    assert queries.may_see(filer, sent)
    assert not queries.may_see(filer, strangers)
    for outsider in (AnonymousUser(), User(role=Role.DSO), user_of(Role.ADMIN, filer.organisation)):
        assert not queries.cases_for(outsider)


def test_only_the_awaited_party_edits_a_draft(filer, ero):
    returned = case_of(filer, "returned", "filer")
    assert queries.may_edit(filer, returned)
    for other in (ero, user_of(Role.DSO), user_of(Role.ADMIN, filer.organisation)):
        assert not queries.may_edit(other, returned)
    assert not queries.may_edit(ero, case_of(filer))
    assert queries.may_edit(ero, case_of(filer, "draft", "ero", private_to="ero"))
    assert not queries.may_edit(filer, case_of(filer, "draft", "filer", private_to="ero"))


def test_each_side_has_its_own_steps(filer, ero):
    case = case_of(filer)
    assert [step.name for step in queries.steps_for(filer, case)] == ["withdraw"]
    assert [step.name for step in queries.steps_for(ero, case)] == ["approve", "return"]
    assert queries.steps_for(user_of(Role.DSO), case) == []


def test_an_internal_comment_and_its_paper_stay_on_their_side(filer, ero):
    case = case_of(filer)
    shared = entry_of(case, ero)
    internal = entry_of(case, ero, is_internal=True)
    paper = paper_of(case, "memo")
    internal.documents.add(paper)
    assert list(queries.entries_for(filer, case)) == [shared]
    assert list(queries.entries_for(ero, case)) == [shared, internal]
    assert queries.may_download(ero, paper)
    assert not queries.may_download(filer, paper)


def test_a_paper_opens_to_the_filer_then_to_ero_then_to_all(filer, ero):
    case = case_of(filer, "returned", "filer")
    paper = paper_of(case, "report")
    readers = [filer, ero, user_of(Role.DSO), AnonymousUser()]

    def who_may_have(document):
        return [reader for reader in readers if queries.may_download(reader, document)]

    assert who_may_have(paper) == []
    case.draft_documents.add(paper)
    assert who_may_have(paper) == [filer]

    version = Version.objects.create(
        case=case, number=1, snapshot={}, stored_findings=[], user=filer, submitted_at=timezone.now()
    )
    unticked = paper_of(case, "annex")
    version.documents.add(paper, unticked)
    Disclosure.objects.create(document=paper, is_public=True)
    assert who_may_have(paper) == [filer, ero]

    case.state = "approved"
    assert who_may_have(paper) == readers
    assert who_may_have(unticked) == [filer, ero]


def test_a_decision_is_for_the_parties_unless_it_is_published(filer, ero):
    case = case_of(filer)
    returned = entry_of(case, ero, action="return")
    assert queries.may_read_decision(filer, returned)
    assert not queries.may_read_decision(AnonymousUser(), returned)
    assert queries.may_read_decision(AnonymousUser(), entry_of(case, ero, action="approve"))


def test_a_dispute_is_seen_by_its_party_and_by_staff(ero):
    run = run_of([-1])
    party, rival = [user_of(Role.SUPPLIER) for _ in range(2)]
    own, rivals = [
        Dispute.objects.create(
            run=run, organisation=user.organisation, supplier=user.organisation, user=user, answer_due=day(0)
        )
        for user in (party, rival)
    ]
    assert list(disputes.disputes_for(party)) == [own]
    assert set(disputes.disputes_for(ero)) == {own, rivals}
    assert not disputes.disputes_for(User(role=Role.SUPPLIER))


def test_the_dso_answers_once_and_not_after_a_referral(filer, ero):
    assert disputes.may_answer(filer, Dispute())
    assert not disputes.may_answer(ero, Dispute())
    assert not disputes.may_answer(filer, Dispute(answered_at=timezone.now()))
    assert not disputes.may_answer(filer, Dispute(case=Case(state="submitted")))


def test_the_party_refers_an_overdue_or_refused_dispute(monkeypatch):
    party = user_of(Role.BRP)

    def may_refer(user=party, due=-1, **details):
        dispute = Dispute(organisation=party.organisation, answer_due=day(due), **details)
        return disputes.may_refer(user, dispute)

    assert may_refer()
    assert not may_refer(due=0)
    assert not may_refer(user_of(Role.BRP))
    assert not may_refer(user_of(Role.ADMIN, party.organisation))
    assert not may_refer(case=Case(state="submitted"))
    assert not may_refer(answered_at=timezone.now(), is_accepted=True)

    # A plain week stands in for the business days, so that the last day can be today on any day.
    monkeypatch.setattr(disputes, "deadline", lambda _days, answered_on: answered_on + timedelta(days=7))
    assert may_refer(answered_at=timezone.localtime() - timedelta(days=7), is_accepted=False)
    assert not may_refer(answered_at=timezone.localtime() - timedelta(days=8), is_accepted=False)
