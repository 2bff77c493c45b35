"""Freezes a small demo, with every app filled: `python -m tests.operations.freeze_demo NAME`.

Run it once at each release. With the rows it records the pages that opened and the figures that staff
could download, so that a later release can be held to both. All of it is synthetic.
"""

import json
import lzma
import os
import re
import subprocess
import sys
from datetime import date
from decimal import Decimal
from functools import partial

from tests.operations.freeze import RELEASES, own_rows, own_state

CUSTOMERS = 160
# Lists of stored results, each with the address of a row's figures. The public profiles are left out,
# since a release may withhold more of them.
STORED = {
    "/api/v1/revenue/scenarios/": "/api/v1/revenue/scenarios/{id}/figures/",
    "/api/v1/supplier-loads/runs/": "/api/v1/supplier-loads/?run={id}&table=daily",
    "/api/v1/system-analyses/": "/api/v1/system-analyses/{id}/",
    "/api/v1/temperature-responses/": "/api/v1/temperature-responses/{id}/",
    "/api/v1/losses/approved/": None,
}
AMOUNT = re.compile(r"\d{1,3}(?:,\d{3})+(?:\.\d+)?|\d+\.\d\d+")


def read_demo(path):
    return json.loads(lzma.decompress(path.read_bytes()))


def shrink_the_demo():
    """Few customers, and coarse readings, which pack well."""
    from clp import synthetic
    from clp.synthetic import customers, loads

    customers.METERED_A_GROUP = 1
    customers.register.__defaults__ = (CUSTOMERS, 1)
    noisy_kwh = loads.load_kwh
    loads.bell = lambda seed, steps: 0.0 * steps + seed % 7 / 7
    loads.drift = lambda seed, steps: 0.0 * steps

    def coarse_kwh(customer, *period):
        return noisy_kwh(customer, *period).round(1 if customer.annual_kwh < 50_000 else 0)

    loads.load_kwh = synthetic.load_kwh = coarse_kwh


def load_the_demo():
    from portal import demonstration
    from tests.support import run_jobs

    wait_for = demonstration.wait_for
    demonstration.wait_for = lambda job: run_jobs() or wait_for(job)
    users = {user.role: user for user, _password in reversed(demonstration.open_accounts())}
    for background in (False, True):
        demonstration.load(background=background, report=print)
    return users


def fill_what_the_demo_leaves_empty(users):
    from clp.privacy.operations.erasure import erase
    from clp.register.models import Point
    from portal.parameters.models import declared_parameters
    from portal.parameters.operations import set_value

    share = declared_parameters()["settlement.loss_share_pct"]
    set_value(users["ero"], share, Decimal(14), date(2020, 1, 1), "Synthetic.")
    erase(users["dso"], "request", [Point.objects.latest("pk").pk], [], "Synthetic.")


def pages_that_open(users):
    """By role, one address of each kind that no role before it has."""
    from tests.crawl import crawl
    from tests.test_demo import FILES, client_of, fetch

    pages = {}
    known = set()
    for role in ("visitor", "dso", "ero", "supplier"):
        starts = ["/"] if role == "visitor" else ["/desk/"]
        seen = crawl(partial(fetch, client_of(users.get(role))), starts, 1, lambda url: not FILES.search(url))
        pages[role] = [page.url for page in seen if page.status == 200 and page.url not in known]
        known.update(pages[role])
    return pages


def _pdf_text(content):
    command = ["pdftotext", "-layout", "-", "-"]
    return subprocess.run(command, input=content, capture_output=True, check=True).stdout.decode()


def numbers_in(answer):
    """The numbers in an API answer or the amounts in a PDF. Wording and further figures may change."""
    if answer["Content-Type"] == "application/pdf":
        return sorted(set(AMOUNT.findall(_pdf_text(answer.content))))
    numbers = set()
    json.loads(answer.text, parse_float=numbers.add, parse_int=numbers.add)
    return sorted({f"{float(number):.9g}" for number in numbers})


def stored_figures(users):
    """By role and address, the numbers of each stored result and decision."""
    from portal.casework.models import Entry
    from tests.test_demo import client_of

    figures = {}
    for role in ("dso", "ero"):
        client = client_of(users[role])
        urls = [entry.pdf_url for entry in Entry.objects.filter(is_decision=True)] if role == "ero" else []
        for listing, detail in STORED.items():
            rows = client.get(listing).json() if detail else []
            rows = rows["results"] if isinstance(rows, dict) else rows
            urls += [detail.format(**row) for row in rows] if detail else [listing]
        answers = {url: client.get(url) for url in urls if url not in figures.get("dso", {})}
        figures[role] = {
            url: numbers_in(answer) for url, answer in answers.items() if answer.status_code == 200
        }
    return figures


def without_the_yearly_forecast(tables):
    """It would be half of the file. Nothing refers to it, and two shorter forecasts stay."""
    forecasts = tables["weather_forecast"]
    forecasts.remove(max(forecasts, key=lambda row: len(row["packed"])))
    return tables


def main(name):
    import django
    from django.core.management import call_command
    from django.test.utils import setup_test_environment

    from portal.embedded.keeper import ensure_servers

    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
    django.setup()
    setup_test_environment()
    ensure_servers()
    call_command("migrate", verbosity=0)
    shrink_the_demo()
    users = load_the_demo()
    fill_what_the_demo_leaves_empty(users)
    seen = {"pages": pages_that_open(users), "figures": stored_figures(users)}
    frozen = {"state": own_state(), "tables": without_the_yearly_forecast(own_rows()), **seen}
    with lzma.open(RELEASES / f"{name}-demo.json.xz", "xt") as file:
        json.dump(frozen, file)


if __name__ == "__main__":
    main(sys.argv[1])
