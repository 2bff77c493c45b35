"""Users' text stays text: everything gets an awkward name, and then every link is followed."""

import csv
import io
import json
import re
import traceback
from collections import Counter, defaultdict, deque
from datetime import date
from urllib.parse import parse_qs, urljoin, urlsplit

import openpyxl
import pandas as pd
import pytest
from django.core.files.base import ContentFile
from django.test import Client
from django.urls import resolve
from lxml import etree, html

from clp.metering.operations import uploads
from clp.register.models import Point, ProfileGroup
from clp.register.operations.imports import upload_register
from clp.sampling import operations as sampling
from clp.settlement.models import Agreement, Settings
from clp.settlement.operations import batches
from portal.accounts.models import Organisation, User
from portal.casework.kinds import NewFile
from portal.casework.operations import comment, save_draft
from portal.casework.queries import find_case
from portal.charts import LineChart, Series
from portal.notifications.operations import send_emails
from portal.reports.blocks import Report
from portal.reports.pdf import render_pdf
from portal.tables.write import Sheet, to_csv
from tariffs.retail.calc.schedules import Dated
from tariffs.retail.operations import lists
from tariffs.retail.operations.impacts import start_impact
from tariffs.revenue import example
from tariffs.revenue import operations as revenue
from tests.casework.support import pdf_text
from tests.clp import support as clp
from tests.clp.sampling.support import draw, step
from tests.clp.settlement import support as settlement
from tests.support import make_user, run_jobs
from tests.tariffs.consumers import support as consumers
from tests.tariffs.retail.support import flat

# A formula, HTML, quotes, matplotlib's mathematics, Typst, a template and a format string.
ONE_LINE = """=1+1<zq onzq="1">',;$\\zq{$#panic()*_&lt;{{7*7}}%(zq)s%{x}"""
AWKWARD = f"{ONE_LINE}</script>\r\nBcc: zq@x.example\x0b"
PAGE = b"<html><script>zq()</script></html>"
HOURS = settlement.local_hours("2025-01-01", "2026-01-01")
SAMPLE = "sample-report"
VARIANTS = ("format", "original", "export")


def as_file(rows, ending=".csv"):
    return ContentFile(pd.DataFrame(rows).to_csv(index=False).encode(), f"{ONE_LINE}\r\n{ending}")


def fill_the_site():
    users = {code: make_user(role, code) for code, role in settlement.PARTIES.items()}
    dso, ero, supplier = users["dso"], users["ero"], users["alpha"]
    for number, party in enumerate(Organisation.objects.all()):
        stem = f"99XTEST{number * 3:08d}"
        party.name, party.eic = AWKWARD, stem + settlement.eic.calc_check_digit(stem)
        party.save()
        settlement.agree(organisation=party)
    Agreement.objects.update(reference=AWKWARD)
    User.objects.update(name=AWKWARD)
    ProfileGroup.objects.update(name=AWKWARD)

    meters = [f"{ONE_LINE}/{n}" for n in range(12)]
    words = dict.fromkeys(["activity", "district", "meter_type"], ONE_LINE)
    register = {"meter": meters, "tariff_group": 5, "annual_kwh": 4000, "serial": [f"@{m}" for m in meters]}
    clp.done(upload_register(dso, as_file(register | words)).job)
    ids = Point.objects.values_list("pk", flat=True)
    clp.store_readings({pk: clp.span(HOURS[0], 0.3 + (HOURS.hour + pk) % 5 / 10) for pk in ids})
    day = {"meter": meters[0], "start": [hour.isoformat() for hour in HOURS[:24]], "kWh": 0.5}
    clp.done(uploads.deliver(dso, as_file(day, ".html"), "api")[0].job)
    uploads.deliver(dso, ContentFile(PAGE, "page.html"), "api")
    run_jobs()

    cycle = clp.open_cycle(name=AWKWARD)
    plan = draw(cycle, precision_pct=10)
    attached = [NewFile(f"{ONE_LINE}.html", PAGE, confidential=True), NewFile("drawing.svg", PAGE)]
    save_draft(dso, find_case(SAMPLE, cycle.pk), note=AWKWARD, attach=attached)
    step(SAMPLE, cycle, "submit")
    sampling.replace_meter(dso, plan.picks.first(), "other", AWKWARD, keeps_readings=True)
    comment(ero, step(SAMPLE, cycle, "approve", reasons=AWKWARD), AWKWARD)
    clp.publish(clp.build(cycle), remark=AWKWARD)

    Settings.objects.create(pk=1, default_supplier=supplier.organisation)
    settlement.send_system_load("2025-10-01", "2025-10-02")
    bill = {"meter": meters[:1], "billed_from": "2025-10-01", "billed_to": "2025-10-31", "billed_kwh": 300}
    clp.done(batches.receive(dso, "bills", as_file(bill)).job)
    settlement.settle(settlement.OCTOBER)

    revenue.start(ero, AWKWARD, example.invented_sector(2025), is_reference=True)
    consumers.study()
    model = consumers.built(consumers.home_type(name=AWKWARD, annual_kwh=4000, fuse=""))
    consumers.operations.approve(ero, model, AWKWARD)
    period = ONE_LINE[:20]
    tariff = flat(windows=[{"period": period}], blocks=[{"eur_per_kwh": {period: 0.1}}])
    tariffs = [Dated(5, date(2025, 1, 1), tariff)]
    lists.put_in_force(ero, tariffs, AWKWARD)
    clp.done(start_impact(ero, lists.create_list(ero, AWKWARD, date(2030, 1, 1), tariffs), date(2025, 1, 1)))


def read_page(response):
    page = html.fromstring(response.content)
    assert not page.xpath("//zq | //*[@onzq]")
    for script in page.xpath("//script[not(@src)]"):
        assert script.get("type") == "application/json"
        # Plotly reads its labels as HTML.
        assert "<zq" not in json.dumps(json.loads(script.text))
    assert "&lt;zq" not in "".join(page.xpath("//text()[not(parent::script)]")), "escaped twice"
    return page


def read_file(response):
    """Its kind and its texts."""
    content, kind = response.getvalue(), response["Content-Type"]
    if "Content-Disposition" in response:
        assert re.fullmatch(r'(attachment|inline); filename="[\w.()+ -]+"', response["Content-Disposition"])
    assert response["X-Content-Type-Options"] == "nosniff"
    if "octet-stream" in kind:
        assert response["Content-Disposition"].startswith("attachment")
        if not re.search(r'\.(pdf|xlsx)"', response["Content-Disposition"]):
            return "kept", [content.decode()]
    assert PAGE not in content
    if "csv" in kind:
        rows = list(csv.reader(io.StringIO(content.decode("utf-8-sig"), newline="")))
        assert len({len(row) for row in rows}) == 1
        assert not [cell for row in rows for cell in row if cell.startswith(("=", "@", "+"))]
        return "csv", [cell for row in rows for cell in row]
    if content.startswith(b"PK") and "zip" not in kind:
        cells = [c for sheet in openpyxl.load_workbook(io.BytesIO(content)) for row in sheet for c in row]
        assert not [c.value for c in cells if c.data_type == "f" and "zq" in str(c.value)]
        return "xlsx", [c.value for c in cells if c.data_type == "s"]
    if content.startswith(b"%PDF"):
        return "pdf", ["".join(pdf_text(content).split())]
    if "xml" in kind:
        assert not etree.fromstring(content).xpath("//*[local-name() = 'zq']")
        return "xml", []
    return "other", []


def crawl(client, start, seen):
    """Each kind of address once, and each kept file. Yields the address, the kind of answer and its texts."""
    waiting = deque(start)
    while waiting:
        parts = urlsplit(url := waiting.popleft())
        route, query = resolve(parts.path), parse_qs(parts.query, keep_blank_values=True)
        is_kept = route.view_name in ("casework:document", "metering:original", "metering:upload")
        key = route.view_name, is_kept and parts.path, route.kwargs.get("file_format")
        key += tuple(str(query.get(name)) for name in VARIANTS)
        if key in seen or route.view_name in (
            "account_logout",
            "schema",
            "api-docs",
            "sampling:sample-draft",
        ):
            continue
        seen.add(key)
        try:
            response = client.get(url, follow=True)
            if "text/html" not in response["Content-Type"]:
                yield url, *read_file(response)
                continue
            assert PAGE not in response.content
            page = read_page(response)
        except Exception:
            yield url, "fault", [traceback.format_exc(limit=-2)[-800:]]
            continue
        yield url, "html", [page.text_content()]
        links = (urljoin(url, link) for link in page.xpath("//a/@href"))
        waiting.extend(link for link in links if link.startswith("/") and not link.startswith("/static/"))


def test_awkward_names_stay_text_everywhere(db, client_as, mailoutbox, settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path
    fill_the_site()
    seen, intact, found = set(), Counter(), defaultdict(dict)
    start = ["/desk/", "/loads/?first_day=2025-10-01", "/loads/file/?first_day=2025-10-01&format=xml"]
    for role in ("dso", "ero", "admin"):
        for url, kind, texts in crawl(client_as(role), start, seen):
            found[kind][url] = "".join(texts[:1])
            intact[kind] += any(ONE_LINE in text or ONE_LINE.replace(" ", "") in text for text in texts)
        start = ["/desk/"]
        seen.discard(next(key for key in seen if key[0] == "desk"))
    assert not found["fault"], "\n".join(f"{url}\n{fault}" for url, fault in found["fault"].items())
    assert found["xml"]
    assert intact["html"] >= 40, intact
    assert min(intact["csv"], intact["xlsx"], intact["pdf"]) >= 2, intact

    # Files come back as they were sent, and only to staff.
    kept = found["kept"]
    assert list(kept.values()).count(PAGE.decode()) == 3
    for client in (Client(), client_as("supplier", "alpha"), client_as("customer"), client_as("admin")):
        allowed = {url for url in kept if client.get(url).status_code == 200}
        assert not allowed

    send_emails()
    assert any(ONE_LINE in email.body for email in mailoutbox)
    for message in (email.message() for email in mailoutbox):
        assert message.get_content_type() == "text/plain"
        assert "Bcc" not in message


@pytest.mark.filterwarnings("ignore:Glyph", "ignore:constrained_layout")
def test_a_printed_chart_takes_awkward_labels():
    labels = [AWKWARD, "_hidden", r"$\frac{$"]
    chart = LineChart(AWKWARD, labels, [Series(label, [1, 2, 3]) for label in labels], x_title=AWKWARD)
    assert "#panic()" in pdf_text(render_pdf(Report(AWKWARD, [chart], issuer=AWKWARD), synthetic=False))


@pytest.mark.parametrize("delimiter", ",;")
def test_no_part_of_a_cell_becomes_a_formula(delimiter):
    content = to_csv(Sheet("notes", ["n", "note"], [[1, "a\r=1+1"], [2, "a;=1+1"], [3, "a\n- b"]])).decode()
    rows = list(csv.reader(io.StringIO(content, newline=""), delimiter=delimiter))
    assert not [cell for row in rows for cell in row if cell.startswith("=")]
    assert delimiter == ";" or rows[1:] == [["1", "a\n'=1+1"], ["2", "a;'=1+1"], ["3", "a\n- b"]]
