"""The one mechanism behind all lists. tests/test_demo.py puts each list of the demo through `every_list`."""

import csv
import io
from datetime import UTC, date, datetime

import pytest
from django.urls import reverse
from python_calamine import CalamineWorkbook

from clp.metering.models import Finding
from clp.metering.queries.board import open_findings
from clp.settlement.models import Agreement
from portal.accounts.models import User
from portal.audit.models import AuditEntry
from portal.jobs.models import Job, MadeFile
from portal.lists import files
from portal.notifications.models import Notification
from portal.text import msg
from tariffs.retail.models import PriceList
from tests.clp.metering.support import HOME, homes, send
from tests.clp.support import load_register
from tests.safeguards.support import form_in, opened
from tests.support import make_user

pytestmark = pytest.mark.django_db
JOBS = "/jobs/"
FINDINGS = "/readings/findings/"


def listed(client, url, field, **query):
    rows = client.get(url, query).context["page"]
    return [row[field] if isinstance(row, dict) else getattr(row, field) for row in rows]


def downloaded(client, url, **query):
    text = client.get(url, query | {"format": "csv"}).content.decode("utf-8-sig")
    return list(csv.DictReader(io.StringIO(text)))


def job(user, title, status="done", **fields):
    made = Job.objects.create(kind="test", title=title, user=user, status=status)
    Job.objects.filter(pk=made.pk).update(**fields)
    return made.pk


def price_list(user, name):
    return PriceList.objects.create(name=name, organisation=user.organisation, starts=date(2025, 4, 1))


def test_missing_values_sort_last_both_ways_and_capitals_do_not_count(client_as):
    admin = client_as("admin")
    for email, name, day in [
        ("a@x.example", "bora", 2),
        ("b@x.example", "Cen", None),
        ("c@x.example", "Ana", 1),
    ]:
        last_login = day and datetime(2025, 1, day, tzinfo=UTC)
        User.objects.create_user(email, role="customer", name=name, last_login=last_login)

    def names(sort):
        return listed(admin, "/users/", "name", role="customer", sort=sort)

    assert names("name") == ["Ana", "bora", "Cen"]
    assert names("last_login") == ["Ana", "bora", "Cen"]
    assert names("-last_login") == ["bora", "Ana", "Cen"]
    assert names("password") == names("") == ["bora", "Cen", "Ana"]
    assert 'aria-sort="descending"' in admin.get("/users/?sort=-name").text


def test_equal_rows_are_on_one_page_each(client_as):
    dso = client_as("dso")
    ids = [job(dso.user, msg("Runs")) for _number in range(120)]
    pages = [listed(dso, JOBS, "pk", sort="state", page=page) for page in (1, 2, 3)]
    assert [pk for page in pages for pk in page] == ids[::-1]


def test_messages_are_sorted_and_searched_in_the_readers_language(client_as):
    dso = client_as("dso")
    cases = job(dso.user, msg("Cases"))
    findings = job(dso.user, msg("Findings"))
    version = job(dso.user, msg("Version %(number)s", number="Pejë-7"))
    assert listed(dso, JOBS, "pk", sort="job") == [cases, findings, version]
    assert listed(dso, JOBS, "pk", q="number") == []

    dso.cookies["django_language"] = "sq"
    # Gjetjet, Lëndët, Versioni.
    assert listed(dso, JOBS, "pk", sort="job") == [findings, cases, version]
    assert listed(dso, JOBS, "pk", q="LËND") == [cases]
    assert listed(dso, JOBS, "pk", q="pejë versioni") == [version]
    assert listed(dso, JOBS, "pk", q="pejë gjetjet") == []


def test_an_administrator_can_neither_search_for_nor_download_a_hidden_name(client_as):
    pk = job(make_user("dso"), msg("Version %(number)s", number="SECRET"))
    admin = client_as("admin")
    assert listed(admin, JOBS, "pk", q="secret") == []
    assert listed(admin, JOBS, "pk", q="version") == [pk]
    assert [row["job"] for row in downloaded(admin, JOBS)] == ["Version …"]


def test_a_day_runs_from_midnight_to_midnight_in_kosovo(client_as):
    dso = client_as("dso")
    moments = [(30, 21, 59), (30, 22, 0), (31, 21, 59), (31, 22, 0)]
    ids = [
        job(dso.user, msg("Runs"), created_at=datetime(2025, 7, *moment, tzinfo=UTC)) for moment in moments
    ]
    assert listed(dso, JOBS, "pk", since="2025-07-31", until="31.07.2025", sort="created_at") == ids[1:3]
    first = downloaded(dso, JOBS, since="2025-07-31", sort="created_at")[0]
    assert first["created_at"] == "2025-07-31T00:00:00+02:00"


def test_a_filter_that_cannot_be_read_is_named_and_matches_nothing(client_as):
    dso = client_as("dso")
    job(dso.user, msg("Runs"), status="failed")
    page = dso.get(JOBS, {"since": "yesterday"})
    assert (page.status_code, list(page.context["page"])) == (400, [])
    assert "First day: Enter a valid date." in page.text
    for asked in ({"format": "csv"}, {"action": "retry", "rows": "all"}):
        assert "since: Enter a valid date." in dso.get(JOBS, {"since": "yesterday", **asked}).text
    assert dso.get(JOBS, {"format": "exe"}).status_code == 400

    dso.cookies["django_language"] = "sq"
    in_albanian = dso.get(JOBS, {"state": "lost"}).text
    assert "lost" in in_albanian
    assert "valid choice" not in in_albanian


def test_a_file_keeps_text_as_text_and_dates_as_dates_and_holds_only_ones_own(client_as):
    supplier = client_as("supplier")
    price_list(supplier.user, "=1+1")
    price_list(make_user("supplier", "rival"), "The rival's")
    url = reverse("retail:lists")
    assert [row["price_list"] for row in downloaded(supplier, url)] == ["'=1+1"]

    workbook = CalamineWorkbook.from_filelike(io.BytesIO(supplier.get(url, {"format": "xlsx"}).content))
    headings, row = workbook.get_sheet_by_index(0).to_python()
    assert headings == ["price_list", "state", "starts", "tariff_count", "changed_at"]
    assert row[:4] == ["=1+1", "In use", date(2025, 4, 1), 0]
    assert isinstance(row[4], date)
    assert not AuditEntry.objects.filter(code="file.list-downloaded").exists()


def test_a_long_file_is_a_job_with_the_same_bytes_and_each_download_is_logged(client_as, monkeypatch):
    load_register("meter,tariff_group,annual_kwh\nA1,5,30\nA2,5,10\nB1,5,20\n")
    dso = client_as("dso")
    query = {"q": "a", "sort": "annual_kwh", "format": "csv"}
    at_once = dso.get("/register/", query).content
    assert [line.split(b",")[0] for line in at_once.splitlines()] == [b"meter", b"A2", b"A1"]
    assert not MadeFile.objects.exists()

    monkeypatch.setattr(files, "MOST_ROWS_AT_ONCE", 1)
    assert dso.get("/register/", query).content == at_once
    ticket = MadeFile.objects.get().pk
    ero = client_as("ero")
    ero.get("/register/", query | {"made": ticket})
    assert MadeFile.objects.count() == 2

    entries = AuditEntry.objects.filter(code="file.list-downloaded").order_by("pk")
    assert [entry.user for entry in entries] == [dso.user, dso.user, ero.user]
    assert str(entries[0]) == "Downloaded the list register (rows: 2)"


def test_the_register_is_sorted_and_filtered_as_it_stands_after_each_change(client_as):
    header = "meter,tariff_group,annual_kwh,district\n"
    load_register(f"{header}M2,5,3000,Pejë\nM10,5,9000,gjilan\nM3,6,,\n")
    dso = client_as("dso")

    def meters(**query):
        return listed(dso, "/register/", "meter", **query)

    assert meters() == ["M10", "M2", "M3"]
    assert meters(sort="-annual_kwh") == meters(sort="district") == ["M10", "M2", "M3"]
    assert meters(most_kwh="3000") == meters(district="Pejë") == meters(show="household-1") == ["M2"]
    assert meters(tariff_group=6) == ["M3"]

    load_register(f"{header}M2,5,12500,Prizren\nA7,5,100,Ferizaj\n")
    assert meters(sort="-meter") == ["M3", "M2", "M10", "A7"]
    assert meters(sort="-annual_kwh") == meters(sort="-district") == ["M2", "M10", "A7", "M3"]
    assert meters(q="m", least_kwh="9000", sort="group") == ["M10", "M2"]
    assert "Pejë" not in dso.get("/register/").text


def test_an_action_changes_the_ticked_rows_that_are_the_users_and_that_it_applies_to(client_as):
    supplier = client_as("supplier")
    ticked, archived, unticked = (price_list(supplier.user, name) for name in "ABC")
    PriceList.objects.filter(pk=archived.pk).update(is_archived=True)
    rivals = price_list(make_user("supplier", "rival"), "The rival's")
    url = reverse(
        "retail:lists", query={"action": "archive", "row": [ticked.pk, archived.pk, rivals.pk, "x"]}
    )

    check = supplier.get(url)
    assert (check.context["affected_count"], check.context["skipped_count"]) == (1, 1)
    assert PriceList.objects.filter(is_archived=True).count() == 1
    assert supplier.post(url, form_in(check)).url == reverse("retail:lists")
    assert set(PriceList.objects.filter(is_archived=False)) == {unticked, rivals}


def test_an_action_on_a_whole_list_is_checked_again_if_the_list_has_changed(client_as):
    homes("A1", "A2", "A3", "B1")
    empty = HOME * 0
    send(0, A1=empty, A2=empty, B1=empty)
    dso = client_as("dso")
    url = f"{FINDINGS}?q=A&action=clear&rows=all"

    # First a new finding arrives, and then one that was seen grows.
    for day, readings in [(1, {"A3": empty}), (1, {"A1": empty})]:
        fields = opened(dso, url, note="Abroad")
        send(day, **readings)
        refusal = dso.post(url, fields)
        assert "The rows have changed since you opened this page." in refusal.text
        assert open_findings().count() == 4

    assert dso.post(url, form_in(refusal)).url == f"{FINDINGS}?q=A"
    assert [finding.point.code for finding in open_findings()] == ["B1"]
    assert Finding.objects.filter(note="Abroad", cleared_by=dso.user).count() == 3


def test_a_download_of_findings_is_a_look_at_each_of_their_meters(client_as):
    ids = homes("A", "B")
    send(0, A=HOME * 0, B=HOME * 0)
    assert [row["meter"] for row in downloaded(client_as("ero"), FINDINGS, q="b")] == ["B"]
    assert AuditEntry.objects.get(code="readings.listed").data["point_ids"] == [ids["B"]]


def test_only_the_named_roles_can_act_and_nothing_ticked_means_nothing(client_as):
    party = make_user("supplier").organisation
    Agreement.objects.create(organisation=party, first_day=date(2025, 1, 1), last_day=date(2099, 1, 1))
    url = reverse("settlement:agreements")
    ero = client_as("ero")
    assert "End now" not in ero.get(url).text
    assert ero.post(f"{url}?action=end&rows=all").status_code == 403

    dso = client_as("dso")
    assert "no row of this list is ticked" in dso.post(f"{url}?action=end", follow=True).text
    dso.post(f"{url}?action=end&rows=all")
    assert Agreement.objects.get().ended_at is None
    dso.post(f"{url}?action=end&rows=all", opened(dso, f"{url}?action=end&rows=all"))
    assert Agreement.objects.get().ended_at


def test_closing_accounts_is_all_or_nothing_and_spares_ones_own(client_as):
    admin = client_as("admin")
    clerk = make_user("dso")
    everyone = "/users/?action=close&rows=all"
    assert "Your own account is among these." in admin.post(everyone, opened(admin, everyone)).text
    assert not User.objects.filter(is_active=False).exists()
    admin.post(f"{everyone}&role=dso", opened(admin, f"{everyone}&role=dso"))
    assert User.objects.get(is_active=False) == clerk


def test_only_failed_jobs_are_tried_again(client_as):
    dso = client_as("dso")
    for status in ("failed", "refused", "done"):
        job(dso.user, msg("Runs"), status)
    url = f"{JOBS}?action=retry&rows=all"
    dso.post(url, opened(dso, url))
    assert listed(dso, JOBS, "status", sort="created_at") == ["queued", "refused", "done"]


def test_a_list_is_worked_by_keyboard_and_on_a_phone(visit):
    user = make_user("dso")
    for title in ("Runs", "Cases", "Findings"):
        Notification.objects.create(user=user, text=msg(title), url="/desk/")
    page = visit(user)
    page.goto("/notifications/")
    titles = page.locator(".list-table tbody a")

    page.get_by_role("link", name="Message", exact=True).press("Enter")
    page.wait_for_url("**/?sort=message*")
    assert titles.all_inner_texts() == ["Cases", "Findings", "Runs"]
    assert page.locator("[aria-sort=ascending] a:focus").inner_text() == "Message"

    page.set_viewport_size({"width": 375, "height": 700})
    page.get_by_label("Sort by").select_option("-message")
    page.get_by_role("button", name="Show").click()
    assert titles.all_inner_texts() == ["Runs", "Findings", "Cases"]
    assert page.evaluate("document.documentElement.scrollWidth") == 375

    page.get_by_role("checkbox", name="Findings").press("Space")
    page.get_by_role("button", name="Mark as read").click()
    page.get_by_role("button", name="Mark as read").click()
    assert str(Notification.objects.get(read_at__isnull=False).text) == "Findings"
    assert "sort=-message" in page.url
