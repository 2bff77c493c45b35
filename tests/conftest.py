import gc
import os
from pathlib import Path

import psycopg
import pytest
from django.core.cache import cache
from django.db import connection
from django.test import Client
from django.utils import translation
from hypothesis import HealthCheck, settings

from portal.embedded import addresses
from portal.embedded.keeper import ensure_servers
from portal.embedded.processes import spawn, stop
from portal.home import private_folder
from portal.services import worker_command
from tests.support import PASSWORD, make_user, product_environment, program

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck
)
settings.load_profile("seeded")


def pytest_collection_finish():
    # Searching the imported modules for garbage again and again took a third of the revenue tests' time.
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(scope="session")
def django_db_modify_db_settings():
    ensure_servers()
    with psycopg.connect(addresses.database_url(), autocommit=True) as admin:
        admin.execute("ALTER SYSTEM SET fsync = off")
        admin.execute("SELECT pg_reload_conf()")


def needs_database(test):
    fixtures = {"db", "transactional_db", "django_db_setup"}
    return bool(test.get_closest_marker("django_db") or fixtures.intersection(test.fixturenames))


@pytest.fixture(autouse=True)
def _empty_cache(request):
    if needs_database(request.node):
        request.getfixturevalue("django_db_setup")
        # Only the cache's keys: the broker's queue lives in the same database.
        client = cache._cache.get_client(write=True)
        for key in client.scan_iter(":1:*"):
            client.delete(key)


@pytest.fixture
def client_as(db):
    """`client_as("dso")` is a signed-in client; its user is `client.user`."""

    def sign_in(role, organisation=None):
        client = Client()
        client.user = make_user(role, organisation)
        client.force_login(client.user)
        return client

    return sign_in


@pytest.fixture
def committed(django_capture_on_commit_callbacks):
    """`with committed():` runs, at its end, what waits for the commit."""
    return lambda: django_capture_on_commit_callbacks(execute=True)


def start_worker(concurrency=2):
    environment = product_environment(DATABASE_URL=addresses.database_url(connection.settings_dict["NAME"]))
    with (private_folder("logs") / "worker.log").open("ab") as log:
        return spawn(worker_command(concurrency), env=environment, stdout=log, stderr=log)


@pytest.fixture
def worker(transactional_db):
    """A real Celery worker on the test database. It stops with the test, so it takes no later test's jobs."""
    process = start_worker()
    yield process
    stop(process, grace_s=10)


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    path = program("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path, args=["--disable-gpu", "--disable-quic"])
        yield chromium
        chromium.close()


@pytest.fixture
def visit(browser, live_server, transactional_db, monkeypatch):
    """`visit(user)` is a Chromium page signed in through the form; `visit()` is a visitor's.

    A script error or a blocked resource fails the test.
    """
    from playwright.sync_api import Locator

    contexts, faults, click = [], [], Locator.click

    def click_and_load(locator, **options):
        # A test is quicker than a person, and would use the next page before its scripts have run.
        click(locator, **options)
        locator.page.wait_for_load_state()

    monkeypatch.setattr(Locator, "click", click_and_load)

    def open_page(user=None, width=1280):
        contexts.append(
            browser.new_context(base_url=live_server.url, viewport={"width": width, "height": 900})
        )
        page = contexts[-1].new_page()
        page.set_default_timeout(90_000)
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        if user:
            page.goto("/accounts/login/")
            page.get_by_label("Email").fill(user.email)
            page.get_by_label("Password").fill(PASSWORD)
            page.get_by_role("button", name="Sign in").click()
            page.wait_for_url("**/desk/")
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not faults


@pytest.fixture
def screenshot():
    """`screenshot(page, name)` saves the page if SCREENSHOTS names a folder."""

    def save(page, name):
        if folder := os.environ.get("SCREENSHOTS"):
            page.locator(".is-loading").first.wait_for(state="detached")
            page.wait_for_function(
                "() => [...document.querySelectorAll('.plot')].every(p => p.children.length)"
            )
            page.screenshot(path=Path(folder) / f"{name}.png", full_page=True)

    return save


@pytest.fixture(autouse=True)
def _english():
    """A request leaves its language active."""
    yield
    translation.deactivate()


def pytest_itemcollected(item):
    if not needs_database(item) and not item.get_closest_marker("slow"):
        item.add_marker("quick")


def pytest_collection_modifyitems(items):
    """The longest tests start first, so that the processes end together."""
    items.sort(key=lambda item: (item.path.name != "test_demo.py", "visit" not in item.fixturenames))
