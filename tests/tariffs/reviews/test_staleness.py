"""Inputs change under applications for revenue: in draft, under review and in force."""

from datetime import date
from decimal import Decimal

import pytest
from django.urls import reverse

from portal.casework.operations import act, save_draft
from portal.errors import InputError
from portal.parameters.operations import set_value
from portal.safeguards.models import Supersession
from portal.safeguards.operations import review_released
from portal.safeguards.queries import changes_under, verdict_on
from scripts.rehearsing.tariff_years import decided
from tariffs.revenue import operations as scenarios
from tariffs.revenue.parameters import SUPPLIER_VALUES
from tariffs.reviews import queries
from tests.losses.support import set_level
from tests.safeguards.support import opened
from tests.support import make_user
from tests.tariffs.sector import apply, book_of, draft, entries, make_reference, start

pytestmark = pytest.mark.usefixtures("without_papers")
FILED = date(2031, 1, 6)


@pytest.fixture
def reference(db):
    return make_reference(2030)


def approve(case, **choice):
    return act(make_user("ero"), case, "approve", reasons="Because", **choice)


def edit(scenario, values):
    scenarios.set_entries(make_user("ero"), scenario, entries(values), "Because")


def changes(case):
    return [str(change) for change in changes_under(case.latest_version)]


def test_a_loss_level_approved_while_the_case_is_open_is_not_overlooked(reference, client_as):
    ero = client_as("ero")
    before = book_of(reference)
    case = apply("dso", "yearly-adjustment", 2031, FILED)
    edit(queries.review_of(case.latest_version).allowed, {"dso:unregulated_keur:2031": 2400})
    set_level(2031, 2031, "27.1")
    url = reverse("casework:step", args=[case.pk, "approve"])
    assert "27.10%" in ero.get(url).text
    assert "Take the new figures" in ero.post(url, opened(ero, url, reasons="Because")).text

    ero.post(url, opened(ero, url, reasons="Because", take_new_figures="on"))
    # One and a half points of the energy entering, at the wholesale price, is about €2.2m.
    saving = (
        0.015
        * before.value("balance", "entering_distribution_gwh", 2031)
        * before.value("price", "whea_eur_per_mwh", 2031)
    )
    assert saving == pytest.approx(2200, rel=0.1)
    assert decided("dso", "mar_keur", 2031) == pytest.approx(
        before.value("dso", "mar_keur", 2031) - saving - 100
    )
    assert changes(case) == []


@pytest.mark.parametrize(
    ("choice", "title"),
    [
        ({"take_new_figures": True}, "Charges against those in force, if you take the new figures"),
        ({"why_figures_kept": "Consulted."}, "Charges against those in force, if you keep the filed figures"),
    ],
)
def test_ero_sees_the_charges_that_each_choice_would_set(reference, client_as, choice, title):
    case = apply("dso", "yearly-adjustment", 2031, FILED)
    set_level(2031, 2031, "27.1")
    page = client_as("ero").get(reverse("casework:step", args=[case.pk, "approve"]))
    tables = {str(table.title): table for table in page.context["overview"].comparisons}
    approve(case, **choice)
    assert tables[title].movements[-1].now == pytest.approx(decided("dso", "duos_cents_per_kwh.04kv", 2031))


def test_kept_figures_are_the_filed_ones_whatever_has_changed(reference):
    filed_keur = book_of(reference).value("dso", "mar_keur", 2031)
    case = apply("dso", "yearly-adjustment", 2031, FILED)
    edit(reference, {"dso:licence_fee_keur:2033": 1, "mo:unregulated_keur:2034": 1})
    assert changes(case) == []

    edit(reference, {"balance:hicp_pct:2031": 9, "supplier:imports_keur:2031": 1})
    assert sorted(changes(case)) == [
        "ERO's reference scenario has changed: Inflation (HICP) (Energy balance, 2031).",
        "ERO's reference scenario has changed: Public supplier.",
    ]
    approve(case, why_figures_kept="It was consulted on.")
    assert decided("dso", "mar_keur", 2031) == pytest.approx(filed_keur)
    assert changes(case) == []


def test_a_level_that_the_filing_ignored_is_an_error_until_ero_amends_it(reference):
    set_level(2031, 2031, 20)
    case = apply("dso", "yearly-adjustment", 2031, FILED)
    assert [error.code for error in verdict_on(case.latest_version).errors] == ["decision-not-followed"]
    edit(queries.review_of(case.latest_version).allowed, {"dso:dso_loss_allowance_pct:2031": 20})
    assert verdict_on(case.latest_version).errors == []


def test_a_filing_that_recorded_no_versions_is_judged_by_its_day(reference, monkeypatch):
    case = draft("dso", "yearly-adjustment", 2031)
    save_draft(make_user("dso"), case, data={name: v for name, v in case.data.items() if name != "versions"})
    act(make_user("dso"), case, "submit")
    assert changes(case) == []
    set_level(2031, 2031, 20)
    assert changes(case) == ["ERO has approved losses of 20.00% for DSO in 2031."]


@pytest.mark.parametrize("cause", ["margin", "network decision", "import costs"])
def test_a_suppliers_draft_goes_stale_and_its_proposal_follows_the_recalculation(reference, client_as, cause):
    supplier, ero = client_as("supplier"), make_user("ero")
    edit(reference, {"supplier:retail_margin_pct:2031": None})
    set_value(ero, SUPPLIER_VALUES["retail_margin_pct"], Decimal(3), date(2030, 4, 1), "Review")
    case = draft("supplier", "supplier-revenue", 2031)
    proposed = case.data["proposed"]
    if cause == "margin":
        set_value(ero, SUPPLIER_VALUES["retail_margin_pct"], Decimal(2), date(2031, 4, 1), "Review")
    elif cause == "network decision":
        approve(apply("dso", "yearly-adjustment", 2031, FILED, inputs={"dso:unregulated_keur:2031": 1}))
    else:
        costs = start("supplier", "import-costs", 2031)
        save_draft(supplier.user, costs, data=costs.data | {"value_keur": "31000", "basis": "Offers"})
        act(supplier.user, costs, "submit")
        act(ero, costs, "reject", reasons="Dear", data={"value_keur": "30000"})

    with pytest.raises(InputError, match="Calculate it again"):
        act(supplier.user, case, "submit")
    supplier.post(reverse("casework:recalculate", args=[case.pk]))
    act(supplier.user, case, "submit")
    assert case.data["proposed"] != proposed
    assert not any("works out at" in str(finding.message) for finding in case.latest_version.findings)


def test_a_decision_in_force_gets_a_task_for_a_real_change_but_none_for_the_ordinary_year(reference):
    case = apply("dso", "yearly-adjustment", 2031, FILED)
    approve(case)
    outturn = {"dso:last_actual_revenue_keur:2032": 70_000, "dso:asset_value_keur.dso_meters:": 12_000}
    approve(apply("dso", "yearly-adjustment", 2032, date(2032, 1, 6), inputs=outturn))
    edit(reference, {"balance:last_hicp_pct:2033": 5})
    review_released()
    assert not Supersession.objects.exists()

    edit(reference, {"supplier:imports_keur:2031": 40_000})
    review_released()
    assert not Supersession.objects.get().needs_decision

    set_level(2031, 2031, 20)
    review_released()
    task = Supersession.objects.get(result_id=case.latest_version.pk)
    assert task.is_open
    assert "On today's inputs the revenue would be" in str(task.difference)


def test_two_people_edit_one_proposal(reference, client_as):
    dso = client_as("dso")
    case = draft("dso", "yearly-adjustment", 2031)
    url = reverse("reviews:proposal", args=[case.pk])
    typed = {"dso:mar_keur:2031": "90000", "dso:duos_cents_per_kwh.10kv:2031": "1.5"}
    for page in [opened(dso, url, **{key: value}) for key, value in typed.items()]:
        dso.post(url, page)
    case.refresh_from_db()
    assert {key: case.data["proposed"][key] for key in typed} == typed


def test_a_returned_case_keeps_eros_amendments_and_is_filed_again(reference, client_as):
    dso = client_as("dso")
    case = apply("dso", "yearly-adjustment", 2031, FILED)
    edit(queries.review_of(case.latest_version).allowed, {"dso:unregulated_keur:2031": 2400})
    act(make_user("ero"), case, "return", reasons="Look at the rents.")
    [amendment] = queries.amendments(queries.review_of(case.latest_version))
    assert (amendment.before, amendment.after) == (2300, 2400)

    set_level(2031, 2031, 20)
    with pytest.raises(InputError, match="Calculate it again"):
        act(dso.user, case, "submit")
    dso.post(reverse("casework:recalculate", args=[case.pk]))
    act(dso.user, case, "submit")
    approve(case)
    assert decided("dso", "dso_loss_allowance_pct", 2031) == 20


def test_a_period_that_opened_from_outdated_figures_is_stopped_at_the_gate(reference):
    following = scenarios.create(make_user("ero"), "Next", 2035)
    case = apply("dso", "periodic-review", 2035, date(2034, 9, 1))
    edit(reference, {"dso:om_keur:2034": 20_000})
    assert [error.code for error in verdict_on(case.latest_version).errors] == ["opening-outdated"]
    scenarios.recalculate(make_user("ero"), following)
    assert verdict_on(case.latest_version).errors == []
    assert changes(case) == ["ERO's reference scenario has changed: O&M before the period (Distribution)."]
