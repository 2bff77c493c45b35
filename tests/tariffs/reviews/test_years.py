"""Tariff years that follow one another, through real cases and decisions."""

from datetime import date
from importlib import import_module

import pytest
from django.apps import apps
from django.db import transaction
from django.urls import reverse
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from portal.accounts.models import Role
from portal.casework.contents import Contents
from portal.casework.operations import act
from portal.errors import InputError
from portal.safeguards.queries import verdict_on
from scripts.rehearsing.tariff_years import Rounds, corrections, decided, noon, rehearse_tariff_years
from tariffs.revenue import example
from tariffs.revenue import operations as scenarios
from tariffs.revenue import queries as revenue
from tariffs.revenue.calc.expression import Key
from tariffs.revenue.calc.periods import moved_to
from tariffs.revenue.models import Determination, Scenario
from tariffs.reviews import queries
from tests.safeguards.support import opened, require_second_person
from tests.tariffs.sector import apply, book_of, entries, make_reference, start

pytestmark = [pytest.mark.django_db, pytest.mark.usefixtures("without_papers")]
INTEREST = 1.123


def short_rounds(year_count=3, **options):
    return Rounds(moved_to(example.market_of_today(2030), 2030, year_count).with_options(**options))


def test_the_rehearsal_holds():
    require_second_person()
    assert [what for what, held in rehearse_tariff_years() if not held] == []


# Each example is ten years of cases and decisions, which takes several seconds.
@settings(max_examples=3, phases=[Phase.generate])
@given(
    inflation_pct=st.lists(
        st.integers(0, 900).map(lambda hundredths: hundredths / 100), min_size=5, max_size=5
    ),
    is_smoothed=st.booleans(),
    # One cost falls within a period, and one is corrected across the change of period.
    dearer_year=st.sampled_from([2031, 2032, 2033, 2034, 2036, 2037, 2038]),
    costs_keur=st.tuples(st.floats(1e3, 2e4), st.floats(1e3, 2e4)),
)
def test_over_ten_years_a_one_off_cost_reaches_customers_once_and_nothing_else_is_corrected(
    inflation_pct, is_smoothed, dearer_year, costs_keur
):
    with transaction.atomic():
        decide_ten_years(inflation_pct, is_smoothed, dict(zip([dearer_year, 2035], costs_keur, strict=True)))
        transaction.set_rollback(True)


def decide_ten_years(inflation_pct, is_smoothed, dearer_power_keur):
    inflation = {f"balance:hicp_pct:{year}": pct for year, pct in enumerate(inflation_pct, 2030)}
    sector = example.market_of_today(2030).with_entries(entries(inflation))
    rounds = Rounds(sector.with_options(smoothed=is_smoothed, networks_buy_losses=False))
    path = book_of(rounds.reference)

    for year in range(2030, 2040):
        if year == 2035:
            path = book_of(scenarios.create(rounds.ero, "Second period", year))
        cost_keur = dearer_power_keur.get(year, 0)
        actual = Key("supplier", "last_wholesale_actual_keur", year)
        outturn = (
            {actual: decided("supplier", "wholesale_forecast_keur", year - 1) + cost_keur}
            if cost_keur
            else {}
        )
        rounds.decide_year(year, outturn)

        # Interest, then the margin of 3% and a month's working capital, then bad debt of 4%.
        rise_keur = cost_keur * INTEREST * (1 + 0.03 + 0.123 / 12) / 0.96
        assert decided("supplier", "mar_keur", year) == pytest.approx(
            path.value("supplier", "mar_keur", year) + rise_keur, abs=1e-3
        )
        assert [key.name for key in corrections(year)] == ["wholesale_correction_keur"] * bool(cost_keur)


def test_outturn_is_asked_for_and_then_required():
    rounds = short_rounds()
    rounds.decide_year(2030, roles=[Role.DSO])
    case = rounds.draft(Role.DSO, 2031, {Key("dso", "last_actual_revenue_keur", 2031): None})

    def severities(findings):
        return [finding.severity for finding in findings if finding.code == "outturn-missing"]

    assert severities(Contents.of_draft(case, date(2031, 1, 10)).findings) == ["warning"]
    assert severities(Contents.of_draft(case, date(2031, 4, 1)).findings) == ["error"]
    act(rounds.licensees[Role.DSO], case, "submit", now=noon(date(2031, 1, 10)))
    assert severities(verdict_on(case.latest_version).findings) == ["error"]


def test_an_applicant_types_neither_last_year_nor_an_adjustment_and_needs_assets():
    rounds = short_rounds()
    dso = rounds.licensees[Role.DSO]
    case = rounds.draft(Role.DSO, 2031, {})
    scenario = Scenario.objects.get(pk=case.data["scenario"])
    for name in ("last_mar_keur", "last_loss_forecast_keur", "adjustment_keur"):
        with pytest.raises(InputError, match="cannot be typed"):
            scenarios.set_entries(dso, scenario, entries({f"dso:{name}:2031": 9000}))

    for holding in revenue.inputs_of(scenario).holdings("dso"):
        scenarios.change(dso, scenario, lambda sector, key=holding.key: sector.without_asset(key))
    with pytest.raises(InputError, match="has no assets"):
        act(dso, case, "submit")


def test_a_year_is_decided_once_and_a_late_adjustment_is_still_recovered_once():
    rounds = short_rounds(4)
    rounds.decide_year(2030, roles=[Role.DSO])
    with pytest.raises(InputError, match="Only an appeal"):
        rounds.draft(Role.DSO, 2030, {})
    rounds.decide_year(2031, roles=[Role.DSO])

    # Next year is decided already, and no day is left in which to bill the adjustment.
    rounds.extraordinary_review(Role.DSO, 2030, 5000, date(2031, 3, 21))
    rounds.decide_year(2032, roles=[Role.DSO])
    rounds.decide_year(2033, roles=[Role.DSO])
    assert [decided("dso", "krev_keur", year) for year in (2031, 2032, 2033)] == pytest.approx(
        [0, 5000 * INTEREST, 0]
    )


def test_a_recorded_year_is_public_and_the_next_is_corrected_against_it(client_as, client):
    ero = client_as("ero")
    rounds = short_rounds()
    case = start("ero", "recorded-determination", 2029, ["dso"])
    url = reverse("reviews:proposal", args=[case.pk])
    figures = {"mar_keur": "80000", "loss_forecast_keur": "50000", "duos_cents_per_kwh.04kv": "2.5"}
    ero.post(url, opened(ero, url, **{f"dso:{name}:2029": value for name, value in figures.items()}))
    url = reverse("casework:step", args=[case.pk, "approve"])
    ero.post(url, opened(ero, url, reasons="In force.", decision_number="V_1700_2026"))

    assert [row.value for row in queries.in_force(date(2029, 4, 1))] == [2.5, 80000]
    assert client.get(case.entries.last().pdf_url).content.startswith(b"%PDF")
    rounds.decide_year(2030, {Key("dso", "last_actual_revenue_keur", 2030): 79000}, roles=[Role.DSO])
    assert corrections(2030) == {Key("dso", "krev_keur", 2030): pytest.approx(1000 * INTEREST)}


def test_approved_cases_of_the_first_release_become_determinations():
    rounds = Rounds(moved_to(example.invented_sector(2030), 2030, 1))
    rounds.decide_year(2030, roles=[Role.DSO, Role.SUPPLIER])
    fields = ("decision", "scenario", "part", "year", "valid_from", "figures")
    made = list(Determination.objects.values(*fields))

    import_module("tariffs.reviews.migrations.0003_determinations").determine_approved_cases(apps, None)
    assert list(Determination.objects.values(*fields)) == made * 2


def test_ero_opens_a_review_and_the_round_shows_what_comes_next(client_as):
    ero, dso = client_as("ero"), client_as("dso")
    make_reference(2030)
    url = reverse("reviews:round") + "?year=2031"
    stages = ero.get(url).context["stages"]
    assert [stage.parts[0] for stage in stages] == ["supplier"] * 2 + ["mine", "transmission", "dso"] + [
        "supplier"
    ] * 2
    assert [stage.is_next for stage in stages] == [True] + [False] * 6

    for stage in (stages[4], stages[6]):
        page = ero.post(stage.start_url, opened(ero, stage.start_url), follow=True)
        assert page.context["case"].organisation == stage.holder
    assert "Apply to ERO" in client_as("supplier").get(page.context["case"].get_absolute_url()).text
    [own] = dso.get(url).context["stages"]
    assert dso.get(reverse("revenue:inputs", args=[own.case.data["scenario"], "dso"])).status_code == 200

    act(ero.user, apply("dso", "yearly-adjustment", 2031, date(2031, 1, 6)), "approve", reasons="Yes.")
    assert ero.get(url).context["stages"][4].revenue_keur == decided("dso", "mar_keur", 2031)
