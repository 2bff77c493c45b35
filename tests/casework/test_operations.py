import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, date, datetime
from types import SimpleNamespace

import pytest
from django.core.exceptions import PermissionDenied
from django.db import IntegrityError, connection, transaction

from portal.accounts.models import Role
from portal.casework import obligations, operations, queries
from portal.casework.contents import Change, Contents
from portal.casework.kinds import NewFile
from portal.casework.models import Case, Document, Entry, Version
from portal.casework.obligations import Duty, Filings
from portal.casework.tasks import remind
from portal.errors import InputError
from portal.notifications.models import Notification
from portal.text import msg
from tests.casework.support import Budget, draft, submitted
from tests.support import make_user

pytestmark = pytest.mark.django_db


def noon(day):
    return datetime(2025, 3, day, 12, tzinfo=UTC)


@pytest.mark.django_db(transaction=True)
def test_two_reviewers_deciding_at_once_yield_one_decision(monkeypatch):
    monkeypatch.setattr(Budget, "deadline", lambda *_: None)
    pk, start = submitted().pk, threading.Barrier(2)
    reviewers = [make_user("ero", email=f"{name}@test.example") for name in "ab"]
    # Without the lock both would get here, each having seen the case still under review.
    checked, allowed = threading.Barrier(2), operations._allowed

    def slowly_allowed(*arguments):
        transition = allowed(*arguments)
        with suppress(threading.BrokenBarrierError):
            checked.wait(0.5)
        return transition

    monkeypatch.setattr(operations, "_allowed", slowly_allowed)

    def decide(user, step):
        try:
            case = Case.objects.get(pk=pk)
            start.wait()
            return operations.act(user, case, step, reasons="Mine.").action
        except InputError:
            return None
        finally:
            connection.close()

    with ThreadPoolExecutor(2) as pool:
        [taken] = filter(None, pool.map(decide, reviewers, ["approve", "reject"]))
    assert Entry.objects.get(is_decision=True).action == taken
    assert Case.objects.get().state == {"approve": "approved", "reject": "rejected"}[taken]


def test_nobody_decides_on_their_own_submission():
    case, author, reviewer = submitted(), make_user("dso"), make_user("ero")
    with pytest.raises(InputError, match="cannot take this step"):
        operations.act(author, case, "approve", reasons="Mine.")
    author.role, author.organisation = reviewer.role, reviewer.organisation
    author.save()
    with pytest.raises(InputError, match="someone else must decide"):
        operations.act(author, case, "approve", reasons="Mine.")
    with pytest.raises(InputError, match="reasons"):
        operations.act(reviewer, case, "approve", reasons=" ")


def test_what_was_submitted_cannot_change():
    case = submitted()
    with pytest.raises(InputError, match="no longer a draft"):
        operations.save_draft(make_user("dso"), case, data={"amount": 1})
    for change in (
        lambda: Version.objects.update(snapshot={}),
        lambda: Document.objects.update(content=b""),
        lambda: Entry.objects.update(text="Other"),
        case.latest_version.documents.clear,
    ):
        with pytest.raises(IntegrityError, match="append-only"), transaction.atomic():
            change()


def test_an_error_or_an_empty_file_is_refused():
    case = draft(-1)
    with pytest.raises(InputError, match="negative"):
        operations.act(make_user("dso"), case, "submit")
    with pytest.raises(InputError, match="is empty"):
        operations.save_draft(make_user("dso"), case, attach=[NewFile("a.pdf", b"")])
    assert not case.versions.exists()


def test_deadlines_bind_both_sides():
    dso, ero = make_user("dso"), make_user("ero")
    case = draft(due=date(2025, 3, 2), now=noon(1))
    assert operations.act(dso, case, "submit", now=noon(3)).version.is_late
    assert case.due == date(2025, 3, 17)
    assert operations.act(ero, case, "return", reasons="Why?", due=date(2025, 3, 25), now=noon(18)).is_late
    assert not operations.act(dso, case, "submit", now=noon(25)).version.is_late
    operations.act(ero, case, "approve", reasons="Good.", now=noon(26))
    assert (case.due, case.is_open) == (None, False)


def test_a_change_too_small_to_show_is_still_listed():
    case = submitted(amount=100.0000001)
    operations.act(make_user("ero"), case, "return", reasons="Why?")
    operations.save_draft(make_user("dso"), case, data={"amount": 100.0000002, "purpose": "Meters"})
    assert Contents.of_draft(case, date.today()).changes_since(case.latest_version) == [
        Change("Amount", "100.0000001", "100.0000002"),
        Change("Purpose", "–", "Meters"),
    ]


def test_one_subject_has_one_open_case_and_a_withdrawn_draft_stays_private():
    case, ero = draft(key=7), make_user("ero")
    assert draft(key=7) == case
    operations.act(make_user("dso"), case, "withdraw")
    assert draft(key=7) != case
    assert not queries.cases_for(ero).exists()
    assert not Notification.objects.exists()


def test_ero_opens_a_case_and_its_decision_is_appealed():
    dso, ero = make_user("dso"), make_user("ero")
    with pytest.raises(PermissionDenied):
        operations.open_case(dso, "test-inquiry")
    case = operations.open_case(ero, "test-inquiry", organisation=dso.organisation)
    with pytest.raises(PermissionDenied):
        operations.act(make_user("kostt"), case, "submit")
    for user, step in [(dso, "submit"), (ero, "reject"), (dso, "appeal")]:
        operations.act(user, case, step, reasons="Because.")
    assert case.waits_for == "ero"
    told = [(item.user, str(item.text).split(":")[0]) for item in Notification.objects.order_by("pk")]
    assert told == [(dso, "Opened"), (ero, "Submitted"), (dso, "Rejected"), (ero, "Appealed")]


def test_a_duty_is_reminded_of_once_and_met_by_a_filing(monkeypatch, client_as):
    dso, due = client_as("dso"), date(2025, 3, 20)

    def duties(today):
        yield Filings("test-budget").duty(Role.DSO, 1, msg("File the budget"), "Art. 1", due, "/start/")
        yield Duty("keep", msg("Keep records"), "Art. 2", Role.ERO, standing=True)

    monkeypatch.setattr(obligations, "_modules", lambda: [SimpleNamespace(duties=duties)])
    remind(date(2025, 3, 5))
    assert not Notification.objects.exists()
    for day in (6, 6, 19):
        remind(date(2025, 3, day))
    assert str(Notification.objects.get(user=dso.user).text) == "Due on 2025-03-20: File the budget"
    assert "File the budget" in dso.get("/desk/").text
    assert [duty["state"] for duty in dso.get("/api/v1/obligations/").json()] == ["overdue"]
    submitted(key=1)
    assert "Done late" in dso.get("/obligations/").text
    assert "Keep records" not in dso.get("/obligations/").text
    assert "Keep records" in client_as("ero").get("/obligations/").text
