"""A filed outturn is set beside what the site itself knows of last year."""

from datetime import date

import pytest

from portal.accounts.models import Role
from portal.casework.contents import Contents
from scripts.rehearsing.tariff_years import Rounds, decided
from tariffs.revenue import example
from tariffs.revenue.calc.expression import Key
from tariffs.revenue.calc.periods import moved_to
from tariffs.reviews import checks
from tests.losses.support import approve, file_balance

pytestmark = [pytest.mark.django_db, pytest.mark.usefixtures("without_papers")]


def test_losses_stand_beside_the_balance_and_revenue_beside_settlement(monkeypatch):
    # The balance receives 1,000 MWh times the scale, and loses 12.5% of it.
    approve(file_balance("2023", scale=4000))
    rounds = Rounds(moved_to(example.market_of_today(2023), 2023, 2))
    rounds.decide_year(2023, roles=[Role.DSO])
    assert checks._settled_gwh("dso", date(2023, 4, 1), date(2024, 4, 1)) is None
    # Half of the 3,300 GWh that the decision forecast.
    monkeypatch.setattr(checks, "_settled_gwh", lambda *_arguments: 1650)
    case = rounds.draft(Role.DSO, 2024, {Key("dso", "last_loss_incurred_keur", 2024): 31_000})

    findings = [
        f for f in Contents.of_draft(case, date(2024, 1, 10)).findings if "expected" in f.message.values
    ]
    expected_keur = [int(f.message.values["expected"].replace(",", "")) / 1000 for f in findings]
    assert expected_keur == pytest.approx([decided("dso", "mar_keur", 2023) / 2, 0.286 * 4000 * 60, 500 * 60])
    assert [finding.severity for finding in findings] == ["warning", "warning", "info"]
