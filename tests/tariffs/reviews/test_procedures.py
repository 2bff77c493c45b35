from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from portal.casework import filing
from portal.casework.kinds import NewFile
from portal.casework.models import Case
from portal.casework.operations import act, save_draft
from portal.errors import InputError
from portal.jobs.models import Job
from portal.parameters.operations import set_value
from portal.parameters.queries import value_on
from tariffs.revenue.operations import change
from tariffs.revenue.parameters import SUPPLIER_VALUES
from tariffs.revenue.queries import inputs_of, tariff_year, year_start
from tariffs.reviews import queries
from tariffs.reviews.models import Comment
from tariffs.reviews.parameters import MATERIALITY
from tests.tariffs.sector import apply, book_of, draft, make_reference, noon, start

TODAY = timezone.localdate()


@pytest.fixture
def year(db):
    return tariff_year(TODAY)


@pytest.fixture
def reference(year):
    return make_reference(year)


def propose(client, case, values):
    response = client.post(reverse("reviews:proposal", args=[case.pk]), values)
    case.refresh_from_db()
    return response


def step(client, case, name, **values):
    case.refresh_from_db()
    sent = {"seen": case.revision, "reasons": "Because"} | values
    response = client.post(reverse("casework:step", args=[case.pk, name]), sent)
    case.refresh_from_db()
    return response


def codes(case):
    return [f.code for f in case.latest_version.findings if f.severity != "info" and f.code != "late-filing"]


def test_a_refusal_of_import_costs_sets_eros_own_value(reference, year, client_as):
    supplier, ero = client_as("supplier"), client_as("ero")
    case = start("supplier", "import-costs", year + 1)
    propose(supplier, case, {"value_keur": "31 000", "basis": "Offers"})
    step(supplier, case, "submit")
    assert (codes(case), case.due) == (["no-evidence"], queries.deadlines("imports", year + 1).decide_by)
    assert "required" in step(ero, case, "reject").text
    step(ero, case, "reject", value_keur="30000,5")
    assert book_of(reference).value("supplier", "imports_keur", year + 1) == 30000.5
    assert Client().get(case.entries.last().pdf_url).status_code == 200

    later = draft(
        "supplier", "supplier-revenue", year + 1, inputs={f"supplier:imports_keur:{year + 1}": 31000}
    )
    assert "is filed as 31,000, but is set at 30,000.5" in supplier.get(later.get_absolute_url()).text


def test_approved_retail_costs_enter_the_model(reference, year, client_as):
    case = start("supplier", "retail-costs", year + 1)
    propose(client_as("supplier"), case, {"value_keur": "7000", "basis": "Staff"})
    step(client_as("supplier"), case, "submit")
    step(client_as("ero"), case, "approve")
    assert book_of(reference).value("supplier", "retail_operating_keur", year + 1) == 7000


def test_an_input_values_review_publishes_its_papers_and_sets_dated_values(reference, year, client_as):
    supplier, ero, margin = client_as("supplier"), client_as("ero"), SUPPLIER_VALUES["retail_margin_pct"]
    ero.post(
        reverse("reviews:start", args=["input-values-review"]), {"year": year + 1, "parts": ["supplier"]}
    )
    case = Case.objects.get(organisation=supplier.user.organisation)
    assert "at most 99" in propose(supplier, case, {"tariffs.bad_debt_pct": "100"}).text
    propose(
        supplier, case, {margin.key: "3.5"} | {f"item_{n}": "study.txt" for n in (1, 2, 3, 4, 5, 6, 7, 8, 11)}
    )
    save_draft(supplier.user, case, attach=[NewFile("study.txt", b"a"), NewFile("contracts.txt", b"b", True)])
    step(supplier, case, "submit")
    assert codes(case) == ["proposal-incomplete"]
    assert "Choose the papers to publish" in ero.get("/desk/").text
    ero.post(f"/cases/{case.pk}/papers/", {"papers": case.draft_documents.get(name="study.txt").pk})
    assert "Choose the papers to publish" not in ero.get("/desk/").text
    page = Client().get(queries.consultation_of(case).get_absolute_url()).text
    assert ("study.txt" in page, "contracts.txt" in page, "Send a comment" in page) == (True, False, False)

    step(ero, case, "consult", closes_on=TODAY + timedelta(days=9), **{margin.key: "2.5"})
    assert 'value="2.5"' in ero.get(reverse("casework:step", args=[case.pk, "approve"])).text
    act(
        ero.user,
        case,
        "approve",
        reasons="Final",
        data={margin.key: "2.75"},
        now=noon(TODAY + timedelta(days=10)),
    )
    assert value_on(margin, year_start(year + 1)) == Decimal("2.75")
    with pytest.raises(InputError, match="Three months"):
        start(
            "supplier",
            "extraordinary-review",
            year,
            description="Flood",
            now=noon(TODAY + timedelta(days=97)),
        )
    start(
        "supplier", "extraordinary-review", year, description="Flood", now=noon(TODAY + timedelta(days=103))
    )


def event(number, day, cost):
    fields = {"description": "Flood", "kind": "force-majeure", "day": day, "cost_change_keur": cost}
    return {
        f"{name}_{number}": v for name, v in (fields | {"revenue_change_keur": 0, "qualifies": "on"}).items()
    }


def test_events_count_together_and_the_adjustment_is_spread(reference, year, client_as):
    dso, ero, first_day = client_as("dso"), client_as("ero"), year_start(year)
    before = book_of(reference).value("dso", "mar_keur", year)
    case = start("ero", "extraordinary-review", year, ["dso"], description="Floods")
    assert (case.state, case.organisation) == ("draft", dso.user.organisation)
    assert 26 <= (case.due - TODAY).days <= 38
    filing = {"last_revenue_keur": 80000, "spread_years": 2} | event(1, first_day, 3000)
    assert "must lie in" in propose(dso, case, filing | {"day_1": date(2001, 1, 1)}).text
    propose(dso, case, filing)
    assert "does not exceed" in dso.get(case.get_absolute_url()).text
    propose(dso, case, filing | event(2, first_day, 2000))
    step(dso, case, "submit")
    assert codes(case) == []
    step(ero, case, "approve")
    assert [book_of(reference).value("dso", "adjustment_keur", year + n) for n in range(3)] == [2500, 2500, 0]
    assert float(queries.in_force(TODAY)[-1].value) == pytest.approx(before + 2500)

    step(dso, case, "appeal")
    step(ero, case, "return")
    propose(dso, case, filing | event(2, first_day, 3000) | {"spread_years": 1})
    step(dso, case, "submit")
    step(ero, case, "approve")
    assert [book_of(reference).value("dso", "adjustment_keur", year + n) for n in range(2)] == [6000, 0]


@pytest.mark.parametrize(("choice", "adjustment_keur"), [("take_new_figures", 3000), ("why_figures_kept", 0)])
def test_an_extraordinary_review_can_take_a_new_threshold(
    reference, year, client_as, choice, adjustment_keur
):
    """3,000 is below 5% of 80,000, and above 2%."""
    dso = client_as("dso")
    ero = client_as("ero")
    case = start("dso", "extraordinary-review", year, description="Floods")
    propose(dso, case, {"last_revenue_keur": 80000, "spread_years": 1} | event(1, year_start(year), 3000))
    step(dso, case, "submit")
    set_value(ero.user, MATERIALITY, Decimal(2), year_start(year), "Agreed.")

    table = ero.get(reverse("casework:step", args=[case.pk, "approve"])).context["new_figures"]
    moved = {row.label: (row.before, row.now) for row in table.movements if row.change}
    assert moved["Materiality threshold (€000)"] == (4000, 1600)
    step(ero, case, "approve", **{choice: "on"})
    assert case.state == "approved"
    assert book_of(reference).value("dso", "adjustment_keur", year) == adjustment_keur

    # Approved anew on appeal, it neither doubles nor falls back to the filed figures.
    step(dso, case, "appeal")
    step(ero, case, "approve")
    assert case.state == "approved"
    assert book_of(reference).value("dso", "adjustment_keur", year) == adjustment_keur


def test_a_substitution_can_take_the_plan_as_it_is_today(reference, year, client_as):
    dso = client_as("dso")
    ero = client_as("ero")
    case = start("dso", "project-substitution", year + 1, project="dso_project3")
    project = {
        "name": "Cables",
        "asset_class": "lines",
        "value_keur": "900",
        "years": "40",
        "benefit": "Safer",
    }
    propose(dso, case, project | {"service_date": year_start(year + 2), "net_benefit_keur": "3000"})
    step(dso, case, "submit")
    assert codes(case) == []

    [old] = [asset for asset in inputs_of(reference).assets if asset.key == "dso_project3"]
    better = old.model_copy(update={"name": "Town substations", "net_benefit_keur": Decimal(3500)})
    change(ero.user, reference, lambda sector: sector.with_asset(better))
    assert "has a lower net benefit" in ero.get(reverse("casework:step", args=[case.pk, "approve"])).text
    step(ero, case, "approve", take_new_figures="on")
    assert "replaces “Town substations”" in str(case.entries.last().instrument.points[-1])


def test_a_substitution_takes_effect_next_year(reference, year, client_as):
    dso, before = client_as("dso"), book_of(reference)
    assert (
        client_as("kostt")
        .post(reverse("reviews:substitute", args=[reference.pk, "dso_project1"]))
        .status_code
        == 404
    )
    dso.post(reverse("reviews:substitute", args=[reference.pk, "dso_project1"]))
    case = Case.objects.get()
    project = {
        "name": "Cables",
        "asset_class": "lines",
        "value_keur": "15000",
        "years": "40",
        "benefit": "Fewer faults",
    }
    propose(dso, case, project | {"service_date": year_start(year), "net_benefit_keur": "4000"})
    step(dso, case, "submit")
    assert codes(case) == ["lower-benefit"]
    step(client_as("ero"), case, "approve")
    after = book_of(reference)
    assert after.value("dso", "mar_keur", year) == before.value("dso", "mar_keur", year)
    assert after.value("dso", "investment_keur", year + 1) == 12000 + 15000
    assert after.value("dso", "asset_closing_keur.dso_project1", year + 1) is None
    assert inputs_of(reference).assets[-1].service_date == year_start(year + 1)
    assert "Conversion from 10 to 20 kV" in dso.get(case.get_absolute_url()).text
    assert dso.get(reverse("reviews:reviews")).status_code == 200
    assert "Substituted" in dso.get(reverse("reviews:plan")).text


def test_comments_are_moderated_and_limited(reference, year, client_as):
    ero, visitor = client_as("ero"), Client()
    case = apply("dso", "yearly-adjustment", year + 1, TODAY)
    workbook = case.latest_version.documents.get(name="model.xlsx")
    assert "after today" in step(ero, case, "consult", closes_on=TODAY).text
    study = SimpleUploadedFile("study.txt", b"A study.")
    step(ero, case, "consult", closes_on=TODAY + timedelta(days=9), attachments=study)
    assert [document.name for document in case.entries.last().documents.all()] == ["study.txt"]
    assert Job.objects.filter(kind=filing.KIND, status=Job.Status.DONE).count() == 1
    consultation = queries.consultation_of(case)
    page = consultation.get_absolute_url()
    assert visitor.get(consultation.papers.get().get_absolute_url()).content.startswith(b"%PDF")
    assert visitor.get(workbook.get_absolute_url()).status_code == 404

    comment = {"author": "A reader", "email": "reader@test.example", "text": "<i>Too dear</i>"}
    answers = [visitor.post(page, comment) for _ in range(6)]
    assert [answer.status_code for answer in answers] == [302] * 5 + [429]
    assert "Too dear" in answers[-1].text, "what was typed is kept"
    assert "Too dear" not in visitor.get(page).text
    assert "Moderate public comments (5)" in ero.get(reverse("desk")).text
    moderate = reverse("reviews:moderate", args=[Comment.objects.first().pk])
    assert "Give your reasons" in ero.post(moderate, {"state": "withheld"}).text
    ero.post(moderate, {"state": "published", "response": "Noted"})
    shown = visitor.get(page).text
    assert (shown.count("&lt;i&gt;Too dear"), "reader@" in shown) == (1, False)

    consultation.closes_on = consultation.opens_on = TODAY - timedelta(days=1)
    consultation.save()
    assert "is closed" in visitor.post(page, comment, REMOTE_ADDR="127.0.0.2").text
