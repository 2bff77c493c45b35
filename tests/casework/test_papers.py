"""A paper is public only while ERO says so."""

import importlib
from datetime import timedelta

import pytest
from django.apps import apps
from django.test import Client
from django.utils import timezone

from portal.casework import operations
from portal.casework.kinds import NewFile
from portal.casework.models import Document
from tariffs.reviews.operations import open_consultation
from tests.casework.support import draft
from tests.support import make_user

pytestmark = pytest.mark.django_db


def public():
    documents = Document.objects.order_by("pk")
    return [paper.name for paper in documents if Client().get(paper.get_absolute_url()).status_code == 200]


def ids(*names):
    return list(Document.objects.filter(name__in=names, confidential=False).values_list("pk", flat=True))


@pytest.fixture
def refiled():
    """Two papers come again as confidential, one under a new name. ERO attached its notes to the return."""
    dso, ero, case = make_user("dso"), make_user("ero"), draft()
    first = [NewFile("salaries", b"1"), NewFile("prices", b"2"), NewFile("study", b"3")]
    operations.save_draft(dso, case, attach=first)
    operations.act(dso, case, "submit")
    operations.act(ero, case, "return", reasons="Mark them.", attach=[NewFile("notes", b"4")])
    again = [NewFile("salaries", b"1, corrected", True), NewFile("annex", b"2", True)]
    operations.save_draft(dso, case, attach=again, remove=ids("prices"))
    operations.act(dso, case, "submit")
    operations.act(ero, case, "approve", reasons="Fine.")
    return case


def test_ero_ticks_each_paper_and_can_take_it_down(refiled, client_as, settings):
    settings.CACHE_PUBLIC_PAGES = True
    settings.CACHE_LAG_S = 0
    ero, dso, page = client_as("ero"), client_as("dso"), f"/cases/{refiled.pk}/papers/"
    assert public() == []
    offered = ero.get(page).context["form"].fields["papers"].queryset
    assert {paper.name for paper in offered} == {"study", "notes", "budget.txt"}
    for name in ("salaries", "prices"):
        assert ero.post(page, {"papers": ids(name)}).context["form"].errors

    ero.post(page, {"papers": ids("study", "notes")})
    assert public() == ["study", "notes"]
    assert "which papers" in dso.get("/notifications/").text
    ero.post(page, {"papers": ids("study")})
    assert public() == ["study"]
    assert "Took down notes" in ero.get("/audit/").text


def test_an_upgrade_keeps_public_only_the_open_papers_of_the_last_version(refiled):
    open_consultation(make_user("ero"), refiled, timezone.localdate() + timedelta(days=9))
    migration = importlib.import_module("tariffs.reviews.migrations.0002_taken_down_papers")
    migration.tick_papers_of_last_versions(apps, None)
    assert public() == ["study", "budget.txt"]


def test_ero_takes_down_a_paper_of_its_own(refiled, client_as, client):
    ero, closes_on = client_as("ero"), timezone.localdate() + timedelta(days=9)
    consultation = open_consultation(ero.user, refiled, closes_on, papers=[NewFile("evaluation", b"5")])
    url = consultation.papers.get().get_absolute_url()
    assert client.get(url).content == b"5"
    ero.post(f"{url}take-down/")
    assert (client.get(url).status_code, ero.get(url).status_code) == (404, 200)
    assert url not in client.get(consultation.get_absolute_url()).text
