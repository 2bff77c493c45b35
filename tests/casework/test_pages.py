from datetime import date

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext

from portal.casework import operations, queries
from portal.casework.kinds import NewFile
from portal.casework.models import Case, Document
from tests.casework.support import draft, pdf_text, submitted

pytestmark = pytest.mark.django_db


def step(client, case, name, **fields):
    url = f"/cases/{case.pk}/steps/{name}/"
    seen = client.get(url).context["form"]["seen"].value()
    return client.post(url, {"seen": seen, **fields}, follow=True)


def test_a_document_is_filed_returned_replaced_and_approved(client_as):
    dso, ero = client_as("dso"), client_as("ero")
    assert "Procedures" in dso.get("/cases/").text
    assert "Art. 15" in dso.get("/cases/new/test-procedures/").text
    edit_url = dso.post("/cases/new/test-procedures/").url
    case = Case.objects.get()
    assert "Attach the document" in step(dso, case, "submit").text
    dso.post(edit_url, {"note": "First <b>try</b>", "attachments": [SimpleUploadedFile("rules.pdf", b"one")]})
    assert f"Its case number is {case.reference}" in step(dso, case, "submit").text
    assert "Review and decide: Procedures" in ero.get("/desk/").text
    assert "First &lt;b&gt;try" in ero.get(case.get_absolute_url()).text

    step(ero, case, "return", reasons="Annex 2 is missing.", due="2099-01-01")
    assert "Correct and submit again: Procedures" in dso.get("/desk/").text
    assert "1 Jan 2099" in dso.get("/obligations/").text
    dso.post(edit_url, {"note": "Second try", "attachments": [SimpleUploadedFile("rules.pdf", b"two")]})
    assert "Second try" not in ero.get(case.get_absolute_url()).text
    step(dso, case, "submit")
    changes = ero.get(case.get_absolute_url()).context["changes"]
    assert [change.label for change in changes] == ["rules.pdf", "Cover note"]

    step(ero, case, "approve", reasons="Complete: #panic() *now* $x$.")
    text = pdf_text(dso.get(case.entries.last().pdf_url).content)
    assert "Approved: Procedures" in text
    assert "Complete: #panic() *now* $x$." in text
    assert [dso.get(v.documents.get().get_absolute_url()).content for v in case.versions.all()] == [
        b"one",
        b"two",
    ]
    assert Client().get(case.entries.last().pdf_url).status_code == 404


def test_a_decision_on_an_older_version_is_refused_and_its_reasons_kept(client_as):
    dso, ero, case = client_as("dso"), client_as("ero"), submitted()
    seen = case.revision
    operations.act(ero.user, case, "return", reasons="Too much.")
    operations.save_draft(dso.user, case, data={"amount": 900})
    operations.act(dso.user, case, "submit")
    page = ero.post(f"/cases/{case.pk}/steps/approve/", {"seen": seen, "reasons": "A hundred is fine."})
    assert "has changed since you opened" in page.text
    assert "A hundred is fine." in page.text
    assert Case.objects.get().state == "submitted"


def test_a_kind_can_refuse_a_decision_on_its_own_field(client_as):
    ero, case = client_as("ero"), submitted()
    page = step(ero, case, "approve", reasons="Fine.", granted="101")
    assert page.context["form"].errors == {"granted": ["That is more than was asked for."]}
    assert not case.entries.filter(is_decision=True).exists()
    assert Case.objects.get().state == "submitted"


def test_each_side_sees_only_its_own(client_as):
    alpha, beta, ero = client_as("supplier", "alpha"), client_as("supplier", "beta"), client_as("ero")
    case = draft(user=alpha.user, due=date(2099, 1, 1))
    operations.save_draft(alpha.user, case, attach=[NewFile("page.html", b"<p>Plan</p>")])
    urls = [case.get_absolute_url(), Document.objects.get().get_absolute_url()]

    def seen_by(client):
        listed = ["Budget" in client.get(url).text for url in ("/cases/", "/obligations/")]
        return [client.get(url).status_code == 200 for url in urls] + listed

    assert all(seen_by(alpha))
    assert not any(seen_by(beta) + seen_by(ero))
    operations.act(alpha.user, case, "submit")
    assert all(seen_by(ero))
    assert not any(seen_by(beta))
    download = ero.get(urls[1])
    assert download["Content-Type"] == "application/octet-stream"
    assert download["Content-Disposition"].startswith("attachment")


def test_the_public_gets_only_published_papers_that_are_not_confidential(client_as):
    dso, ero, case = client_as("dso"), client_as("ero"), draft()
    operations.save_draft(dso.user, case, attach=[NewFile("open", b"1"), NewFile("secret", b"2", True)])
    operations.act(dso.user, case, "submit")
    operations.comment(ero.user, case, "Between us", attach=[NewFile("memo", b"3")], internal=True)
    operations.comment(ero.user, case, "A question", attach=[NewFile("question", b"4")])

    def readable(client):
        return {d.name for d in Document.objects.all() if client.get(d.get_absolute_url()).status_code == 200}

    assert readable(Client()) == set()
    operations.act(ero.user, case, "approve", reasons="Fine.")
    assert readable(Client()) == set()
    operations.choose_papers(ero.user, case, queries.publishable_documents(case))
    assert readable(Client()) == {"open", "budget.txt"}
    assert readable(dso) == {"open", "budget.txt", "secret", "question"}
    assert "memo" in readable(ero)
    assert "Between us" not in dso.get(case.get_absolute_url()).text


def test_query_counts_do_not_grow(client_as):
    ero, case = client_as("ero"), submitted()

    def count():
        with CaptureQueriesContext(connection) as queries:
            for url in ("/cases/", "/desk/", "/obligations/", "/notifications/", case.get_absolute_url()):
                assert ero.get(url).status_code == 200
        return len(queries)

    count()
    operations.comment(case.versions.get().user, case, "Hello")
    before = count()
    for key in range(3):
        submitted(key=key)
        operations.comment(ero.user, case, "Why?", attach=[NewFile("a", b"a")])
    assert count() == before
