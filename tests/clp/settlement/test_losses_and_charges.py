"""From released runs to losses by the hour, the draft balance, and the suppliers' network charges."""

from datetime import date
from decimal import Decimal

import numpy as np
import pytest

from clp.settlement.calc.losses import fitted_curve
from clp.settlement.models import Settings
from clp.settlement.parameters import COMMERCIAL_SHARE, LOAD_LOSS, NO_LOAD_LOSS
from losses import operations
from losses.calc.periods import Period
from losses.queries.balances import Filed
from portal.casework.models import Case
from portal.casework.operations import act
from portal.parameters.operations import set_value
from portal.safeguards.queries import changes_under
from tariffs.reviews.models import ApprovedFigure
from tariffs.reviews.network_charges import outturn_eur
from tests.clp.settlement.support import CONTRACTS, LONG_DAY, OCTOBER, kwh_of, send, send_system_load, settle
from tests.losses.support import file_balance
from tests.support import make_user

NEW_YEAR = date(2025, 1, 1)


def test_the_curve_gives_the_filed_loss_and_grows_with_the_square_of_the_load():
    load_kwh = np.array([1000.0, 2000, 3000])
    assert fitted_curve(load_kwh, 10, 30 + 14 * 5).technical_kwh(load_kwh) == pytest.approx([15, 30, 55])


def test_a_curve_and_a_commercial_share_replace_the_flat_share(system):
    """At 0.2 MW the curve gives 10 + 1,000 × 0.04 = 50 kWh, and the share 40. That leaves 110."""
    Settings.objects.update(use_loss_share=True, use_loss_curve=True)
    for parameter, value in [(NO_LOAD_LOSS, 10), (LOAD_LOSS, 1000), (COMMERCIAL_SHARE, 20)]:
        set_value(make_user("ero"), parameter, value, NEW_YEAR, "A test.")
    run = settle(LONG_DAY, release=False)
    assert (sum(kwh_of(run).values()), changes_under(run)) == (pytest.approx(25 * 110), [])
    set_value(make_user("ero"), LOAD_LOSS, 900, NEW_YEAR, "A test.")
    assert len(changes_under(run)) == 1


def test_hourly_losses_fill_in_the_quarters_draft(system, client_as):
    """The third quarter's 2,208 hours had a technical loss of 30 kWh each. The fourth has 2,209."""
    dso = client_as("dso")
    send_system_load("2025-07-01", "2026-01-01")
    levels = [
        {
            "name": "10 kV",
            "received_kwh": 441_600,
            "passed_down_kwh": 198_720,
            "sent_kwh": 220_800,
            "lines_kwh": 22_080,
        },
        {"name": "0.4 kV", "received_kwh": 0, "passed_down_kwh": 0, "sent_kwh": 13_248, "lines_kwh": 44_160},
    ]
    filed = operations.save_balance(
        dso.user, Period(2025, 3), [level | {"own_use_kwh": 0} for level in levels]
    )
    act(dso.user, filed, "submit")
    assert "has no value" in dso.get("/losses/hourly/", {"period": "2025-Q4"}).text
    set_value(make_user("ero"), NO_LOAD_LOSS, 10, NEW_YEAR, "A test.")

    settle(OCTOBER, True)
    first_hour = dso.get("/losses/hourly/file/", {"period": "2025-Q4", "format": "json"}).json()["rows"][0]
    assert (first_hour["technical_kwh"], first_hour["unaccounted_kwh"]) == (30, 200 - 103 - 30)
    assert dso.post("/losses/hourly/2025-Q4/draft/").status_code == 400

    for month in (11, 12):
        settle(date(2025, month, 1), True)
    assert "Fill in the draft" in dso.get("/losses/hourly/", {"period": "2025-Q4"}).text
    dso.post("/losses/hourly/2025-Q4/draft/")
    draft = Case.objects.get(key="2025-Q4")
    totals = Filed(draft.definition.snapshot(draft)).totals
    homes_kwh = 3 * (92 * 48 + 1)
    assert (totals["technical_kwh"], totals["commercial_kwh"]) == (
        2209 * 30,
        2209 * (200 - 100 - 30) - homes_kwh,
    )
    assert totals["commercial_kwh.10 kV"] == 0


def test_network_charges_follow_the_voltage_the_switch_and_the_day_of_a_new_charge(system, client_as):
    send("contracts", CONTRACTS + "H3,beta,2025-10-11,\n")
    settle(OCTOBER, True)
    alpha = client_as("supplier", "alpha")
    assert "no total" in alpha.get("/charges/statements/", {"month": "2025-10"}).text

    decision = file_balance("2025-Q1").entries.first()
    for level, valid_from, cents in [
        ("10kv", NEW_YEAR, "1.5"),
        ("04kv", NEW_YEAR, "2"),
        ("04kv", date(2025, 10, 21), "3.25"),
    ]:
        name = f"duos_cents_per_kwh.{level}"
        ApprovedFigure.objects.create(
            decision=decision, part="dso", name=name, year=2025, valid_from=valid_from, value=Decimal(cents)
        )
    rows = alpha.get("/api/v1/charges/statements/", {"month": "2025-10"}).json()["rows"]
    assert [(row["supplier"], row["kwh"], row["eur"]) for row in rows] == [
        ("alpha", 1440, 28.8),
        ("alpha", 529, 17.19),
    ]
    # Beta has the plant's 74,500 kWh, and 1,440 and 1,058 kWh of households.
    assert outturn_eur(OCTOBER, date(2025, 11, 1)) == Decimal("45.99") + Decimal("1117.50") + Decimal(
        "28.80"
    ) + Decimal("34.39")
    assert outturn_eur(OCTOBER, date(2025, 11, 2)) is None
