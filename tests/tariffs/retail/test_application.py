from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.urls import reverse
from django.utils import timezone

from portal.casework.contents import Contents
from portal.casework.models import Case
from portal.casework.operations import act, choose_papers
from portal.casework.queries import public_documents, publishable_documents
from portal.errors import InputError
from portal.parameters.operations import set_value
from tariffs.retail.calc.schedules import Dated
from tariffs.retail.duties import duties
from tariffs.retail.operations.lists import put_in_force, save_forecast, save_tariff
from tariffs.retail.parameters import CAP_BINDS
from tariffs.retail.queries.applications import cost_rows
from tariffs.retail.queries.approved import approved_on
from tariffs.reviews.queries import deadlines
from tests.support import make_user
from tests.tariffs import sector
from tests.tariffs.consumers.support import approved_home, plant
from tests.tariffs.retail.application import COSTS, TARIFF_YEAR, solved_list
from tests.tariffs.retail.support import flat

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
