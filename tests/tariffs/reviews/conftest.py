import pytest

from tariffs.reviews.cases.revenue import RevenueApplication


@pytest.fixture
def without_papers(monkeypatch):
    """For stories of many cases, in which making each PDF and workbook would take most of the time."""
    monkeypatch.setattr(RevenueApplication, "files", lambda *_arguments: [])
    monkeypatch.setattr(RevenueApplication, "papers", lambda *_arguments: [])
