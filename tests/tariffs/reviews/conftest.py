import pytest

from tariffs.reviews.cases.revenue import Application


@pytest.fixture
def without_papers(monkeypatch):
    """For stories of many cases, in which making each PDF and workbook would take most of the time."""
    monkeypatch.setattr(Application, "files", lambda *_arguments: [])
    monkeypatch.setattr(Application, "papers", lambda *_arguments: [])
