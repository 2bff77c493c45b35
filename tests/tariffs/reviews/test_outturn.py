"""A filed outturn is set beside what the site itself knows of last year."""

import re
from datetime import date
from unittest import mock

import pytest

from portal.accounts.models import Role
from portal.calendar.calc import add_months
from portal.casework.contents import Contents
from scripts.rehearsing.tariff_years import Rounds, decided
from tariffs.revenue import example
from tariffs.revenue.calc.expression import Key
from tariffs.revenue.calc.periods import moved_to
from tariffs.reviews import checks
from tests.clp import support as clp
from tests.clp.settlement.support import local_hours, make_system, send_system_load, settle
from tests.losses.support import approve, file_balance

pytestmark = [pytest.mark.django_db, pytest.mark.usefixtures("without_papers")]


def beside(case, code):
    """For each finding of that code: the site's own figure in euros, and the severity."""
    findings = Contents.of_draft(case, date(case.data["year"], 1, 10)).findings
    return [
        (int(re.sub(r"\D", "", str(finding.message).rpartition("€")[2])), finding.severity)
        for finding in findings
        if finding.code == code
    ]


def test_losses_stand_beside_the_approved_balance():
    # The balance receives 1,000 MWh times the scale, and loses 12.5% of it. The network buys at €60.
    approve(file_balance("2023", scale=4000))
    rounds = Rounds(moved_to(example.market_of_today(2023), 2023, 2))
    rounds.decide_year(2023, roles=[Role.DSO])
    case = rounds.draft(Role.DSO, 2024, {Key("dso", "last_loss_incurred_keur", 2024): 31_000})
    assert beside(case, "loss-outturn") == [(286 * 4000 * 60, "warning"), (500_000 * 60, "info")]
    assert beside(case, "billed-revenue") == []


def test_billed_revenue_stands_beside_what_was_settled():
    """The tariff year has 8,760 hours. Each of three households takes 17,520 kWh, and the plant 876,000.

    Two of the households are the public supplier's.
    """
    point_ids, _cycle = make_system()
    clp.store_readings(
        {point_ids["PLANT"]: clp.span(local_hours("2025-04-01", "2025-04-02")[0], [100] * 8760)}
    )
    send_system_load("2025-04-01", "2026-04-01")
    rounds = Rounds(moved_to(example.market_of_today(2025), 2025, 2))
    rounds.decide_year(2025, roles=[Role.DSO, Role.SUPPLIER])
    dso = rounds.draft(Role.DSO, 2026, {})
    supplier = rounds.draft(Role.SUPPLIER, 2026, {})

    for month in range(11):
        settle(add_months(date(2025, 4, 1), month), whole_month=True)
    assert beside(dso, "billed-revenue") == []

    settle(date(2026, 3, 1), whole_month=True)
    # Without a statement for every day, settled energy is priced at the mean charge.
    with mock.patch.object(checks, "outturn_eur", return_value=None):
        [(mean_charge_eur, _severity)] = beside(dso, "billed-revenue")
    settled_mwh = 876 + 3 * 17.52
    assert mean_charge_eur == pytest.approx(settled_mwh * decided("dso", "mar_keur", 2025) / 3300, abs=1)

    cents = {
        level: round(decided("dso", f"duos_cents_per_kwh.{level}", 2025), 4) for level in ("10kv", "04kv")
    }
    [(statements_eur, severity)] = beside(dso, "billed-revenue")
    assert statements_eur == pytest.approx(
        (876_000 * cents["10kv"] + 3 * 17_520 * cents["04kv"]) / 100, abs=1
    )
    assert severity == "warning"

    # Settlement lacks the 730 GWh of the customers on the transmission grid.
    [(sales_eur, _severity)] = beside(supplier, "billed-revenue")
    price_eur_per_mwh = decided("supplier", "price_eur_per_mwh", 2025)
    assert sales_eur == pytest.approx((730_000 + 2 * 17.52) * price_eur_per_mwh, abs=1)
