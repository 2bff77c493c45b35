from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.urls import reverse
from django.utils import timezone

from portal.audit.models import AuditEntry
from portal.casework.contents import Contents
from portal.casework.models import Case
from portal.casework.operations import act, choose_papers
from portal.casework.queries import public_documents, publishable_documents
from portal.errors import InputError
from portal.jobs.models import Job
from portal.parameters.operations import set_value
from portal.safeguards.models import Supersession
from portal.safeguards.operations import review_released
from tariffs.retail.calc.revenue import revenue_by_group
from tariffs.retail.calc.schedules import Dated, price_lines, with_prices
from tariffs.retail.duties import duties
from tariffs.retail.operations.impacts import start_impact
from tariffs.retail.operations.lists import create_list, publish, put_in_force, save_forecast, save_tariff
from tariffs.retail.parameters import CAP_BINDS
from tariffs.retail.queries.applications import allowed_revenue, cost_rows
from tariffs.retail.queries.approved import approved_on
from tariffs.revenue.operations import set_entries
from tariffs.reviews.queries import deadlines, review_of
from tests.clp.support import done
from tests.safeguards.support import colleague, opened, require_second_person
from tests.support import make_user
from tests.tariffs import sector
from tests.tariffs.consumers.support import approved_home, plant
from tests.tariffs.retail.application import COSTS, TARIFF_YEAR, solved_list
from tests.tariffs.retail.support import flat, household

pytestmark = pytest.mark.django_db
TODAY = timezone.localdate()


@pytest.fixture
def draft(client_as):
    plant(), approved_home(), sector.make_reference(TARIFF_YEAR)
    put_in_force(make_user("ero"), [Dated(group, date(2022, 2, 9), flat(0.02)) for group in (4, 5)], "Old")
    price_list = solved_list()
    client_as("supplier").post(reverse("retail:apply", args=[price_list.pk]), COSTS)
    return Case.objects.get(), price_list


def findings(case):
    return {finding.code: finding for finding in Contents.of_draft(case, TODAY).findings}


def test_from_filing_through_consultation_to_a_late_approval(draft, client, client_as):
    (case, price_list), ero, supplier = draft, client_as("ero"), make_user("supplier")
    assert case.due == deadlines("tariff", TARIFF_YEAR).file_by
    assert [duty.due for duty in duties(date(TARIFF_YEAR, 1, 1))] == [case.due]
    assert findings(case)["price-cap"].severity == "info"
    act(supplier, case, "submit")
    filed = price_list.tariffs
    save_tariff(price_list, Dated(5, price_list.starts, flat(9)), 1)
    assert "Above the cap" in ero.get(case.get_absolute_url()).text
    assert ero.get(price_list.impacts.first().get_absolute_url()).status_code == 200
    assert "Proposed tariff" not in client.get(reverse("retail:calculator")).text

    act(ero.user, case, "consult", reasons="Views?", data={"closes_on": TODAY + timedelta(days=5)})
    for name in ("calculator", "tariffs"):
        assert "Proposed tariff" in client.get(reverse(f"retail:{name}")).text
    choose_papers(ero.user, case, publishable_documents(case))
    assert [document.name for document in public_documents(case)] == ["proposal.pdf"]
    # The three shops are too few, and the homes' figures would give theirs away.
    assert [len(cost_rows(case.latest_version.snapshot, public=p)) for p in (False, True)] == [2, 0]

    late = price_list.starts + timedelta(days=9)
    with pytest.raises(InputError, match="allowed revenue first"):
        act(ero.user, case, "approve", reasons="Yes.", now=sector.noon(late))
    act(ero.user, sector.apply("supplier", "supplier-revenue", TARIFF_YEAR, TODAY), "approve", reasons="Yes.")
    decision = act(ero.user, case, "approve", reasons="Yes.", now=sector.noon(late))
    assert [row.dated.tariff for row in approved_on(late - timedelta(days=1))] == [flat(0.02)] * 2
    assert [row.dated.tariff for row in approved_on(late)] == [dated.tariff for dated in filed]
    assert client.get(decision.pdf_url).content.startswith(b"%PDF")

    # An appeal that is settled in the next year leaves that year's prices alone.
    next_year = price_list.starts.replace(year=TARIFF_YEAR + 1)
    put_in_force(ero.user, [Dated(5, next_year, flat(0.3))], "Next year's")
    settled = next_year + timedelta(days=30)
    act(supplier, case, "appeal", reasons="No.", now=sector.noon(late))
    act(ero.user, case, "approve", reasons="Yes.", now=sector.noon(settled))
    assert [row.dated.tariff for row in approved_on(settled)] == [filed[0].tariff, flat(0.3)]


def test_what_stops_a_filing(draft, client_as):
    (case, price_list), supplier = draft, make_user("supplier")
    set_value(make_user("ero"), CAP_BINDS, Decimal(1), date(2020, 1, 1), "Binding.")
    with pytest.raises(InputError, match="above the cap of 15%"):
        act(supplier, case, "submit")
    save_forecast(price_list, {})
    assert findings(case)["revenue-mismatch"].severity == "error"
    assert "sales-mismatch" in findings(case)
    save_tariff(price_list, Dated(5, price_list.starts, flat(9)), 1)
    assert "Work out the impact" in client_as("supplier").get(case.get_absolute_url()).text


def approve_revenue(**inputs):
    case = sector.apply("supplier", "supplier-revenue", TARIFF_YEAR, TODAY, inputs=inputs)
    act(make_user("ero"), case, "approve", reasons="Yes.")
    return case


def revenue_in_force_eur(case):
    given = case.latest_version.snapshot["inputs"]
    tariffs = [row.dated for row in approved_on(date.fromisoformat(given["starts"]))]
    return sum(revenue_by_group(tariffs, given["determinants"]).values())


def test_prices_follow_a_revenue_that_was_cut_after_the_filing(draft, client_as):
    (case, price_list), ero = draft, client_as("ero")
    act(make_user("supplier"), case, "submit")
    cheaper_imports = {f"supplier:imports_keur:{TARIFF_YEAR}": 20_000}
    revenue_case = approve_revenue(**cheaper_imports)
    assert "The allowed revenue is now" in ero.get(reverse("casework:step", args=[case.pk, "approve"])).text
    with pytest.raises(InputError, match="miss the allowed revenue"):
        act(ero.user, case, "approve", reasons="Yes.", why_figures_kept="No time.")

    decision = act(ero.user, case, "approve", reasons="Yes.", take_new_figures=True)
    allowed_eur = float(1000 * allowed_revenue(price_list.starts).mar_keur)
    assert revenue_in_force_eur(case) == pytest.approx(allowed_eur, rel=1e-4)
    assert ero.get(decision.pdf_url).content.startswith(b"%PDF")

    act(make_user("supplier"), revenue_case, "appeal", reasons="Too low.")
    dearer_imports = sector.entries({f"supplier:imports_keur:{TARIFF_YEAR}": 29_000})
    set_entries(ero.user, review_of(revenue_case.latest_version).allowed, dearer_imports, "The court.")
    act(ero.user, revenue_case, "approve", reasons="The court.")
    review_released()
    assert "miss the allowed revenue by -" in str(
        Supersession.objects.get(result_id=case.latest_version.pk).difference
    )


def test_ero_sets_its_own_prices(draft, client_as):
    (case, price_list), ero = draft, client_as("ero")
    act(make_user("supplier"), case, "submit")
    approve_revenue()
    dearer_fixed = [
        replace(d, tariff=with_prices(d.tariff, {("fixed_eur",): Decimal("1.75")}))
        for d in price_list.tariffs
    ]
    own = create_list(ero.user, "ERO's", price_list.starts, dearer_fixed)
    url = reverse("casework:step", args=[case.pk, "set-prices"])
    ero.post(url, opened(ero, url, own_prices=own.pk, reasons="Fixed costs are higher."))
    assert [row.dated for row in approved_on(price_list.starts)] == dearer_fixed
    assert ero.get(case.get_absolute_url()).status_code == 200


def test_a_draft_is_stale_when_the_tariffs_before_it_change(draft):
    case, _price_list = draft
    put_in_force(make_user("ero"), [Dated(5, date(2023, 1, 1), flat(0.03))], "Newer")
    with pytest.raises(InputError, match="Calculate it again"):
        act(make_user("supplier"), case, "submit")


def test_a_published_list_needs_a_second_person_and_a_reason_for_a_slip(client_as):
    ero = client_as("ero")
    require_second_person()
    put_in_force(ero.user, [Dated(5, date(2022, 2, 9), flat(0.07))], "Old")
    price_list = create_list(ero.user, "New", date(2025, 5, 1), [Dated(5, date(2025, 5, 1), flat(0.8))])
    url = reverse("retail:publish", args=[price_list.pk])
    assert "moves by +1,043%" in ero.post(url, opened(ero, url, decision="V_1")).text

    save_tariff(price_list, Dated(5, price_list.starts, flat(0.08)), 0, user=ero.user)
    ero.post(url, opened(ero, url, decision="V_1"))
    assert approved_on(TODAY)[0].decision == "Old"
    publish(colleague("ero"), price_list, "V_1")
    assert approved_on(TODAY)[0].dated.tariff == flat(0.08)
    assert AuditEntry.objects.get(code="retail.tariff-saved").user == ero.user


def test_an_application_rests_on_typed_determinants_without_any_meter(client_as):
    supplier = client_as("supplier")
    sector.make_reference(TARIFF_YEAR)
    starts = date(TARIFF_YEAR, 4, 1)
    price_list = create_list(
        supplier.user, "Typed", starts, [Dated(5, starts, household()), Dated(9, starts, flat(0.04))]
    )
    with pytest.raises(InputError, match="has no forecast"):
        start_impact(supplier.user, price_list, date(2024, 1, 1), typed_only=True)

    typed = {
        dated.key(line): 6e6 if line.component == "fixed" else 8e8
        for dated in price_list.tariffs
        for line in price_lines(dated.tariff)
    }
    save_forecast(price_list, typed)
    done(start_impact(supplier.user, price_list, date(2024, 1, 1), typed_only=True))
    homes, industry = price_list.impacts.get().groups
    assert (homes["customers"], homes["kwh"], industry["new_eur"]) == pytest.approx((500_000, 3.2e9, 32e6))
    # Both periods sell the same energy, in the day's 15 hours and in the night's 9.
    assert homes["cell_kwh"][0] / homes["cell_kwh"][12] == pytest.approx(15 / 9)

    url = reverse("retail:solver", args=[price_list.pk])
    supplier.post(url, opened(supplier, url, apply="1"))
    done(Job.objects.latest("pk"))
    assert supplier.get(price_list.impacts.first().get_absolute_url()).status_code == 200
    supplier.post(
        reverse("retail:apply", args=[price_list.pk]), COSTS | {"customer_weight_9": 9, "loss_pct_9": 1}
    )
    case = Case.objects.get()
    act(supplier.user, case, "submit")
    approve_revenue()
    act(make_user("ero"), case, "approve", reasons="Yes.")
    assert [row.group for row in approved_on(starts)] == [5, 9]
