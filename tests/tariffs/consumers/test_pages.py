import io
from datetime import date
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pytest
from django.db import DatabaseError
from django.urls import reverse

from clp.metering.calc.spans import Channel
from clp.profiles.parameters import LEAST_CUSTOMERS
from clp.register.queries import point_ids_by_code
from portal.errors import InputError
from portal.navigation import todos_for
from portal.parameters.operations import set_value
from tariffs.consumers import operations
from tariffs.consumers.calc.windows import Window
from tariffs.consumers.models import Study, TypeConsumer, TypeModel
from tariffs.consumers.queries import model_of
from tariffs.consumers.queries.studies import members_of
from tests.clp.support import load_register, span, store_readings
from tests.support import run_jobs
from tests.tariffs.consumers.support import approved_home, built, home_type, plant, study
from tests.tariffs.retail.support import YEAR

pytestmark = pytest.mark.django_db


def test_clustering_finds_the_planted_groups_and_names_carry_over(client_as):
    ids, client = point_ids_by_code(plant()), client_as("dso")
    client.post(reverse("consumers:studies"), {"first_day": "2025-01-01", "count": 2})
    run_jobs()
    first = Study.objects.get()
    labels = members_of(first).set_index("point_id")["cluster"]
    assert [labels[ids[code]] for code in sorted(ids)] == [0] * 10 + [-1] + [1] * 3
    assert "lack a full year of readings: 1." in client.get(first.get_absolute_url()).text
    assert client.get(reverse("consumers:cluster", args=[first.pk, 2])).status_code == 200

    client.post(first.get_absolute_url(), {"name_1": "Homes", "name_2": "Shops"})
    finer = study(3)
    assert {cluster.name for cluster in finer.clusters.all()} == {"Homes", "Shops"}
    assert (
        "tick at least two"
        in client.post(finer.get_absolute_url(), {"merge_1": "on", "merged_name": "A"}).text
    )
    client.post(
        finer.get_absolute_url(), {"merge_1": "on", "merge_3": "on", "merged_name": "Both", "name_2": "B"}
    )
    assert [cluster.name for cluster in finer.clusters.all()] == ["Both", "B", "Both"]


@pytest.mark.parametrize(
    ("day", "message"), [("2025-01-02", "first day of a month"), ("2019-01-01", "No meter has readings")]
)
def test_a_year_without_readings_is_refused(client_as, day, message):
    assert message in client_as("dso").post(reverse("consumers:studies"), {"first_day": day, "count": 2}).text


def test_a_small_set_is_refused_with_what_each_test_removed(client_as):
    plant(), study()
    shop, client = home_type(name="Shop", tariff_group=4), client_as("dso")
    page = client.post(reverse("consumers:build", args=[shop.pk]), follow=True).text
    assert "The set is too small: it has 3 customers, and a model needs at least 5." in page
    assert "Too few" in client.get(reverse("consumers:types")).text
    with pytest.raises(InputError, match="In a matching cluster: 10 removed"):
        built(home_type(segments=["Gone"]))


def test_a_model_is_public_once_approved_and_while_it_meets_the_limits(client, client_as):
    plant(), study()
    consumer, ero = home_type(), client_as("ero")
    model = built(consumer)
    urls = [model.get_absolute_url(), reverse("api:type-consumer", args=[model.pk]) + "?table=monthly"]
    assert (model.version, model.customers) == (1, 8)
    assert [client.get(url).status_code for url in urls] == [404, 404]
    assert model.get_absolute_url() in [todo.url for todo in todos_for(ero.user)]

    ero.post(reverse("consumers:approve", args=[model.pk]), {"reason": "Good."})
    assert built(consumer).version == 2
    assert [client.get(url).status_code for url in urls] == [200, 200]
    assert [row["version"] for row in client.get(reverse("api:type-consumers")).json()] == [1]
    set_value(ero.user, LEAST_CUSTOMERS, Decimal(6), date(2020, 1, 1), "Stricter.")
    assert [client.get(url).status_code for url in urls] == [404, 404]
    with pytest.raises(DatabaseError, match="append-only"):
        TypeModel.objects.update(name="Other")


def test_pages_and_downloads(client):
    plant()
    operations.note_windows([Window(months=(1,), start="07:00", end="22:00")])
    url = approved_home().get_absolute_url()
    for query in (
        "tab=hourly&day=2",
        "tab=monthly",
        "tab=peaks&rank=100",
        "tab=peaks&table=1&span=1&rank=50",
    ):
        assert "How well each distribution fits" in client.get(f"{url}?{query}").text
    assert "no hours in this month" in client.get(f"{url}?tab=peaks&table=1&span=6").text
    for query in ("tab=x", "month=13", "year=2099", "format=pdf", "table=7", "year=2099&format=csv"):
        assert client.get(f"{url}?{query}").status_code == 400
    profile = pd.read_csv(io.BytesIO(client.get(f"{url}?format=csv&year=2028").content))
    assert (len(profile), profile["kwh"].sum()) == (8784, pytest.approx(9000, abs=0.01))
    book = openpyxl.load_workbook(io.BytesIO(client.get(f"{url}?format=xlsx").content), read_only=True)
    assert book.sheetnames == ["profile", "hourly", "monthly", "peaks", "correlations", "histograms", "about"]
    assert book["peaks"].max_row == 1 + 13 * 100 + 2 * 20


def test_large_connections_get_reactive_power():
    loads = plant()
    reactive = {pk: span(YEAR.start_utc[0], loads[code] / 2) for code, pk in point_ids_by_code(loads).items()}
    store_readings(reactive, Channel.REACTIVE_IMPORT)
    study()
    assert model_of(built(home_type())).reactive is None
    load_register(
        [{"meter": code, "tariff_group": 3, "annual_kwh": 9000} for code in loads], date(2025, 1, 1)
    )
    study()
    model = model_of(built(home_type(name="Works", tariff_group=3, fuse="")))
    assert model.reactive.profile(YEAR).sum() == pytest.approx(4500)
    assert model.kvarh_per_kwh.mean == pytest.approx(np.full(12, 0.5))


def test_types_are_added_from_templates_and_forms(client_as):
    client = client_as("ero")
    for _twice in range(2):
        client.post(reverse("consumers:templates"), {"finland": [f"finland-{n}" for n in range(1, 15)]})
    assert TypeConsumer.objects.count() == 14
    given = {"name": "100% <b>", "tariff_group": 5, "annual_kwh": 4000, "electric_heating": "False"}
    assert "not a fuse size" in client.post(reverse("consumers:new-type"), given | {"fuse": "big"}).text
    page = client.post(reverse("consumers:new-type"), given | {"fuse": "3 × 35 A"}, follow=True).text
    assert "100% &lt;b&gt;" in page
    assert TypeConsumer.objects.filter(fuse="3x35", electric_heating=False, annual_kwh=4000).exists()
