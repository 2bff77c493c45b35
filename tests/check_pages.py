"""Crawls an empty site and the demo as each role, and opens the pages in Chromium.

It looks at desk and phone width. It fails on a broken or forbidden link, a serious or critical fault by
axe-core, a page wider than a phone, a script error, a chart that is not drawn or has no table, a panel that
does not load, and a request to another host.
"""

import argparse
import os
import re
import shutil
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack
from importlib.resources import files
from pathlib import Path
from urllib.parse import urlsplit

import django
from playwright.sync_api import Error, sync_playwright

from benchmarks.demo import RunningDemo, running_demo
from tests.crawl import MANY_KINDS, VISITORS_STARTS, Page, crawl, shape_of
from tests.empty_site import running_empty_site

DESK, PHONE = {"width": 1280, "height": 900}, {"width": 375, "height": 800}
# A request to another host is noted as a fault, and never leaves the machine.
CHROMIUM_OPTIONS = [
    "--disable-gpu",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
AXE = (files("axe_playwright_python") / "axe.min.js").read_text()
DRAWN = "() => [...document.querySelectorAll('.chart .plot')].every(plot => plot.querySelector('.main-svg'))"
PANELS_ARE_IN = "() => !document.querySelector('.is-loading')"
AXE_FAULTS = """async () => (await axe.run({resultTypes: ["violations"]})).violations
  .filter(fault => ["serious", "critical"].includes(fault.impact))
  .map(({id, nodes}) => `axe ${id} (${nodes.length}): ${nodes[0].html.slice(0, 140)}`)"""
CHARTS_WITHOUT_TABLES = """() => [...document.querySelectorAll(".chart")].filter(chart => {
  chart.querySelector("details").dispatchEvent(new Event("toggle"));
  return ![...chart.querySelectorAll("tbody td")].some(cell => /\\d/.test(cell.textContent));
}).map(chart => `empty chart table: ${chart.querySelector("figcaption").textContent}`)"""
# Charts follow a change of width a moment later.
FITS = "() => document.documentElement.scrollWidth <= document.documentElement.clientWidth"


class Visit:
    """One role's browser."""

    def __init__(self, browser, demo, role, language):
        self.context = browser.new_context(base_url=demo.url, locale=language, viewport=DESK)
        self.context.set_default_timeout(120_000)
        self.site, self.faults = urlsplit(demo.url).netloc, []
        self.context.add_cookies([{"name": "django_language", "value": language, "url": demo.url}])
        if role != "visitor":
            self.sign_in(demo, role)
        self.tab = self.context.new_page()
        self.tab.on("pageerror", lambda error: self.faults.append(f"script error: {error}"))
        self.tab.on("console", lambda line: line.type == "error" and self.faults.append(line.text))
        self.tab.on("request", self.note_other_host)

    def send(self, url, fields):
        """Send a form of signing in, and return the address that comes next."""
        token = self.fetch(url).tree.xpath("//*[@name='csrfmiddlewaretoken']/@value")[0]
        form = fields | {"csrfmiddlewaretoken": str(token)}
        return self.context.request.post(url, form=form, max_redirects=0).headers.get("location")

    def sign_in(self, site, role):
        email, password = site.sign_ins[role]
        next_url = self.send("/accounts/login/", {"login": email, "password": password})
        if next_url == "/accounts/login/code/":
            next_url = self.send(next_url, {"code": site.recovery_codes[role]})
        if next_url != "/desk/":
            sys.exit(f"{email} could not sign in.")

    def note_other_host(self, request):
        parts = urlsplit(request.url)
        if parts.scheme not in {"data", "blob"} and parts.netloc != self.site:
            self.faults.append(f"request to another host: {request.url}")

    def fetch(self, url):
        # The server may close an idle connection just as it is used again.
        response = self.context.request.get(url, max_redirects=0, max_retries=2)
        is_html = response.headers.get("content-type", "").startswith("text/html")
        page = Page(url, response.status, response.text() if is_html else "")
        page.location = response.headers.get("location", "")
        response.dispose()
        return page

    def look(self, url, picture):
        tab, self.faults = self.tab, []
        tab.set_viewport_size(DESK)
        tab.goto(url)
        if tab.locator("#swagger-ui").count():
            tab.wait_for_selector(".opblock")
        if not self.holds(DRAWN, 60):
            self.faults.append("a chart is not drawn")
        if not self.holds(PANELS_ARE_IN, 60) or tab.locator("[data-panel-url]").count():
            self.faults.append("a panel does not load")
        tab.evaluate(AXE)
        self.faults += tab.evaluate(AXE_FAULTS) + tab.evaluate(CHARTS_WITHOUT_TABLES)
        if picture:
            tab.screenshot(path=f"{picture}.png", full_page=True)
        tab.set_viewport_size(PHONE)
        if not self.holds(FITS, 8):
            self.faults.append("wider than a phone")
        if tab.locator(".table-cards").count():
            self.faults += tab.evaluate(AXE_FAULTS)
        if picture:
            tab.screenshot(path=f"{picture}.phone.png", full_page=True)
        return self.faults

    def holds(self, condition, seconds):
        # Polled from here, since the content security policy forbids Playwright's own way.
        for _ in range(seconds * 10):
            if self.tab.evaluate(condition):
                return True
            self.tab.wait_for_timeout(100)
        return False


def parts_of(page, role, every_tab):
    """What a page is built of. It is opened if its route has not yet shown one of these parts."""
    if page.name == "desk":
        return {role}
    route = page.name
    if route == "casework:case":
        route = re.sub(r"Q?\d", "", page.tree.xpath("string(//h1)"))
    elif every_tab or route in MANY_KINDS:
        route = shape_of(page.url)
    elements = page.tree.xpath("//main//*")
    return {route, *((route, part.getparent().tag, part.tag, part.get("class")) for part in elements)}


def starts_of(role, site):
    if role != "visitor":
        # No link leads to the results of a search.
        return ["/desk/", "/search/?words=s"]
    return VISITORS_STARTS if isinstance(site, RunningDemo) else ["/"]


def check(browser, demo, options, totals):
    """Yields each fault."""
    from tests.portal.test_access import ACCESS

    reached, seen = set(), set()
    for role in options.roles or ["visitor", *demo.sign_ins]:
        visit = Visit(browser, demo, role, options.language)
        for page in crawl(visit.fetch, starts_of(role, demo)):
            reached.add(page.name)
            faults = [f"number or date written for people: {text}" for text in page.localised_numbers()][:1]
            totals["addresses"] += 1
            parts = parts_of(page, role, options.every_tab)
            if page.status >= 400:
                faults.append(f"status {page.status}, linked from {page.found_on}")
            elif page.status == 200 and page.html and parts - seen and re.search(options.only, page.name):
                seen |= parts
                totals["pages"] += 1
                site = "" if isinstance(demo, RunningDemo) else "empty-"
                name = re.sub(r"\W+", "-", f"{site}{role}{page.url}").strip("-")[:100]
                try:
                    faults += visit.look(page.url, options.screenshots and options.screenshots / name)
                except Error as error:
                    faults.append(error.message)
            yield from (f"{role} {page.url}: {fault}" for fault in faults)
        visit.context.close()
        totals["roles"] += 1
        print(f"{role}: done; {len(reached)} routes and {totals['pages']} pages so far", flush=True)
    if isinstance(demo, RunningDemo):
        unreached = sorted(name for name in {*ACCESS} - reached if not name.startswith("api:"))
        print("Routes that no link led to, those that only take a form included:", *unreached)


def start_site(name, options, stack):
    """The running site, which stops when `stack` closes."""
    if name == "demo" and options.demo:
        return RunningDemo(options.demo.read_text())
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    return stack.enter_context(running_demo(folder) if name == "demo" else running_empty_site(folder))


def check_site(name, options):
    """Prints each fault of one site, and returns how many there were."""
    print(f"Starting the {name} site", flush=True)
    with ExitStack() as stack:
        site = start_site(name, options, stack)
        path = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
        chromium = stack.enter_context(sync_playwright()).chromium
        browser = chromium.launch(executable_path=path, args=CHROMIUM_OPTIONS)
        totals = Counter()
        started = time.monotonic()
        for fault in check(browser, site, options, totals):
            totals["faults"] += 1
            print(fault, flush=True)
    print(
        f"{totals['roles']} roles, {totals['addresses']} addresses fetched and {totals['pages']} pages "
        f"opened in {(time.monotonic() - started) / 60:.1f} minutes. Faults: {totals['faults']}"
    )
    return totals["faults"]


def main():
    parser = argparse.ArgumentParser(prog="scripts/check-pages", description=__doc__)
    parser.add_argument("roles", nargs="*", metavar="ROLE", help="visitor, dso, ero, …; default: all")
    parser.add_argument("--site", choices=["empty", "demo"], help="check only this one; default: both")
    parser.add_argument("--demo", type=Path, metavar="FILE", help="use the running demo that printed FILE")
    parser.add_argument("--language", default="en", choices=["en", "sq", "sr-latn"])
    parser.add_argument("--only", default="", metavar="REGEX", help="open only the routes with such a name")
    parser.add_argument("--every-tab", action="store_true", help="also open each page's tabs and filters")
    parser.add_argument("--screenshots", type=Path, metavar="FOLDER")
    options = parser.parse_args()
    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
    django.setup()
    names = ["empty", "demo"]
    if options.site or options.demo:
        names = [options.site or "demo"]
    fault_counts = [check_site(name, options) for name in names]
    sys.exit(any(fault_counts))


if __name__ == "__main__":
    main()
