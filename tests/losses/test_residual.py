from datetime import date

from losses.panels import unfiled_panel
from losses.queries.balances import filed_by
from tests.clp.settlement.support import OCTOBER, make_system, settle
from tests.losses.support import file_balance


def test_the_residual_stands_beside_the_dso_s_filed_loss(client_as):
    """Of the system's 4,800 kWh a day, the plant takes 2,400 and three households 144, which leaves 47%."""
    make_system()
    dso = client_as("dso")
    company = file_balance("2025-Q3").organisation
    settle(OCTOBER)
    assert "no residual to compare" in dso.get("/losses/").text
    early_sign = unfiled_panel(company, filed_by(company), date(2025, 11, 1))["unfiled_chart"]
    assert "Over 24 settled hours it is 47.00%, against 12.50% filed." in early_sign.note

    page = dso.get(file_balance("2025-Q4").get_absolute_url())
    assert "47.00% <small>part of the period" in " ".join(page.text.split())
    assert page.context["residual_chart"].data()["data"][0]["y"] == [48.5] * 12 + [45.5] * 12
    assert "Residual" not in client_as("kostt").get(file_balance("2025-Q4", "kostt").get_absolute_url()).text
