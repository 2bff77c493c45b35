import io
from datetime import date

import openpyxl
import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from portal.errors import InputError
from tariffs.retail.calc.schedules import Dated
from tariffs.retail.models import Impact, PriceList
from tariffs.retail.operations.impacts import start_impact
from tariffs.retail.operations.lists import create_list, put_in_force
from tests.clp.support import done, load_register
from tests.support import make_user, run_jobs
from tests.tariffs.consumers.support import FIRST_DAY, approved_home, plant
from tests.tariffs.retail.support import flat, household

pytestmark = pytest.mark.django_db
APRIL, LONG_AGO = date(2027, 4, 1), date(2022, 2, 9)


def impact_of(user, tariffs):
    price_list = create_list(
        user, "Trial", APRIL, [Dated(group, APRIL, tariff) for group, tariff in tariffs.items()]
    )
    done(start_impact(user, price_list, FIRST_DAY))
    return Impact.objects.first()


def test_impact_on_types_customers_and_revenue(client_as):
    loads, client = plant(), client_as("dso")
    approved_home()
    load_register([{"meter": "LAMP", "tariff_group": 8, "annual_kwh": 5000}])
    put_in_force(make_user("ero"), [Dated(group, LONG_AGO, flat(0.1)) for group in (4, 5)], "Old")
    # €174 a year more in fixed charges and 2 cents less: those above 8,700 kWh gain.
    impact = impact_of(client.user, dict.fromkeys([4, 5, 8], flat(0.08, fixed_eur="14.5")))
    shops, homes, lamps = impact.groups
    kwh = 8000 + sum(load.sum() for code, load in loads.items() if code[:4] == "HOME" and code != "HOMEGAP")
    assert (homes["old_eur"], homes["new_eur"]) == pytest.approx((0.1 * kwh, 0.08 * kwh + 11 * 174))
    assert (homes["spread"]["winners"], homes["spread"]["losers"]) == pytest.approx((6 / 11, 5 / 11))
    assert shops["spread"] is None
    assert (lamps["old_eur"], lamps["new_eur"]) == (None, pytest.approx(574))
    assert [(kind["old"]["total_eur"], kind["new"]["total_eur"]) for kind in impact.types] == [
        ("900.00", "894.00")
    ]

    page = client.get(impact.get_absolute_url()).text
    assert "lack a full year of readings: 1." in page
    assert "others of like energy stand in" in page
    assert client_as("ero").get(impact.get_absolute_url()).status_code == 404
    book = openpyxl.load_workbook(
        io.BytesIO(client.get(impact.get_absolute_url(), {"format": "xlsx"}).content)
    )
    assert [row[1] for row in book["groups"].values] == ["customers", None, 11, None]
    assert {row[0][0] for row in list(book["determinants"].values)[1:]} == {"5"}


def test_the_solver_meets_a_target_on_the_forecast(client_as):
    plant()
    client = client_as("dso")
    price_list = impact_of(client.user, {5: flat(0.1, fixed_eur=2)}).price_list
    client.post(reverse("retail:forecast", args=[price_list.pk]), {"seen": 1, "quantity_1": 100_000})
    asked = {"seen": 2, "target_eur": 12_264, "groups": [5], "components": ["energy"]}
    url = reverse("retail:solver", args=[price_list.pk])
    assert "12.00 c/kWh" in client.post(url, asked).text
    assert "alone bring in €264" in client.post(url, asked | {"target_eur": 100}).text
    client.post(url, asked | {"apply": ""})
    assert "Work out the impact of the present prices" in client.post(url, asked | {"seen": 3}).text
    run_jobs()
    assert PriceList.objects.get().tariffs[0].tariff == flat(0.12, fixed_eur=2)
    assert [impact.is_current for impact in Impact.objects.all()] == [True, False]


def test_a_supplier_counts_only_its_own_customers():
    plant(5, 0)
    with pytest.raises(AssertionError, match="does not say which customers are yours"):
        impact_of(make_user("supplier"), {5: flat(1)})
    load_register([{"meter": "OURS", "tariff_group": 5, "annual_kwh": 1000, "supplier": "supplier"}])
    assert impact_of(make_user("supplier"), {5: flat(1)}).groups[0]["new_eur"] == pytest.approx(1000)


def test_a_year_that_no_meter_fills_is_refused():
    plant(2, 0)
    user = make_user("dso")
    price_list = create_list(user, "Trial", APRIL, [Dated(5, APRIL, flat(1))])
    job = start_impact(user, price_list, date(2025, 6, 1))
    run_jobs()
    job.refresh_from_db()
    assert str(job.error) == "No meter has a full year of readings from 2025-06-01."
    with pytest.raises(InputError, match="no tariffs"):
        start_impact(user, create_list(user, "Empty", APRIL), FIRST_DAY)


def test_the_calculator_gives_the_regulators_example(client):
    tariffs = [Dated(5, LONG_AGO, household()), Dated(3, LONG_AGO, flat(0.1, demand=[{"eur_per_kw": 3}]))]
    put_in_force(make_user("ero"), tariffs, "Old")

    def calculated(**query):
        return client.get(reverse("retail:calculator"), query)

    for month in (1, 3, 7):
        assert "35.62 €" in calculated(month=month, day_kwh=360, night_kwh=240).text
    assert "107.08 €" in calculated(day_kwh=910, night_kwh=390).text
    assert "are left out" in calculated(group=3).text
    assert "90.00 €" in calculated(group=3, peak_kw=10).text
    assert "no approved tariff" in calculated(group=8).text
    for bad in (
        {"day_kwh": "-1"},
        {"day_kwh": "nan"},
        {"night_kwh": ""},
        {"group": 9},
        {"month": "x"},
        {"fuse": "?"},
    ):
        assert calculated(**bad).status_code == 400


def test_statistics_and_the_api(client, client_as):
    plant()
    model, ero = approved_home(), make_user("ero")
    put_in_force(
        ero, [Dated(5, LONG_AGO, flat(0.1, vat_pct=8)), Dated(5, date(2025, 5, 1), flat(0.2))], "Old"
    )
    assert "1,800" in client.get(reverse("retail:statistics")).text
    row = client.get(reverse("api:price-statistics"), {"on": "2024-01-01"}).json()["rows"][0]
    assert (row["total_eur"], row["cents_per_kwh"]) == (972, 10.8)
    tariff = client.get(reverse("api:retail-tariffs")).json()[0]["tariff"]

    def priced(**changes):
        asked = {"model": model.pk, "tariff": tariff | changes, "first_day": "2027-04-01"}
        return client_as("dso").post(reverse("api:type-bill"), asked, content_type="application/json").json()

    assert priced(fixed_eur=1)["total_eur"] == "1812.00"
    assert "without a price" in priced(windows=[{"period": "all", "end": "23:00"}])["detail"]
    for name in ("retail:tariffs", "retail:statistics", "api:retail-tariffs", "api:price-statistics"):
        assert client.get(reverse(name), {"on": "soon"}).status_code == 400
    assert client.get(reverse("retail:tariffs"), {"format": "csv"}).text.endswith("kWh,0.2,0\n")


def test_queries_do_not_grow_with_the_groups(client):
    def count():
        with CaptureQueriesContext(connection) as queries:
            client.get(reverse("retail:tariffs")), client.get(reverse("retail:statistics"))
        return len(queries)

    put_in_force(make_user("ero"), [Dated(5, LONG_AGO, household())], "Old")
    few = count()
    put_in_force(make_user("ero"), [Dated(g, date(2015 + g, 1, 1), household()) for g in range(1, 9)], "Old")
    assert count() == few
