"""The home page's chart, groups side by side, and files that are too large for a request."""

import io

import numpy as np
import pytest
from django.utils.html import strip_tags
from PIL import Image

from portal.jobs.models import MadeFile
from tests.clp.support import build, load_register, open_cycle, publish, span, store_readings

pytestmark = pytest.mark.django_db
COMPARE = "/profiles/groups/compare/"


@pytest.fixture
def published():
    """Eight homes at 0.5 kW, six cafés at 2 kW, and one plant, whose profile is withheld."""
    customers = {
        "HOME": (8, 0.5, "5,4380,"),
        "CAFE": (6, 2, "4,17520,cafes-restaurants"),
        "PLANT": (1, 50, "1,438000,"),
    }
    rows = [f"{name}{n},{columns}" for name, (count, _kw, columns) in customers.items() for n in range(count)]
    point_ids = load_register("\n".join(["meter,tariff_group,annual_kwh,activity", *rows]))
    cycle = open_cycle()
    store_readings(
        {
            point_ids[f"{name}{n}"]: span(cycle.start, np.full(8760, kw))
            for name, (count, kw, _columns) in customers.items()
            for n in range(count)
        }
    )
    return publish(build(cycle), substitutes={"bakeries": "cafes-restaurants"})


def test_groups_are_compared_by_name_and_a_withheld_one_never_is(published, client):
    chart = client.get(COMPARE, {"unit": "kwh"}).context["comparison"].day_chart()
    assert [(line.name[:10], line.y[7]) for line in chart.series] == [("Households", 0.5), ("Cafés and ", 2)]
    page = client.get(COMPARE, {"groups": "cafes-restaurants", "month": 2, "day_type": "sunday"})
    assert page.context["comparison"].day_chart().series[0].y[0] == round(100 / 24, 2)
    [figures] = page.context["comparison"].figures()
    assert (figures.annual_kwh, figures.day_kwh, figures.customers) == (17520, 48, 6)
    rows = client.get(page.context["download_url"] + "&groups=household-1&format=json").json()["rows"]
    assert {row["group"] for row in rows} == {"household-1", "cafes-restaurants"}

    for query in ({"groups": "35kv-1"}, {"groups": "\0"}, {"month": 13}, {"unit": "MW"}):
        assert client.get(COMPARE, query).status_code == 400
    assert client.get("/profiles/download/", {"groups": ["household-1", "\0"]}).status_code in (400, 404)

    for url in ("/", "/profiles/", "/profiles/cafes-restaurants/", "/profiles/versions/compare/", COMPARE):
        text = strip_tags(client.get(url).text)
        assert "Households" in text
        assert not any(code in text for code in ("cafes-restaurants", "household-1", "bakeries", "Belgrade"))


def test_a_job_makes_a_large_file_once(published, client):
    small = client.get("/profiles/download/", {"group": "household-1", "format": "xlsx"})
    assert (small.content[:2], MadeFile.objects.count()) == (b"PK", 0)
    files = [client.get("/profiles/download/", {"table": "year"}).content for _ in range(2)]
    assert (files[0].count(b"\n"), MadeFile.objects.count()) == (1 + 2 * 8760, 1)
    assert files[0] == files[1]
    assert client.get("/api/v1/profiles/household-1/year/?format=xlsx").content[:2] == b"PK"
    assert MadeFile.objects.count() == 2


def test_a_visitor_goes_from_the_home_page_to_a_picture_of_one_group(visit, published):
    page = visit(width=390)
    page.goto("/")
    page.get_by_role("link", name="Compare groups").click()
    page.get_by_text("Choose the groups").click()
    page.get_by_label("Households").uncheck()
    page.get_by_role("button", name="Compare").click()
    with page.expect_download() as download:
        page.get_by_role("button", name="Save as a picture").first.click()
    assert download.value.suggested_filename == "when-electricity-is-used.png"
    pixels = np.array(Image.open(io.BytesIO(download.value.path().read_bytes())).convert("RGB"))
    blue, orange = ((pixels == colour).all(axis=2).sum() for colour in ([31, 95, 168], [217, 130, 43]))
    assert (pixels.shape[1], blue > 2000, orange) == (2000, True, 0)
