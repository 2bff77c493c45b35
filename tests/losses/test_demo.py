import pytest
from django.utils import timezone

from losses.demo import losses
from portal.accounts.models import Role
from portal.demonstration import Demo, open_accounts


@pytest.mark.django_db
def test_the_demo_shows_georgia_beside_the_synthetic_dso(client):
    open_accounts()
    demo = Demo(timezone.localdate())
    losses.run(demo)
    client.force_login(demo.user(Role.ERO))
    page = client.get("/losses/compare/").text
    assert all(name in page for name in ("Synthetic DSO", "Telasi", "Energo-Pro", "Kakheti", "24.60"))
    excess = [
        item.cost.results["excess_eur"] for item in client.get("/losses/").context["years"] if item.cost
    ]
    assert excess[0] < 0 < excess[1]
    assert "Loss methodology" in client.get("/obligations/").text
    overdue = [duty for duty in client.get("/api/v1/obligations/").json() if duty["state"] == "overdue"]
    late_with_losses = [duty["title"] for duty in overdue if duty["article"] == "Loss methodology"]
    assert set(late_with_losses) <= {f"File the losses in the licence report for {demo.year}"}
    assert "Review and decide: Application for a loss level" in client.get("/desk/").text
