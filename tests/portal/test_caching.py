"""The visitors' cache: a kept page is never stale, never someone else's, and not made twice."""

import gzip
import html
import logging
import re
from contextlib import contextmanager
from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.db import connection
from django.test import Client
from django.utils import timezone
from knox.models import AuthToken

from clp.profiles.parameters import LEAST_CUSTOMERS
from portal.accounts.models import Organisation
from portal.caching.preparing import prepare_pages, public_addresses
from portal.calendar.models import Calendar, Holiday
from portal.calendar.operations import add_holidays, remove_holiday
from portal.jobs.models import Job
from portal.parameters.operations import set_value
from portal.safeguards.operations import review_released
from portal.text import Text
from tariffs.retail.calc.schedules import Dated
from tariffs.retail.models import ApprovedTariff
from tariffs.retail.operations.lists import create_list, put_in_force
from tests.clp.profiles.homes import MARCH_12, town
from tests.clp.support import build, load_register, open_cycle, publish, span, store_readings
from tests.losses.support import set_level
from tests.support import make_user
from tests.tariffs.consumers.support import approved_home, plant
from tests.tariffs.retail.support import household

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


def is_kept(client, address, **headers):
    """A kept page is answered without a view."""
    return client.get(address, headers=headers).wsgi_request.resolver_match is None


@pytest.fixture
def changes(client, settings):
    """`with changes(*addresses):` holds that those pages change for a visitor who has seen them before."""

    @contextmanager
    def watch(*addresses):
        before = [client.get(address) for address in addresses]
        assert all(is_kept(client, address) for address in addresses)
        yield
        after = [client.get(address) for address in addresses]
        settings.CACHE_PUBLIC_PAGES = False
        for address, old, new in zip(addresses, before, after, strict=True):
            assert old.content != new.content == client.get(address).content, address
        settings.CACHE_PUBLIC_PAGES = True

    return watch


def test_each_change_to_the_profiles_reaches_a_visitor_and_other_work_remakes_nothing(client, changes):
    cycle, homes = town(5)
    pages = ["/", "/profiles/", "/profiles/versions/", "/api/v1/profiles/", "/api/v1/publications/"]
    with changes(*pages):
        publish(build(cycle))

    of_group = ["/profiles/household-1/", "/profiles/groups/compare/", "/api/v1/profiles/household-1/"]
    for address in [*pages, *of_group]:
        client.get(address)
    store_readings({point_id: span(MARCH_12, [0.6] * 24) for point_id in homes})
    corrected = build(cycle)
    open_cycle(date(2026, 1, 1))
    create_list(make_user("ero"), "Draft", date(2030, 4, 1), [])
    assert all(is_kept(client, address) for address in [*pages[1:], *of_group])

    with changes("/", "/profiles/", "/profiles/household-1/"):
        review_released()
    with changes(*pages, *of_group):
        publish(corrected, date(2026, 1, 1))

    later_year = "/profiles/download/?group=household-1&table=year&year=2030"
    with changes(later_year):
        add_holidays(make_user("dso"), Calendar.objects.first().name, {date(2030, 3, 12): "A day off"})
    with changes(later_year):
        remove_holiday(make_user("dso"), Holiday.objects.get(day=date(2030, 3, 12)))


def test_each_decision_reaches_a_visitor_and_so_does_a_new_day(client, changes, monkeypatch):
    ero = make_user("ero")
    prices = ["/", "/retail-tariffs/", "/bill-calculator/", "/api/v1/retail-tariffs/"]
    with changes(*prices):
        put_in_force(ero, [Dated(5, date(2022, 2, 9), household())], "Old")
    tomorrow = timezone.localdate() + timedelta(days=1)
    with changes(*prices[:3]):
        put_in_force(ero, [Dated(5, tomorrow, household(fixed_eur=3))], "New")

    losses = ["/approved-losses/", "/api/v1/losses/approved/"]
    dso = make_user("dso").organisation
    with changes(*losses):
        set_level(2025, 2029, 15)
    # No event records this one.
    with changes("/approved-losses/"):
        Organisation.objects.filter(pk=dso.pk).update(name="Renamed")

    now = timezone.now()
    with changes(*prices[:3]):
        monkeypatch.setattr(timezone, "now", lambda: now + timedelta(days=1))


def test_a_type_consumer_leaves_the_kept_pages_when_the_privacy_limit_rises(client, changes):
    plant(shops=0)
    with changes("/api/v1/type-consumers/"):
        model = approved_home()
    client.get(model.get_absolute_url())
    assert is_kept(client, model.get_absolute_url())
    with changes("/api/v1/type-consumers/"):
        set_value(make_user("ero"), LEAST_CUSTOMERS, Decimal(100), timezone.localdate(), "Stricter.")
    assert client.get(model.get_absolute_url()).status_code == 404


@pytest.mark.django_db(transaction=True)
def test_a_commit_of_another_process_is_seen(client, django_assert_num_queries):
    put_in_force(make_user("ero"), [Dated(5, date(2022, 2, 9), household())], "Old")
    assert "Old" in client.get("/api/v1/retail-tariffs/").text
    assert is_kept(client, "/api/v1/retail-tariffs/")
    other = connection.copy()
    with other.cursor() as cursor:
        columns = '"group", valid_from, definition, created_at, user_id'
        table = ApprovedTariff._meta.db_table
        cursor.execute(f"INSERT INTO {table} (decision, {columns}) SELECT 'New', {columns} FROM {table}")
    other.close()
    assert "New" in client.get("/api/v1/retail-tariffs/").text


def test_a_worker_makes_every_declared_page_before_a_visitor_asks(settings, caplog):
    cycle, _homes = town(5)
    publish(build(cycle))
    put_in_force(make_user("ero"), [Dated(5, date(2022, 2, 9), household())], "Old")
    settings.SITE_URL = "http://testserver"
    settings.API_RATE_ANON = "2/day"
    with caplog.at_level(logging.DEBUG, "portal.caching"):
        prepare_pages()
    assert not [message for message in caplog.messages if "not kept" in message]

    settings.API_RATE_ANON = "1000/day"
    client = Client()
    albanian = {"Accept-Language": "sq-AL,sq;q=0.9", "Accept-Encoding": "gzip, br", "Accept": "text/html"}
    for address in public_addresses():
        assert is_kept(client, address, **albanian), address
        assert is_kept(client, address), address
    page = client.get("/profiles/household-1/").text
    assert '<html lang="en">' in page
    assert is_kept(client, html.unescape(re.search(r'href="(/profiles/download/[^"]*xlsx)"', page)[1]))


def test_pages_are_made_ahead_only_while_no_job_waits(client, settings, monkeypatch):
    settings.SITE_URL = "http://testserver"
    monkeypatch.setattr("portal.caching.preparing.public_addresses", lambda: ["/profiles/", "/charges/"])
    job = Job.objects.create(kind="profiles.build", title=Text("A build"))
    prepare_pages()
    assert not is_kept(client, "/profiles/")

    job.delete()
    prepare_pages()
    assert is_kept(client, "/charges/")


def test_a_file_is_shared_between_languages_only_if_it_is_the_same_in_all(client, settings):
    cycle, _homes = town(5)
    publish(build(cycle))
    address = "/api/v1/profiles/household-1/"
    albanian = {"Accept-Language": "sq"}
    english = client.get(address).content
    assert is_kept(client, address, **albanian)
    settings.CACHE_PUBLIC_PAGES = False
    assert client.get(address, headers=albanian).content == english

    settings.CACHE_PUBLIC_PAGES = True
    set_value(make_user("ero"), LEAST_CUSTOMERS, Decimal(6), timezone.localdate(), "Stricter.")
    publish(cycle.builds.first(), date(2026, 1, 1))
    reasons = [client.get(address, headers=headers).json()["withheld"] for headers in ({}, albanian)]
    assert reasons[0] != reasons[1]


def test_a_request_with_a_token_is_never_answered_from_a_visitors_page(client):
    assert client.get("/api/v1/profiles/").status_code == 200
    assert client.get("/api/v1/profiles/", headers={"Authorization": "Token revoked"}).status_code == 401
    _stored, token = AuthToken.objects.create(make_user("ero"))
    assert not is_kept(client, "/api/v1/profiles/", Authorization=f"Token {token}")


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
