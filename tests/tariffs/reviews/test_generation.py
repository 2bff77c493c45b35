"""The mine's revenue is the stations' fuel, and reaches customers once. Kosovo A burns 31 of 81 parts."""

from datetime import date

import pytest

from portal.accounts.models import Role
from portal.casework.operations import act, save_draft
from portal.safeguards.queries import verdict_on
from scripts.rehearsing.tariff_years import Rounds, decided, noon
from tariffs.revenue import example
from tariffs.revenue.calc.expression import Key
from tariffs.revenue.calc.periods import moved_to
from tariffs.revenue.operations import set_entries
from tariffs.reviews.queries import review_of
from tariffs.reviews.round import stages_of
from tests.tariffs.sector import book_of, entries, start

pytestmark = [pytest.mark.django_db, pytest.mark.usefixtures("without_papers")]
GENERATOR = [Role.LICENSEE]
STATIONS = ("kosovo_a", "kosovo_b")
INTEREST = 1.123


@pytest.fixture
def rounds():
    return Rounds(moved_to(example.invented_sector(2030), 2030, 3))


def rise_keur(path, year):
    """By station: its decided revenue above what the model gave before anything happened."""
    return [decided(part, "mar_keur", year) - path.value(part, "mar_keur", year) for part in STATIONS]


@pytest.mark.parametrize("billed_share", [1, 0.25])
def test_the_mines_adjustment_reaches_decided_stations_and_is_recovered_once(rounds, billed_share):
    path = book_of(rounds.reference)
    rounds.decide_year(2030, roles=GENERATOR)
    case = rounds.extraordinary_review(Role.LICENSEE, 2030, 8100, date(2030, 9, 1))
    assert rise_keur(path, 2030) == pytest.approx([3100, 5000])
    assert "by their shares of the lignite" in str(case.entries.last().instrument.points[-1])

    added_keur = {"mine": 8100, "kosovo_a": 3100, "kosovo_b": 5000}
    billed = {
        Key(part, "last_actual_revenue_keur", 2031): path.value(part, "mar_keur", 2030) + billed_share * keur
        for part, keur in added_keur.items()
    }
    rounds.decide_year(2031, billed, roles=GENERATOR)
    rounds.decide_year(2032, roles=GENERATOR)
    unbilled = (1 - billed_share) * INTEREST
    assert rise_keur(path, 2031) == pytest.approx([3100 * unbilled, 5000 * unbilled], abs=1e-6)
    assert rise_keur(path, 2032) == pytest.approx([0, 0], abs=1e-6)


def test_an_adjustment_after_next_years_decision_is_recovered_once(rounds):
    path = book_of(rounds.reference)
    rounds.decide_year(2030, roles=GENERATOR)
    rounds.decide_year(2031, roles=GENERATOR)
    rounds.extraordinary_review(Role.LICENSEE, 2030, 8100, date(2031, 3, 21))
    rounds.decide_year(2032, roles=GENERATOR)
    assert rise_keur(path, 2030) == pytest.approx([0, 0], abs=1e-6)
    assert rise_keur(path, 2032) == pytest.approx([3100 * INTEREST, 5000 * INTEREST])


def test_the_adjustment_reaches_a_station_that_was_decided_outside_the_site(rounds):
    case = start("ero", "recorded-determination", 2030, ["mine", "kosovo_a"])
    recorded = {"mine:mar_keur:2030": "70000", "kosovo_a:mar_keur:2030": "60000"}
    save_draft(case.entries.first().user, case, data=case.data | {"recorded": recorded})
    rounds.approve(case, date(2030, 3, 1))
    rounds.extraordinary_review(Role.LICENSEE, 2030, 8100, date(2030, 9, 1))
    assert [decided(part, "mar_keur", 2030) for part in ("mine", "kosovo_a")] == pytest.approx(
        [78_100, 63_100]
    )


def test_a_cut_at_the_mine_counts_once_in_the_ruling_and_in_the_round(rounds):
    case = rounds.file(Role.LICENSEE, 2031, {})
    allowed = review_of(case.latest_version).allowed
    set_entries(rounds.ero, allowed, entries({"mine:unregulated_keur:2031": 900 + 1000}), "Sales of clay")
    rounds.approve(case, date(2031, 3, 1))

    assert str(case.entries.last().instrument.points[0]).endswith("€1,000,000 is refused.")
    [stage] = stages_of(rounds.licensees[Role.LICENSEE], 2031)
    assert stage.revenue_keur == pytest.approx(sum(decided(part, "mar_keur", 2031) for part in STATIONS))


def test_ero_is_asked_for_the_article_on_generation_and_a_network_has_its_own(rounds):
    case = rounds.file(Role.LICENSEE, 2031, {})
    assert "article-unknown" in [finding.code for finding in verdict_on(case.latest_version).findings]
    decision = act(
        rounds.ero, case, "approve", reasons="Yes.", legal_basis="Rule X, Art. 7", now=noon(date(2031, 3, 1))
    )
    assert decision.instrument.legal_basis == "Rule X, Art. 7"

    rounds.decide_year(2030, roles=[Role.DSO])
    flood = rounds.extraordinary_review(Role.DSO, 2030, 9000, date(2030, 9, 1))
    assert flood.entries.last().instrument.legal_basis == (
        "DSO Pricing Rule, Art. 15; PES Pricing Rule, Art. 6 and Schedule 5, by analogy"
    )
    assert flood.definition.appeal_basis(flood) == ""
