"""Every page that staff can reach, and each long list sorted and searched, on a national site."""

import re
import time
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import urlsplit

from django.conf import settings
from django.http import QueryDict
from django.test import Client

from benchmarks import grown_demo, national
from benchmarks.measure import Measure, database, workers
from portal.accounts.models import Role
from tests.crawl import Page, crawl, name_of

MOST_MS = 500
ROLES = (Role.DSO, Role.ERO, Role.ADMIN)
ADDRESSES_A_ROUTE = 2
SLOWEST_SHOWN = 10
# A shorter list is as quick in any order.
LONG_LIST_ROWS = 300
# Something that one row has, something that most have, and something that none has.
SEARCHES = ("NAT0054321", "n", "no such row")
FILES = re.compile(r"format=|\.(pdf|xlsx|csv|json)|/(download|file|pdf|template|receipt)/(\?|$)|^/api/")
# The desk's search box is a form, so no link leads there. The cleared findings are a list of their own.
STARTS = ["/desk/", "/search/?q=NAT00543", "/readings/findings/?cleared=true"]


class Visits:
    """The time of the first request for each address and, if that was too slow, of a second."""

    def __init__(self, role: Role) -> None:
        self.role = role
        self.client: Client = national.client_of(grown_demo.demo_user(role))
        # As a browser, which is shown a job's progress where a program would wait for it.
        self.client.defaults["HTTP_ACCEPT"] = "text/html"
        self.first_ms: dict[str, float] = {}
        self.again_ms: dict[str, float] = {}

    def fetch(self, url: str) -> Page:
        for times_ms in (self.first_ms, self.again_ms):
            start = time.perf_counter()
            response = self.client.get(url)
            times_ms[url] = (time.perf_counter() - start) * 1000
            if times_ms[url] <= MOST_MS:
                break
        if response.status_code >= 500:
            raise RuntimeError(f"{url} answers {response.status_code}.")
        is_html = response.get("Content-Type", "").startswith("text/html")
        return Page(url, response.status_code, response.text if is_html else "", response.get("Location", ""))


def variants_of(page: Page) -> Iterator[str]:
    """A long list by each column, by a choice of each filter, searched, and at its last page."""
    counted = page.tree.xpath("string(//*[@class='list-bar']/*[@role='status'])")
    if int(re.sub(r"\D", "", counted) or 0) < LONG_LIST_ROWS:
        return
    form = page.tree.get_element_by_id("list")
    changes = [{"page": "1000000"}]
    for select in form.xpath(".//select"):
        values = [value for value in select.value_options if value]
        if select.name == "sort":
            changes += [{"sort": value} for value in values if value.startswith("-")]
        else:
            changes.append({select.name: values[0]})
    if "q" in form.inputs:
        changes += [{"q": text} for text in SEARCHES]

    address = urlsplit(page.url)
    for change in changes:
        query = QueryDict(address.query, mutable=True)
        for name, value in change.items():
            query[name] = value
        yield f"{address.path}?{query.urlencode()}"


def _is_page(url: str) -> bool:
    """Neither a file, nor one of the orders and pages of a list, which `variants_of` chooses."""
    return not FILES.search(url) and "sort=" not in url and "page=" not in url


def visit_all() -> list[Visits]:
    """Each role follows every link. A long list is varied by the first role that comes to it."""
    all_visits = [Visits(role) for role in ROLES]
    varied_lists = set()
    for visits in all_visits:
        for page in crawl(visits.fetch, STARTS, ADDRESSES_A_ROUTE, _is_page):
            list_name = (page.name, "cleared" in page.url)
            if list_name in varied_lists:
                continue
            for url in variants_of(page):
                varied_lists.add(list_name)
                visits.fetch(url)
    return all_visits


def figures(all_visits: list[Visits]) -> Iterator[Measure]:
    times = [
        (visits.first_ms[url], visits.again_ms.get(url, 0), f"{visits.role} {url}")
        for visits in all_visits
        for url in visits.first_ms
    ]
    times.sort(reverse=True)
    routes = {name_of(url) for visits in all_visits for url in visits.first_ms}
    yield Measure("Addresses visited", len(times), "", detail={"routes": len(routes)})
    yield Measure("The median page", times[len(times) // 2][0], "ms")
    slow_count = sum(first_ms > MOST_MS for first_ms, _again_ms, _name in times)
    slow_again_count = sum(again_ms > MOST_MS for _first_ms, again_ms, _name in times)
    yield Measure("Addresses over half a second at the first request", slow_count, "", at_most=0)
    yield Measure("Addresses over half a second when asked again", slow_again_count, "", at_most=0)
    for first_ms, again_ms, name in times[: max(SLOWEST_SHOWN, slow_count)]:
        detail: dict = {"again ms": again_ms} if again_ms else {}
        yield Measure(name[:63], first_ms, "ms", at_most=MOST_MS, detail=detail)


def run(folder: Path) -> Iterator[Measure]:
    database()
    settings.SECOND_FACTOR_ROLES = []
    grown_demo.load_demo(folder)
    grown_demo.grow(folder)
    with workers(1, folder):
        yield from figures(visit_all())
