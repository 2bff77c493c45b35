"""Where each euro of a bill goes. The expected values are worked by hand."""

from datetime import date
from decimal import Decimal

import pytest
from django.utils import timezone
from hypothesis import given
from hypothesis import strategies as st

from portal.casework.models import Entry
from tariffs.retail.calc.bills import Statement
from tariffs.retail.calc.destinations import revenue_shares, split_bill
from tariffs.retail.calc.schedules import Dated
from tariffs.retail.operations.lists import put_in_force
from tariffs.revenue.calc.expression import Key
from tariffs.revenue.models import Determination
from tests.support import make_user
from tests.tariffs.retail.support import household
from tests.tariffs.sector import start

# The costs add up to 1,000. A fifth of the networks' 500 is paid by customers on free prices.
SUPPLIER = {
    "mar_keur": 930,
    "krev_keur": -70,
    "allowed_wholesale_keur": 500,
    "network_charges_keur.transmission": 80,
    "network_charges_keur.so": 15,
    "network_charges_keur.mo": 5,
    "network_charges_keur.dso": 400,
    "unregulated_charges_keur": 100,
    "allowed_retail_keur": 40,
    "allowed_working_capital_keur": 10,
    "allowed_margin_keur": 15,
    "licence_fee_keur": 1,
    "other_income_keur": 6,
    "bad_debt_keur": 40,
}
DSO = {"mar_keur": 400, "loss_costs_keur": 150}
SHARES = {
    "energy": 0.5,
    "transmission": 0.08,
    "distribution": 0.2,
    "losses": 0.12,
    "supply": 0.06,
    "bad_debt": 0.04,
}


def test_the_shares_are_those_of_the_costs_in_the_suppliers_revenue():
    assert revenue_shares({"supplier": SUPPLIER, "dso": DSO}) == pytest.approx(SHARES)
    assert revenue_shares({"supplier": SUPPLIER})["distribution"] == pytest.approx(0.32)


def test_recorded_totals_leave_energy_and_supply_together():
    totals = {"supplier": {"mar_keur": 1000}, "dso": {"mar_keur": 300}, "transmission": {"mar_keur": 100}}
    expected = {"energy_and_supply": 0.6, "transmission": 0.1, "distribution": 0.3}
    assert revenue_shares(totals) == pytest.approx(expected)
    # A revenue that is not decided is not zero, and networks cannot take more than all.
    assert revenue_shares({"supplier": {"mar_keur": 1000}, "dso": {"mar_keur": 300}}) == {}
    assert revenue_shares(totals | {"supplier": {"mar_keur": 350}}) == {}


@given(st.integers(1, 10**9), st.integers(0, 10**8), st.lists(st.floats(0.001, 1e6), min_size=1, max_size=6))
def test_the_parts_add_up_to_the_bill_and_to_a_euro(net_cents, vat_cents, weights):
    statement = Statement([], Decimal(net_cents) / 100, Decimal(vat_cents) / 100)
    shares = {name: weight / sum(weights) for name, weight in zip(SHARES, weights, strict=False)}
    parts = split_bill(statement, shares)
    assert sum(part.eur for part in parts) == statement.total_eur
    assert sum(part.cents_of_euro for part in parts) == 100
    for part, share in zip(parts, shares.values(), strict=False):
        assert float(part.eur) == pytest.approx(share * net_cents / 100, abs=0.01)


def test_a_bill_that_pays_the_customer_is_not_divided():
    assert split_bill(Statement([], Decimal("-3.00"), Decimal("-0.24")), SHARES) == []


def determine(part, year, figures):
    by_key = {str(Key(part, name, year)): keur for name, keur in figures.items()}
    decision = Entry.objects.last()
    Determination.objects.create(
        decision=decision, part=part, year=year, valid_from=date(year, 4, 1), figures=by_key
    )


@pytest.mark.django_db
def test_a_household_sees_its_prices_and_then_where_its_bill_goes(client):
    assert "Household prices will stand here" in client.get("/").text
    put_in_force(make_user("ero"), [Dated(5, date(2022, 2, 9), household())], "Old")
    home = client.get("/").text
    assert all(text in home for text in ("<strong>6.75</strong>", "22:00–07:00", "12.52 c/kWh"))
    assert "Where each euro goes" not in home

    make_user("dso")
    start("ero", "recorded-determination", 2024, ["dso"])
    determine("dso", 2024, DSO)
    determine("supplier", 2024, SUPPLIER)
    determine("supplier", timezone.localdate().year + 1, SUPPLIER | {"allowed_wholesale_keur": 9000})
    # €32.98 before VAT. The four cents left over go to the largest remainders, which the local network lacks.
    split = client.get("/bill-calculator/").context["split"]
    assert [str(row.eur) for row in split.rows] == ["16.49", "2.64", "6.59", "3.96", "1.98", "1.32", "2.64"]
    assert split.total_eur == Decimal("35.62")
    assert "16.49" in client.get("/").text
    rows = client.get("/api/v1/retail-tariffs/shares/").json()["rows"]
    assert {row["destination"]: row["share"] for row in rows} == pytest.approx(SHARES)
    assert client.get("/api/v1/retail-tariffs/shares/?on=2024-03-31").json()["rows"] == []
