from datetime import date
from decimal import Decimal

import pytest
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from portal.casework.contents import Contents
from portal.casework.obligations import duties_for
from portal.casework.operations import act
from portal.demonstration import Demo, open_accounts
from portal.errors import InputError
from portal.safeguards.queries import verdict_on
from tariffs.revenue import operations as scenarios
from tariffs.revenue.calc import supplier
from tariffs.revenue.models import Scenario
from tariffs.revenue.queries import inputs_of, tariff_year
from tariffs.reviews import demo, queries
from tariffs.reviews.models import Review
from tariffs.reviews.statement import ApplicationFigures
from tests.support import make_user
from tests.tariffs.sector import apply, book_of, draft, entries, make_reference, noon

ON_TIME, DECIDED = date(2031, 1, 6), date(2031, 3, 3)


@pytest.fixture
def reference(db):
    return make_reference(2030)


def findings(case, day=ON_TIME):
    return [f for f in Contents.of_draft(case, day).findings if f.severity != "info"]


def codes(case, day=ON_TIME):
    return [finding.code for finding in findings(case, day)]


def decide(case, step="approve", on=DECIDED, **data):
    return act(make_user("ero"), case, step, reasons="Because", data=data, now=noon(on))


def charge(name, day):
    return next((row.value for row in queries.in_force(day) if row.name == name), None)


def test_the_demo_finds_what_the_2014_review_found(db):
    today = timezone.localdate()
    open_accounts()
    for step in (demo.applications_of_2014, demo.this_period, demo.next_year, demo.other_procedures):
        step.run(Demo(today))
    kostt, keds = (review.version for review in Review.objects.filter(applied__first_year=2014))
    assert [f.code for f in kostt.findings] == ["allocation-key-unsupported"] * 2
    assert [f.code for f in keds.findings] == ["om-all-variable"]
    assert charge("tuos_110_eur_per_kw_year", date(2014, 4, 1)) == Decimal("12.7325")
    marks = inputs_of(Scenario.objects.get(is_reference=True, first_year=2014)).entries
    assert (marks["transmission:peak_110_mw:2014"].invented, marks["dso:last_om_keur:"].invented) == (
        False,
        True,
    )
    assert queries.supplier_revenue(tariff_year(today)).is_approved
    assert queries.open_consultations(today).count() == 1
    duos = [charge(f"duos_cents_per_kwh.{level}", today) for level in ("35kv", "10kv", "04kv")]
    assert max(duos) == duos[-1]
    assert not any(verdict_on(review.version).errors for review in Review.objects.all())


def test_a_sound_application_has_no_findings_unless_it_is_late(reference):
    case = draft("kostt", "yearly-adjustment", 2031)
    assert codes(case, case.due) == []
    assert codes(case, date(2031, 3, 1)) == ["late-filing"]


@pytest.mark.parametrize(
    ("cents", "code"), [("9", "revenue-over-recovered"), ("1", "revenue-under-recovered")]
)
def test_a_wrong_charge_differs_and_misses_the_revenue(reference, cents, code):
    case = draft("dso", "yearly-adjustment", 2031, proposed={"dso:duos_cents_per_kwh.10kv:2031": cents})
    differs, recovery = findings(case)
    assert (differs.code, recovery.code) == ("figure-differs", code)
    missed = (
        abs(float(cents) - book_of(reference).value("dso", "duos_cents_per_kwh.10kv", 2031)) * 222943 * 10
    )
    assert int(recovery.message.values["amount"].replace(",", "")) == pytest.approx(missed, abs=2000)


def test_an_applicants_own_override_is_found(reference):
    (finding,) = findings(draft("dso", "yearly-adjustment", 2031, inputs={"dso:return_keur:2031": 99999}))
    assert str(finding.message).startswith("Return (Distribution, 2031) is filed as 99,999")


def test_changed_inputs_are_listed_and_those_of_the_whole_period_are_findings(reference, client_as):
    case = draft(
        "dso", "yearly-adjustment", 2031, inputs={"dso:wacc_real_pct:": 9, "dso:licence_fee_keur:2034": 7}
    )
    (finding,) = findings(case)
    assert str(finding.message) == "Real pre-tax WACC (Distribution) is filed as 9, but is set at 7.7."
    assert "Licence fee (Distribution, 2034)" in client_as("dso").get(case.get_absolute_url()).text


def test_missing_inputs_stop_a_submission_without_naming_anothers(reference):
    scenarios.set_entries(make_user("ero"), reference, entries({"mine:unregulated_keur:2031": None}))
    case = draft("dso", "yearly-adjustment", 2031, inputs={"dso:om_fixed_pct:2031": None})
    with pytest.raises(InputError) as refusal:
        act(make_user("dso"), case, "submit")
    assert [str(problem) for problem in refusal.value.problems] == [
        "2031: The input Fixed share of O&M is missing.",
        "ERO's reference scenario is incomplete for: Mine",
    ]


def test_ero_amends_with_reasons_and_its_decision_is_published(reference, client_as):
    ero, dso, key = client_as("ero"), client_as("dso"), "dso:unregulated_keur:2031"
    case = apply("dso", "yearly-adjustment", 2031, ON_TIME, inputs={key: 1000})
    review = queries.review_of(case.latest_version)
    applied = book_of(review.applied).value("dso", "mar_keur", 2031)
    with pytest.raises(InputError, match="reason"):
        scenarios.set_entries(ero.user, review.allowed, entries({key: 1500}))
    scenarios.set_entries(ero.user, review.allowed, entries({key: 1500}), "Rents were higher")
    assert "Rents were higher" in ero.get(case.get_absolute_url()).text
    assert "Rents were higher" not in dso.get(case.get_absolute_url()).text
    assert dso.get(review.allowed.get_absolute_url()).status_code == 404

    decision = decide(case)
    assert "Rents were higher" in dso.get(case.get_absolute_url()).text
    assert charge("mar_keur", date(2031, 3, 31)) is None
    assert float(charge("mar_keur", date(2031, 4, 1))) == pytest.approx(applied - 500, abs=1e-4)
    assert book_of(reference).value("dso", "unregulated_keur", 2031) == 1500
    assert Client().get(decision.pdf_url).content.startswith(b"%PDF")
    rows = Client().get(reverse("api:charges"), {"day": "2032-09-01", "activity": "dso"}).json()["rows"]
    assert [(row["unit"], row["valid_from"]) for row in rows[:3]] == [("€c/kWh", "2031-04-01")] * 3
    assert Client().get(reverse("api:charges"), {"format": "csv"}).text.count("\n") == 5


def test_the_old_charges_hold_until_a_late_decision_and_an_appeal_adds_a_version(reference):
    decide(
        apply("kostt", "yearly-adjustment", 2030, ON_TIME.replace(year=2030), activities=["mo"]),
        on=date(2030, 3, 1),
    )
    old = charge("mar_keur", date(2030, 4, 1))
    case = apply("kostt", "yearly-adjustment", 2031, ON_TIME, activities=["mo"])
    decide(case, on=date(2031, 5, 5))
    new = charge("mar_keur", date(2031, 5, 5))
    assert charge("mar_keur", date(2031, 5, 4)) == old != new

    scenarios.set_entries(make_user("ero"), reference, entries({"mo:unregulated_keur:2032": 33}))
    act(make_user("kostt"), case, "appeal", reasons="Too low", now=noon(date(2031, 6, 1)))
    allowed = queries.review_of(case.latest_version).allowed
    scenarios.set_entries(make_user("ero"), allowed, entries({"mo:unregulated_keur:2031": 0}), "The court")
    decide(case, on=date(2031, 7, 1))
    assert (charge("mar_keur", date(2031, 6, 30)), charge("mar_keur", date(2031, 7, 1))) == (new, new + 20)
    assert [book_of(reference).value("mo", "unregulated_keur", year) for year in (2031, 2032)] == [0, 33]


def test_a_rejection_changes_nothing(reference):
    decide(
        apply("dso", "yearly-adjustment", 2031, ON_TIME, inputs={"dso:unregulated_keur:2031": 1}), "reject"
    )
    assert not queries.approved_figures().exists()
    assert reference.revisions.count() == 1


def test_a_periodic_review_is_decided_only_after_consultation(reference):
    with pytest.raises(InputError, match="first year"):
        draft("licensee", "periodic-review", 2031)
    case = apply("licensee", "periodic-review", 2030, date(2029, 9, 3))
    with pytest.raises(InputError, match="cannot take this step"):
        decide(case, on=date(2029, 10, 1))
    decide(case, "consult", date(2029, 10, 1), closes_on=date(2029, 10, 31))
    with pytest.raises(InputError, match="open until"):
        decide(case, on=date(2029, 10, 31))
    decide(case, on=date(2029, 11, 1))
    assert [row.part for row in queries.in_force(date(2030, 4, 1))] == ["mine", "kosovo_a", "kosovo_b"]


def test_an_appeal_is_no_way_round_the_consultation(reference):
    case = apply("kostt", "periodic-review", 2030, date(2029, 9, 3), activities=["mo"])
    decide(case, "reject", date(2029, 10, 1))
    act(make_user("kostt"), case, "appeal", reasons="Unheard", now=noon(date(2029, 10, 2)))
    with pytest.raises(InputError, match="cannot take this step"):
        decide(case, on=date(2029, 11, 1))


def test_the_suppliers_approved_revenue_outlasts_new_inputs_and_formulas(reference, client_as, monkeypatch):
    assert queries.supplier_revenue(2040) is None
    provisional = queries.supplier_revenue(2031)
    assert not provisional.is_approved
    assert float(provisional.mar_keur) == pytest.approx(
        book_of(reference).value("supplier", "mar_keur", 2031)
    )
    case = apply("supplier", "supplier-revenue", 2031, ON_TIME)
    decide(case)
    scenarios.set_entries(make_user("ero"), reference, entries({"supplier:imports_keur:2031": 1}))
    monkeypatch.setattr(supplier, "interest", lambda s: s.line("interest_pct", 50))
    approved, review = queries.supplier_revenue(2031), queries.review_of(case.latest_version)
    assert (approved.is_approved, approved.mar_keur) == (True, provisional.mar_keur)
    decided = pytest.approx(float(approved.mar_keur))
    assert book_of(review.allowed).value("supplier", "mar_keur", 2031) != decided
    assert (
        ApplicationFigures(case.latest_version.snapshot, review).allowed.value("supplier", "mar_keur", 2031)
        == decided
    )
    rows = client_as("supplier").get(reverse("api:revenue-figures", args=[review.allowed_id])).json()
    assert [row["value"] for row in rows if (row["name"], row["year"]) == ("mar_keur", 2031)] == [decided]


def test_deadlines_count_kosovos_business_days(reference):
    # March 2027 has 23 weekdays, of which Eid (9 March) and Easter Monday (29 March) are holidays.
    assert queries.deadlines("tariff", 2027) == (date(2027, 3, 2), date(2027, 3, 31))
    titles = [str(duty.title) for duty in duties_for(make_user("supplier"), date(2030, 11, 1))]
    assert sum(title.startswith("Annual update") and "2031" in title for title in titles) >= 3


def test_a_bad_day_is_refused(db):
    assert Client().get(reverse("reviews:charges"), {"day": "soon"}).status_code == 400
    assert Client().get(reverse("api:charges"), {"day": "soon"}).status_code == 400
