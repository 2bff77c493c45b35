"""Nobody gets another's data, by any route."""

import io
import re
import zipfile
from datetime import date, timedelta

import pytest
from django.urls import reverse
from django.utils import timezone

from clp.settlement.menu import todos
from clp.settlement.models import Agreement, Collection, PointRead
from portal.accounts.models import Organisation
from tests.clp import support as clp
from tests.clp.settlement.support import BILLS, LONG_DAY, MEMBERSHIPS, OCTOBER, agree, send, settle
from tests.portal.test_access import ACCESS, PUBLIC, routes
from tests.support import make_user

LOADS = "/api/v1/supplier-loads/"


def text_of(response):
    content = b"".join(response.streaming_content) if response.streaming else response.content
    if content[:2] == b"PK":
        book = zipfile.ZipFile(io.BytesIO(content))
        content = re.sub(rb"<[^>]*>", b" ", b"".join(book.read(name) for name in book.namelist()))
    return content.decode(errors="replace")


def test_no_route_gives_one_supplier_anothers_data(system, client_as):
    ids, _cycle = system
    # Beta's hours are then 4,322 or 4,324 kWh, and its long day 108,074.
    clp.store_readings({ids["PLANT"]: clp.span("2025-10-25 22:00", [4321] * 25)})
    batch = send("bills", BILLS + "H2,2025-10-01,2025-10-31,1489\n")
    run, draft = settle(LONG_DAY), settle(LONG_DAY, release=False)
    beta = Organisation.objects.get(code="beta")
    secret = re.compile(rf"(?<![\w.-])(4[,.]?32[124]|108[,.]?074|PLANT|H2|BETA|{beta.eic})(?!\w)")
    queries = [
        {"format": file_format, "first_day": LONG_DAY, "meter": "H1"} | extra
        for file_format in ["json", "csv", "xlsx", "xml"]
        for extra in [{}, {"supplier": "beta"}, {"run": run.pk}, {"run": draft.pk}, {"table": "balance"}]
    ] + [{}, {"table": "daily"}]

    alpha, leaks = client_as("supplier", "alpha"), set()
    # Every route of the site that admits a supplier; tests/portal/test_access.py shows that the rest refuse.
    for name, arguments in routes():
        if ACCESS[name] != PUBLIC and "supplier" not in ACCESS[name].split():
            continue
        url = reverse(name, kwargs=arguments | ({"pk": batch.job_id} if name.endswith(":job") else {}))
        tried = queries if "loads" in name else queries[:2] if "/loads/" in url else [{}]
        for query in tried[:5] if name == "settlement:loads" else tried:
            response = alpha.get(url, query)
            assert response.status_code < 500
            if secret.search(text_of(response)):
                leaks.add((name, str(query)))
    assert leaks == set()
    for url in [run.get_absolute_url(), batch.get_absolute_url(), "/loads/system/", "/consumption/?meter=H2"]:
        assert alpha.get(url).status_code == 403
    # The search does find these figures where they belong.
    for query in queries[:20:5]:
        assert secret.search(text_of(client_as("supplier", "beta").get(LOADS, query)))
    assert {row["total_kwh"] for row in client_as("supplier", "alpha").get(LOADS).json()["rows"]} == {2, 6}


def test_a_brp_sees_its_suppliers_on_the_days_of_their_contract(system, client_as):
    send("memberships", MEMBERSHIPS + "alpha,brp,2025-10-30,\nbeta,brp,2025-09-01,2025-10-01\n")
    brp, draft = client_as("brp"), settle(OCTOBER, True, release=False)
    assert brp.get(LOADS, {"run": draft.pk}).status_code == 404
    assert client_as("ero").get(draft.get_absolute_url()).status_code == 404
    run = settle(OCTOBER, True)
    rows = brp.get(LOADS, {"run": run.pk, "table": "daily"}).json()["rows"]
    seen = [(row["supplier"], row["day"]) for row in rows]
    assert seen == [("alpha", "2025-10-30"), ("alpha", "2025-10-31"), ("beta", "2025-10-01")]
    assert brp.get(LOADS, {"run": run.pk, "format": "xml"}).content.count(b"<Point>") == 72
    assert brp.get("/loads/", {"run": run.pk}).context["total"]["total_kwh"] == 2 * 96 + 2448
    assert [listed["id"] for listed in brp.get(f"{LOADS}runs/").json()["results"]] == [run.pk]


def test_access_ends_with_the_agreement_and_collection_is_logged(system, client_as):
    run, alpha, dso = settle(LONG_DAY), client_as("supplier", "alpha"), client_as("dso")
    assert [todo.url for todo in todos(alpha.user)] == [run.loads_url]
    assert alpha.get(LOADS, {"format": "csv"}).status_code == 200
    logged = Collection.objects.values_list("run", "organisation__code", "file_format", "by_api").get()
    assert logged == (run.pk, "alpha", "csv", True)
    assert not list(todos(alpha.user))

    dso.post(f"/loads/agreements/{Agreement.objects.get(organisation__code='alpha').pk}/end/")
    Agreement.objects.filter(organisation__code="kostt").update(
        last_day=timezone.localdate() - timedelta(days=1)
    )
    for client in (alpha, client_as("kostt")):
        assert "No data agreement" in client.get(LOADS).json()["detail"]
        assert "No data agreement" in client.get("/loads/").text
        assert client.get(f"{LOADS}runs/").json()["count"] == 0
    today = timezone.localdate()
    renewal = {"organisation": alpha.user.organisation_id, "reference": "2", "first_day": today}
    assert dso.post("/loads/agreements/new/", renewal).context["form"].errors.keys() == {"last_day"}
    dso.post("/loads/agreements/new/", renewal | {"last_day": today})
    assert alpha.get(LOADS).status_code == 200
    assert ["renew" in str(todo.title) for todo in todos(alpha.user)] == [True]


def test_a_customer_reads_only_their_own_point_from_their_first_day(system, client_as):
    ids, _cycle = system
    customer, dso, url = client_as("customer"), client_as("dso"), "/api/v1/consumption/"
    assert customer.get(url, {"meter": "PLANT"}).status_code == 404
    agreement = {
        "customer": "Customer@test.example",
        "point": "PLANT",
        "reference": "C",
        "first_day": LONG_DAY,
    }
    assert (
        dso.post("/loads/agreements/new-customer/", agreement | {"last_day": "2099-01-01"}).status_code == 302
    )
    agree(customer=make_user("customer", "neighbour"), point_id=ids["H1"])

    rows = customer.get(url, {"first_day": OCTOBER, "last_day": LONG_DAY}).json()["rows"]
    assert [row["metered_kwh"] for row in rows] == [100] * 25
    assert customer.get(url, {"first_day": OCTOBER}).status_code == 400
    for path in (url, "/consumption/", "/consumption/file/"):
        assert customer.get(path, {"meter": "H1"}).status_code == 404
    dso.get("/consumption/", {"meter": "PLANT", "first_day": LONG_DAY})
    assert [
        read.user for read in customer.get("/consumption/", {"first_day": LONG_DAY}).context["reads"]
    ] == [dso.user]
    log = PointRead.objects.order_by("pk").values_list("user__role", "point__code", "first_day", "by_api")
    assert list(log) == [
        (role, "PLANT", LONG_DAY, api)
        for role, api in [("customer", True), ("dso", False), ("customer", False)]
    ]


@pytest.mark.parametrize("path", ["/loads/", "/loads/system/", "/loads/file/", LOADS])
def test_bad_parameters_are_refused(client_as, path):
    for query in [
        {"first_day": "soon"},
        {"last_day": date.min},
        {"first_day": date.max},
        {"first_day": "2025-02-01", "last_day": "2025-01-01"},
        {"first_day": "2001-01-01", "last_day": "2025-01-01"},
        {"run": "9" * 30},
        {"run": 5},
        {"format": "pdf"},
    ]:
        assert client_as("dso").get(path, query).status_code in (400, 404), query
