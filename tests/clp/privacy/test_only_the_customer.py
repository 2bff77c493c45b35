"""An erasure takes the customer, and nothing of anyone else's."""

import io
import zipfile
from datetime import date

import pandas as pd
import pytest
from django.core.files.base import ContentFile
from django.core.management import call_command
from django.urls import reverse
from django.utils import timezone

from clp.metering.models import Finding, UploadFile
from clp.metering.operations import holds, uploads
from clp.privacy.calc import Codes, is_distinctive
from clp.privacy.operations import erasure
from clp.privacy.operations.export import export
from clp.register.models import Point
from clp.settlement.calc.findings import about_points
from portal.accounts.models import User
from portal.audit.models import AuditEntry
from portal.casework import operations as casework
from portal.casework.kinds import NewFile
from portal.casework.models import Document
from portal.safeguards.models import Passage, Supersession
from portal.tables.write import Sheet, to_xlsx
from portal.text import msg
from portal.uploads.models import TableUpload
from tests.casework.support import draft
from tests.clp import support as clp
from tests.clp.privacy.dump import places_of
from tests.clp.settlement import support as settlement
from tests.support import make_user, run_jobs
from tests.uploads import support as tables

pytestmark = pytest.mark.django_db
STAMPS = [f"2026-01-05T{hour:02}:00Z" for hour in range(6)]
REGISTER = "meter,tariff_group,annual_kwh\n2026,5,4000\n17,5,2026\nPM000123,5,17\n"


def long_file(*meters):
    rows = [f"{meter},{stamp},0.2026\n" for meter in meters for stamp in STAMPS]
    return "meter,start,kWh\n" + "".join(rows)


def one_meters_file():
    return "start,kWh\n" + "".join(f"{stamp},2026\n" for stamp in STAMPS)


def deliver(content, name, **options):
    content = content.encode() if isinstance(content, str) else content
    upload, _is_new = uploads.deliver(make_user("dso"), ContentFile(content, name), "api", given=options)
    clp.done(upload.job)


def download(client, name):
    return client.get(f"/readings/files/{UploadFile.objects.get(name=name).pk}/")


def tables_in(response):
    with zipfile.ZipFile(io.BytesIO(response.getvalue())) as archive:
        return [archive.read(name).decode() for name in archive.namelist()]


def test_erasing_a_point_coded_2026_leaves_the_year_and_the_other_meters(client_as, committed):
    dso, ids = client_as("dso"), clp.load_register(REGISTER)
    deliver(long_file("17", "2026", "PM000123"), "all.csv")
    deliver(long_file("17"), "january-2026.csv")
    deliver(one_meters_file(), "other.csv", meter="17", unit="Wh")
    deliver(one_meters_file().replace(",2026", ",3"), "2026.csv", meter="2026")
    rows = [[stamp, 0.5, 0.25] for stamp in STAMPS]
    deliver(to_xlsx([Sheet("kWh", ["start", "PM000123", "2026"], rows)]), "wide.xlsx", unit="kWh")
    case = draft()
    casework.save_draft(dso.user, case, note="For 2026.", attach=[NewFile("plan-2026.txt", b"In 2026")])

    page = dso.get(f"/personal-data/points/{ids['2026']}/")
    fates = {name: str(fate).split()[0] for name, fate in page.context["plan"].file_fates()}
    assert fates == {
        "register.csv": "Replaced",
        "all.csv": "Replaced",
        "wide.xlsx": "Replaced",
        "2026.csv": "Removed:",
    }
    assert "all.csv" in page.text
    with committed():
        done = erasure.erase(dso.user, "request", [ids["2026"]], [])

    assert len(done.files) == len(fates)
    assert tables_in(download(dso, "all.csv")) == [long_file("17", "PM000123")]
    assert tables_in(download(dso, "wide.xlsx"))[0].splitlines()[:2] == ["start,PM000123", f"{STAMPS[0]},0.5"]
    assert download(dso, "january-2026.csv").getvalue().decode() == long_file("17")
    assert download(dso, "other.csv").getvalue().decode() == one_meters_file()
    assert "was removed" in download(dso, "[erased].csv").text
    case.refresh_from_db()
    assert (case.note, bytes(Document.objects.get(name="plan-2026.txt").content)) == ("For 2026.", b"In 2026")
    assert AuditEntry.objects.filter(data__name="january-2026.csv").exists()

    # The next erasure works on the copies.
    with committed():
        erasure.erase(dso.user, "request", [ids["PM000123"]], [])
    assert tables_in(download(dso, "all.csv")) == [long_file("17")]
    assert not places_of("PM000123")
    call_command("checkfiles")


def test_a_page_that_cannot_read_everything_still_lists_the_files_that_gave_readings():
    clp.load_register(REGISTER)
    deliver(long_file("17", "2026"), "all.csv")
    deliver(long_file("17"), "other.csv")
    plan = erasure.preview(erasure.subjects.find("2026"), most_bytes=0)
    assert ([name for name, _fate in plan.file_fates()], plan.search.unread) == (
        ["register.csv", "all.csv"],
        3,
    )


def test_other_organisations_papers_are_left_to_them(client_as, committed):
    supplier, dso = client_as("supplier"), client_as("dso")
    customer = User.objects.create_user("tenant@home.example", role="customer", name="Testname Common")
    case = draft(user=supplier.user)
    papers = [
        NewFile("board.txt", b"Director: Testname Common"),
        NewFile("claim.txt", b"tenant@home.example"),
    ]
    casework.save_draft(supplier.user, case, note="Signed by Testname Common", attach=papers)
    casework.act(supplier.user, case, "submit")

    page = dso.get(f"/personal-data/accounts/{customer.pk}/").text
    assert ("name the customer: 1." in page, "claim.txt" in page) == (True, False)
    with committed():
        erasure.start(dso.user, customer, "Asked")
        run_jobs()

    stored = {paper.name: paper for paper in Document.objects.all()}
    assert [bytes(stored[paper.name].content) for paper in papers] == [paper.content for paper in papers]
    assert case.versions.get().note == "Signed by Testname Common"
    assert "A paper of yours" in supplier.get("/notifications/").text
    assert list(supplier.get("/personal-data/papers/").context["papers"]) == [stored["claim.txt"]]
    remove = f"/personal-data/papers/{stored['claim.txt'].pk}/remove/"
    assert [client.post(remove).status_code for client in (dso, client_as("ero"), supplier)] == [
        404,
        404,
        302,
    ]
    assert not places_of("tenant@home")
    call_command("verify")


def test_a_plain_code_is_blotted_only_where_a_meter_is_meant():
    assert [is_distinctive(name) for name in ("2026", "20260105", "HOSPITAL", "A17")] == [False] * 4
    assert [is_distinctive(name) for name in ("PM000123", "555012345", "a@b.example")] == [True] * 3
    message = {"template": "", "values": {"meters": "17, 2026, 20261", "year": "2026", "old": "2026"}}
    redacted = Codes(["2026"]).redacted_in_places([message])[0]["values"]
    assert redacted == {"meters": "17, [erased], 20261", "year": "2026", "old": "2026"}


@pytest.mark.parametrize("code", ["17", "PM000123"])
def test_an_erasure_reaches_passed_errors_and_the_changes_under_a_released_result(code):
    dso = make_user("dso")
    point_ids = clp.load_register(REGISTER)
    finding = about_points("overlapping-bills", ["2026", code])
    passage = Passage.objects.create(kind="run", result_id=1, stored_errors=[finding.to_json()])
    supersession = Supersession.objects.create(
        kind="run",
        result_id=1,
        title=msg("Settings"),
        changes=[finding.message],
        difference=finding.message,
        needs_decision=True,
        measured_versions={},
        measured_at=timezone.now(),
    )

    erasure.erase(dso, "request", [point_ids[code]], [])

    passage.refresh_from_db()
    supersession.refresh_from_db()
    for message in (passage.errors[0].message, supersession.changes[0], supersession.difference):
        assert str(message).endswith("Metering points: 2 (2026, [erased]).")


def test_no_table_about_a_point_is_unknown_to_the_export():
    """A new one goes into `clp/privacy/queries/export.py`, unless it is only derived from these."""
    exported = "Details Device Revision Block Hold AcceptedDay Finding Pick Agreement PointRead Bill Contract"
    derived = "Month Reporting Watch Erasure Erasure_points"
    relations = [field for field in Point._meta.get_fields(include_hidden=True) if field.is_relation]
    assert {field.related_model.__name__ for field in relations} == {*exported.split(), *derived.split()}


def test_held_readings_are_exported_and_the_reason_for_accepting_them_is_erased():
    dso, ids = make_user("dso"), clp.load_register(REGISTER)
    deliver(long_file("2026").replace("0.2026", "9000"), "wild.csv", unit="kWh")
    holds.accept(dso, Finding.objects.filter(code="held"), "Mr Zqtenant runs a kiln")
    with zipfile.ZipFile(io.BytesIO(export(None, Point.objects.get(code="2026")))) as archive:
        decisions = [line.split(",")[1] for line in archive.read("holds.csv").decode().splitlines()]
    assert decisions == ["decision", "held", "accepted"]
    erasure.erase(dso, "request", [ids["2026"]], [])
    assert not places_of("Zqtenant")


def test_the_export_holds_what_was_settled():
    settlement.make_system()
    settlement.settle(settlement.OCTOBER, True)
    with zipfile.ZipFile(io.BytesIO(export(None, Point.objects.get(code="PLANT")))) as archive:
        lines = pd.read_csv(archive.open("settled.csv"))
    # The plant takes 100 kWh in each of October's 745 hours.
    assert (lines["day_kwh"] + lines["night_kwh"]).sum() == 74_500
    assert (lines["first_day"].min(), lines["last_day"].max()) == ("2025-10-01", "2025-10-31")


def test_an_erasure_reaches_the_previews_and_receipts_of_tables(client_as, committed):
    dso, page = client_as("dso"), reverse("register:new-upload")
    tables.imported(dso, page, REGISTER, "first.csv")
    tables.imported(dso, page, REGISTER.replace("PM000123,5,17", "PM000123,5,900"), "second.csv")
    waiting = tables.preview(dso, page, REGISTER.replace("PM000123,5,17", "PM000123,5,-1"), "bad.csv")
    others = tables.preview(dso, page, "meter,tariff_group,annual_kwh\n17,5,1\n", "others.csv")
    assert waiting.is_waiting
    with committed():
        erasure.erase(dso.user, "request", [Point.objects.get(code="PM000123").pk], [])
    assert not places_of("PM000123")
    assert list(TableUpload.objects.filter(state__in=TableUpload.WAITING)) == [others]
    first = TableUpload.objects.get(name="first.csv")
    assert tables_in(dso.get(f"/tables/{first.pk}/file/")) == [REGISTER.replace("PM000123,5,17\n", "")]
    assert f"/tables/{first.pk}/file/" in dso.get(first.get_absolute_url()).text

    ero = client_as("ero")
    assert ero.get(first.get_absolute_url()).status_code == 200
    settlement.agree(organisation=ero.user.organisation, last_day=date(2025, 1, 2))
    assert ero.get(f"/tables/{first.pk}/file/").status_code == 403
