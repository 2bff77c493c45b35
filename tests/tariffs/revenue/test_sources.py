from types import SimpleNamespace

import pytest
from django.urls import reverse

from tariffs.revenue import sources
from tariffs.revenue.example import invented_sector
from tests.losses.support import set_level
from tests.tariffs.sector import book_of, draft, make_reference


def test_loss_allowances_come_from_the_approved_levels_with_a_link(client_as):
    reference, ero = make_reference(2030), client_as("ero")
    set_level(2031, 2032, 20)
    page = ero.post(reverse("revenue:fetch", args=[reference.pk, "dso"]), follow=True).text
    book = book_of(reference)
    assert [book.value("dso", "dso_loss_allowance_pct", year) for year in (2030, 2031, 2034)] == [
        28.6,
        20,
        20,
    ]
    for note in (
        "No loss level is approved for 2030",
        "carried on provisionally",
        "No cycle has been analysed",
    ):
        assert note in page
    url = reference.latest().sector.entries["dso:dso_loss_allowance_pct:2031"].url
    assert f'href="{url}"' in page
    assert ero.get(url).status_code == 200


def test_an_allowance_above_the_approved_level_is_a_finding(client_as):
    make_reference(2030)
    set_level(2031, 2032, 20)
    case = draft("dso", "yearly-adjustment", 2031)
    assert "is filed as 28.6, but is set at 20." in client_as("dso").get(case.get_absolute_url()).text


def test_measured_shares_split_the_forecast_peak_or_stand_in_for_it(monkeypatch):
    by_level, level_kw = {"35kv": 0.1, "10kv": 0.2, "04kv": 0.7}, {"35kv": 100, "10kv": 200, "04kv": 700}
    shares = SimpleNamespace(by_level=by_level, level_kw=level_kw, url="/peaks/", is_approved=True)
    monkeypatch.setattr(sources, "peak_shares", lambda before: shares)
    sector = invented_sector(2030)
    for inputs, peak_mw in ((sector, 1000), (sector.only([]), 1)):
        entry = sources.coincident_peaks(inputs)[0]["dso", "coincident_peak_mw.10kv", 2030]
        assert (float(entry.value), entry.url) == (pytest.approx(0.2 * peak_mw), "/peaks/")
