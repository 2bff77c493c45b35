"""What rests on the register copes with new connections, split groups and withdrawals."""

from datetime import date

import pytest

from clp.register.models import ProfileGroup
from clp.register.operations.rules import save_group
from portal.errors import InputError
from portal.safeguards.queries import changes_under
from tests.clp.settlement.support import BILLS, OCTOBER, kwh_of, make_system, send, settle
from tests.clp.support import load_register, open_cycle
from tests.support import make_user
from tests.uploads.support import imported, withdraw

URL = "/register/upload/"
HEADER = "meter,tariff_group,annual_kwh,supplier"


def test_a_month_follows_a_new_connection_and_returns_when_its_file_is_withdrawn(client_as):
    make_system()
    dso = client_as("dso")
    released = settle(OCTOBER, whole_month=True)

    new = imported(dso, URL, f"{HEADER}\nN,5,,beta\n", changes_from="2025-10-10")
    assert changes_under(released)
    unbilled = settle(OCTOBER, whole_month=True, release=False)
    assert kwh_of(unbilled) == kwh_of(released)
    assert len(unbilled.calculation.result.findings) > len(released.calculation.result.findings)

    bill = send("bills", f"{BILLS}N,2025-10-10,2025-10-31,500\n")
    billed = settle(OCTOBER, whole_month=True, release=False)
    assert kwh_of(billed)["beta"] == pytest.approx(kwh_of(released)["beta"] + 500)

    withdraw(dso, new)
    assert kwh_of(settle(OCTOBER, whole_month=True, release=False)) == kwh_of(released)
    withdraw(dso, dso.get(bill.get_absolute_url()).context["upload"])
    assert not changes_under(released)


def test_a_cycle_needs_a_register_that_stands(client_as):
    dso = client_as("dso")
    withdraw(dso, imported(dso, URL, f"{HEADER}\nA,5,4000,\n"))
    assert "Upload the register" in dso.get("/desk/").text
    assert dso.get("/register/").status_code == 200
    with pytest.raises(InputError, match="register first"):
        open_cycle()


def test_a_cycle_is_planned_with_groups_that_are_split_by_heating(db):
    load_register("meter,tariff_group,annual_kwh,electric_heating\nHOT,5,4000,yes\nCOLD,5,4000,no\n")
    others = ProfileGroup.objects.get(code="household-1")
    others.electric_heating = False
    heated = ProfileGroup(
        code="heated", name="Heated", is_clp=True, tariff_groups=[5], up_to_kwh=7200, electric_heating=True
    )
    for group in (others, heated):
        save_group(make_user("ero"), group, date(2025, 1, 1))
    frame = open_cycle().frame
    assert frame.customers()["group"].tolist() == ["heated", "household-1"]
    assert frame.groups["heated"].electric_heating
