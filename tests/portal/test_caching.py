import gzip

import pytest

from clp.metering import events
from portal.audit.operations import record
from tests.clp.support import build, load_register, open_cycle, publish, span, store_readings

pytestmark = pytest.mark.django_db


@pytest.fixture(autouse=True)
def _cached(settings):
    settings.CACHE_PUBLIC_PAGES = True
    settings.CACHE_LAG_S = 0


def test_a_visitor_gets_the_kept_page_until_something_changes(client, django_assert_num_queries):
    first = client.get("/profiles/")
    with django_assert_num_queries(2):
        assert client.get("/profiles/").content == first.content
        assert client.get("/profiles/", headers={"If-None-Match": first["ETag"]}).status_code == 304
    [pk] = load_register("meter,tariff_group,annual_kwh\nA,1,9\n").values()
    cycle = open_cycle()
    store_readings({pk: span(cycle.start, [1] * 8760)})
    publish(build(cycle))
    assert "35 kV" in client.get("/profiles/", headers={"If-None-Match": first["ETag"]}).text


def test_a_crowd_shares_one_look_at_the_database(client, settings, django_assert_num_queries):
    first = client.get("/profiles/")
    settings.CACHE_LAG_S = 3600
    client.get("/profiles/")
    with django_assert_num_queries(0):
        assert client.get("/profiles/").content == first.content


def test_daily_work_on_readings_leaves_the_kept_pages_standing(client, django_assert_num_queries):
    client.get("/profiles/")
    record(None, events.READ, day="2025-01-01")
    with django_assert_num_queries(1):
        assert client.get("/profiles/").status_code == 200


def test_languages_encodings_and_users_never_get_each_others_page(client, client_as):
    english, dso = client.get("/").text, client_as("dso")
    assert '<html lang="sq">' in client.get("/", headers={"Accept-Language": "sq"}).text
    assert gzip.decompress(client.get("/", headers={"Accept-Encoding": "gzip"}).content).decode() == english
    assert dso.user.email in dso.get("/").text
    assert client.get("/").text == english


def test_a_page_with_a_form_token_is_not_kept(client):
    assert client.get("/accounts/login/").text != client.get("/accounts/login/").text


def test_kept_answers_of_the_api_still_count_towards_its_limit(client, settings):
    settings.API_RATE_ANON = "2/day"
    assert [client.get("/api/v1/profiles/").status_code for _ in range(3)] == [200, 200, 429]
