"""Scenarios over time: edited by two people, stale, moved, promoted and deleted."""

import pytest
from django.urls import reverse

from portal.audit.models import AuditEntry
from portal.errors import InputError
from portal.safeguards.queries import changes_under
from tariffs.revenue import operations, queries
from tariffs.revenue.calc.sector import calculate
from tariffs.revenue.example import invented_sector
from tariffs.revenue.models import Scenario
from tests.losses.support import set_level
from tests.safeguards.support import opened
from tests.support import make_user
from tests.tariffs.sector import book_of, entries, make_reference, start


@pytest.fixture
def reference(db):
    return make_reference(2030)


def url(name, scenario, *args):
    return reverse(f"revenue:{name}", args=[scenario.pk, *args])


def test_two_people_edit_one_grid_and_one_asset(reference, client_as):
    ero = client_as("ero")
    grid = url("inputs", reference, "mo")
    income, fee = "mo:unregulated_keur:2030", "mo:licence_fee_keur:2031"
    pages = [opened(ero, grid, **typed) for typed in ({income: "21"}, {fee: "2"}, {income: "22"})]
    answers = [ero.post(grid, page) for page in pages]
    assert "Someone changed this to “21”" in answers[-1].text
    assert [book_of(reference).value(*key) for key in entries({income: 0, fee: 0})] == [21, 2]

    asset = url("asset", reference, "mo", "mo_it")
    for page in [opened(ero, asset, **typed) for typed in ({"value_keur": "160"}, {"years": "5"})]:
        ero.post(asset, page)
    assert book_of(reference).value("mo", "depreciation_keur", 2030) == pytest.approx(160 * 1.018 / 5)


def test_history_and_audit_name_the_figure_its_old_value_and_the_reason(reference, client_as):
    ero = client_as("ero")
    operations.set_entries(ero.user, reference, entries({"dso:unregulated_keur:2031": 2500}), "Rents")
    [edit] = ero.get(url("history", reference)).context["rows"][0][1]
    assert (str(edit.label), edit.before, edit.after) == (
        "Unregulated income (Distribution, 2031)",
        "2300",
        "2500",
    )
    audited = AuditEntry.objects.get(code="revenue.figure").data
    assert (audited["before"], audited["reason"]) == ("2300", "Rents")
    assert client_as("dso").get(url("history", reference)).status_code == 404


def test_an_override_and_its_end_name_the_value_that_the_formula_gave(reference, client_as):
    ero = client_as("ero")
    operations.set_entries(ero.user, reference, entries({"mo:om_keur:2030": 200}), "Benchmark")
    operations.set_entries(ero.user, reference, entries({"mo:last_om_keur:": 100}))
    operations.set_entries(ero.user, reference, entries({"mo:om_keur:2030": None}))

    ended, _input, overridden, _first = (
        edits for _revision, edits in ero.get(url("history", reference)).context["rows"]
    )
    # 210 and 100, each × 1.018 × 0.985.
    assert (str(overridden[0].before), overridden[0].after) == ("210.5733 (automatic)", "200")
    assert (ended[0].before, str(ended[0].after)) == ("200", "100.273 (automatic)")
    assert "from 210.5733 (automatic) to 200. Benchmark" in ero.get("/audit/").text


def test_the_trail_names_a_trials_figures_to_its_owner_alone(reference, client_as):
    readers = {role: client_as(role) for role in ("dso", "ero", "admin")}
    for role, income_keur in (("dso", 2511), ("ero", 2522)):
        trial = operations.copy(readers[role].user, reference, "Trial")
        operations.set_entries(readers[role].user, trial, entries({"dso:unregulated_keur:2031": income_keur}))

    def figures_read_by(role):
        page = readers[role].get("/audit/", {"q": "revenue"}).text
        return [keur for keur in (2511, 2522) if f"from 2300 to {keur}" in page]

    assert [figures_read_by(role) for role in readers] == [[2511], [2522], []]


def test_a_scenario_notices_a_new_loss_level_and_takes_it(reference, client_as):
    ero = client_as("ero")
    set_level(2033, 2034, 20)
    assert "approved losses of 20.00% for DSO in 2033" in ero.get(reference.get_absolute_url()).text
    ero.post(url("recalculate", reference))
    assert [book_of(reference).value("dso", "dso_loss_allowance_pct", year) for year in (2032, 2033)] == [
        28.6,
        20,
    ]
    assert changes_under(reference) == []


def test_a_scenario_of_the_first_release_keeps_its_figures_until_it_is_calculated_again(reference):
    ero = make_user("ero")
    typed = {
        "dso:last_mar_keur:2031": 90_000,
        "dso:last_actual_revenue_keur:2031": 1,
        "balance:hicp_pct:2031": 9,
    }
    stored = invented_sector(2030).with_entries(entries(typed))
    reference.revisions.create(user=ero, inputs=stored.to_json(), code_version="0.1.0")
    shown = {key: cell.value for key, cell in calculate(stored).cells.items()}
    assert {key: cell.value for key, cell in book_of(reference).cells.items()} == shown
    assert len(changes_under(reference)) == 1

    operations.recalculate(ero, reference)
    book = book_of(reference)
    assert "not-typed" in [finding.code for finding in book.findings_in(["dso"])]
    assert book.value("dso", "opening_base_keur", 2031) == shown["dso", "opening_base_keur", 2031]


def test_the_next_period_notices_when_the_last_closes_differently(reference):
    ero = make_user("ero")
    following = operations.create(ero, "Next", 2035)
    assert changes_under(following) == []
    operations.set_entries(ero, reference, entries({"mo:om_keur:2034": 500}), "Benchmark")
    assert len(changes_under(following)) == 1
    operations.recalculate(ero, following)
    assert book_of(following).value("mo", "last_om_keur") == 500
    assert changes_under(following) == []


def test_a_first_trial_can_be_moved_replaced_and_deleted(reference, client_as):
    ero = client_as("ero")
    first_keur = book_of(reference).value("dso", "mar_keur", 2030)
    page = url("settings", reference)
    ero.post(page, opened(ero, page, first_year="2034", year_count="2"))
    assert book_of(reference).value("dso", "mar_keur", 2034) == pytest.approx(first_keur)
    assert queries.find_reference(2030) is None

    trial = operations.copy(ero.user, reference, "Better")
    ero.post(url("promote", trial), {"reason": "The first was a trial."})
    assert queries.reference_for(2035) == trial
    ero.post(url("delete", reference))
    assert ero.get(reference.get_absolute_url()).status_code == 404


def test_a_reference_with_cases_stays_and_takes_a_promoted_trials_inputs(reference):
    ero = make_user("ero")
    trial = operations.copy(ero, reference, "Dearer")
    operations.set_entries(ero, trial, entries({"supplier:imports_keur:2031": 40_000}))
    case = start("dso", "yearly-adjustment", 2031)
    for user, scenario in (
        (ero, reference),
        (make_user("dso"), Scenario.objects.get(pk=case.data["scenario"])),
    ):
        with pytest.raises(InputError, match="cannot be deleted"):
            operations.delete(user, scenario)
    with pytest.raises(InputError, match="years cannot be changed"):
        operations.configure(ero, reference, "Moved", first_year=2040)

    assert operations.promote(ero, trial, "Prices rose.") == reference
    assert book_of(reference).value("supplier", "imports_keur", 2031) == 40_000


def test_an_empty_grid_has_no_errors_and_a_value_carries_on(db, client_as):
    ero = client_as("ero")
    scenario = operations.create(ero.user, "Empty", 2030)
    assert "is-invalid" not in ero.get(url("inputs", scenario, "dso")).text
    typed = {
        "dso:licence_fee_keur:2030": 5,
        "dso:licence_fee_keur:2033": 7,
        "dso:other_pass_through_keur:2030": 9,
        "dso:om_keur:2030": 100,
    }
    operations.set_entries(ero.user, scenario, entries(typed), "Known")
    book = book_of(scenario)
    assert [book.value("dso", "licence_fee_keur", year) for year in scenario.years] == [5, 5, 5, 7, 7]
    assert (book.value("dso", "other_pass_through_keur", 2031), book.value("dso", "om_keur", 2031)) == (
        0,
        None,
    )


def test_the_sensitivity_of_one_activity_moves_no_other(reference, client_as):
    *_others, tornado = client_as("ero").get(url("explain", reference, "supplier")).context["charts"]
    assert "Real pre-tax WACC" not in tornado.figure.data[0].y


def test_a_disposal_leaves_the_closing_base_and_earns_no_more():
    """The market operator's one asset is worth 150 with four years left. Inflation is 1.8%, and WACC 7.7%."""
    book = calculate(invented_sector(2030).with_entries(entries({"mo:asset_disposal_keur.mo_it:2030": 30})))
    closing_keur = 152.7 - 152.7 / 4 - 30
    assert book.value("mo", "closing_base_keur", 2030) == pytest.approx(closing_keur)
    assert book.value("mo", "class_base_keur.it", 2030) == pytest.approx(closing_keur)
    assert book.value("mo", "return_keur", 2030) == pytest.approx(0.077 * (152.7 + closing_keur) / 2)
    assert book.value("mo", "opening_base_keur", 2031) == pytest.approx(closing_keur * 1.018)
