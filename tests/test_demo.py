"""The whole demo, loaded by a real worker and then read by each role."""

import re
import traceback
from collections import Counter
from functools import partial
from io import StringIO

from django.core.management import call_command
from django.core.paginator import Paginator
from django.db import connection
from django.test import Client
from django.utils import translation

from clp.profiles.models import Build
from clp.profiles.queries import stale_reasons
from portal import demonstration
from portal.casework.kinds import all_kinds
from portal.jobs.models import Job
from portal.navigation import _entries
from tests.crawl import VISITORS_STARTS, Page, crawl, name_of
from tests.lists.every_list import faults_of_lists
from tests.portal.test_access import ACCESS, PUBLIC
from tests.safeguards.every_form import faults_of_sending_twice, forms_on

MOST_QUERIES = 100
# A statement that runs once for each row of a list would run more often than this.
MOST_REPEATS = 8
# Duties read the filings once for each kind of case, however many cases there are.
ONCE_FOR_EACH_KIND = 'FROM "casework_case" LEFT OUTER JOIN "casework_version"'
# The menu's pages run no statement twice from one line, but for these: a loop over kinds or the three
# latest cycles, or a select box.
BOUNDED_LOOPS = {
    "desk": ["casework_case", "profiles_build"],
    "casework:obligations": ["casework_case"],
    "reviews:round": [
        *("casework_entry", "casework_version", "revenue_revision", "revenue_scenario", "reviews_review"),
        *("safeguards_passage", "safeguards_supersession"),
    ],
    "reviews:reviews": ["accounts_organisation", "revenue_licence"],
    "weather:weather": ["weather_district"],
}
BANNER = "Demo: a synthetic Kosovo. These are not real customers or decisions."
# Files take long to make, and their own tests open them.
FILES = re.compile(r"format=|\.(pdf|xlsx|csv|json)|/(download|file|pdf|template|receipt)/(\?|$)|^/api/v1/")
LANGUAGES = {"visitor": ["en", "sq", "sr-latn"], "dso": ["sq"], "supplier": ["sr-latn"]}


def is_ours(frame):
    return frame.f_globals.get("__name__", "").partition(".")[0] in {"portal", "clp", "losses", "tariffs"}


def fetch(client, url):
    queries, places = [], []

    def note(execute, sql, *rest):
        queries.append(sql)
        places.append(
            (sql, *((f.f_code, f.f_lineno) for f, _line in traceback.walk_stack(None) if is_ours(f)))
        )
        return execute(sql, *rest)

    with connection.execute_wrapper(note):
        response = client.get(url)
    is_html = response.get("Content-Type", "").startswith("text/html")
    html = response.text if is_html else ""
    looped = [place[0] for place, count in Counter(places).items() if count > 1]
    return Page(url, response.status_code, html, response.get("Location", ""), queries=queries, looped=looped)


def faults_of(page, banner):
    if page.status >= 400:
        yield f"status {page.status}, linked from {page.found_on}"
    if (
        page.status == 200
        and page.html
        and page.tree.xpath("normalize-space(//*[@class='demo-banner'])") != banner
    ):
        yield "does not say that it is synthetic"
    if len(page.queries) > MOST_QUERIES:
        yield f"{len(page.queries)} queries"
    for sql, count in Counter(page.queries).items():
        if count > (len(all_kinds()) if ONCE_FOR_EACH_KIND in sql else MOST_REPEATS):
            yield f"{count} times: {re.sub('SELECT .*? FROM', 'SELECT … FROM', sql)[:200]}"
    if page.tree.xpath("//*[@id='menu']//a[@href=$url][not(@class)]", url=page.url):
        tables = {re.search(r'FROM "?(\w+)|$', sql)[1] for sql in page.looped}
        yield from (f"reads {table} in a loop" for table in tables - {*BOUNDED_LOOPS.get(page.name, [])})
    yield from [*page.localised_numbers()][:1]


def client_of(user, language="en"):
    client = Client(raise_request_exception=False)
    client.cookies["django_language"] = language
    if user:
        client.force_login(user)
    return client


def pages_of(user, language):
    def wanted(url):
        return not FILES.search(url) and not (user and ACCESS.get(name_of(url)) == PUBLIC)

    starts, per_route = (["/desk/"], 1) if user else (VISITORS_STARTS, 6)
    return crawl(partial(fetch, client_of(user, language)), starts, per_route, wanted)


def test_the_demo_loads_verifies_and_shows_each_role_sound_pages(worker, monkeypatch):
    users = {user.role: user for user, _password in reversed(demonstration.open_accounts())}
    for background in (False, True):
        demonstration.load(background=background, report=print)
    assert not Job.objects.filter(status=Job.Status.FAILED).exists()
    call_command("verify", stdout=(verdict := StringIO()))
    assert "Version 1 is the same." in verdict.getvalue()
    assert not stale_reasons(Build.objects.get())

    faults, routes, lists = [], set(), {}
    forms = []
    list_pages = {}
    for role, user in {"visitor": None, **users}.items():
        for language in LANGUAGES.get(role, ["en"]):
            with translation.override(language):
                banner = translation.gettext(BANNER)
            client = client_of(user, language)
            for page in pages_of(user, language):
                routes.add(page.name)
                forms += [(client, url, form) for url, form in forms_on(page)]
                if page.tree.xpath("//*[@id='list']"):
                    list_pages.setdefault((role, page.name), (client_of(user), page.url))
                if any("COUNT(*)" in sql for sql in page.queries):
                    lists.setdefault(page.name, (user, page.url))
                faults += [f"{role} {language} {page.url}: {fault}" for fault in faults_of(page, banner)]

    def query_counts(rows):
        monkeypatch.setattr("portal.pages.Paginator", lambda items, _size: Paginator(items, rows))
        return {url: len(fetch(client_of(user), url).queries) for user, url in lists.values()}

    short, long = query_counts(1), query_counts(100)
    faults += [f"{url}: {short[url]} queries grow to {long[url]}" for url in long if long[url] > short[url]]
    faults += [f"{entry.url} was not read" for entry in _entries() if name_of(entry.url) not in routes]
    faults += faults_of_lists(list_pages.values())
    faults += faults_of_sending_twice(forms)
    assert not faults, "\n".join(faults)
    assert len(routes) > 130
    assert len(lists) > 10
