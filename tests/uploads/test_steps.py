"""The four steps, on the register."""

import io
from datetime import date, timedelta

import pytest
from django.core.files.storage import default_storage
from django.db import transaction
from django.test import Client
from django.urls import reverse
from django.utils import timezone
from python_calamine import CalamineWorkbook

from clp.register import queries
from clp.register.models import RegisterUpload
from clp.register.operations.rules import map_billing_code
from portal.notifications.models import Notification
from portal.uploads.models import TableFormat, TableUpload
from portal.uploads.operations.undoing import clear_away, discard
from tests.clp.support import load_register
from tests.support import make_user, run_jobs
from tests.uploads.support import (
    act,
    as_file,
    bad_rows,
    confirm,
    figures,
    imported,
    listed,
    preview,
    warnings,
    withdraw,
)

URL = "/register/upload/"
HEADER = "meter,tariff_group,annual_kwh"
LATER = date(2099, 1, 1)


@pytest.fixture
def colleague(db):
    client = Client()
    client.force_login(make_user("dso", email="colleague@test.example"))
    return client


def households(count, kwh):
    return f"{HEADER}\n" + "".join(f"H{number},5,{kwh}\n" for number in range(count))


def annual_kwh(as_of=None):
    return queries.register_on(LATER, as_of).set_index("meter")["annual_kwh"].to_dict()


@pytest.mark.parametrize("small_bytes", [0, 10**6], ids=["in jobs", "at once"])
def test_energy_divided_by_1000_is_shown_warned_of_and_taken_back(dso, monkeypatch, small_bytes):
    monkeypatch.setattr("portal.uploads.operations.previews.SMALL_BYTES", small_bytes)
    first = imported(dso, URL, households(12, 8000))
    assert not warnings(first)

    wrong = preview(dso, URL, households(12, 8), changes_from="2025-06-01")
    assert set(annual_kwh().values()) == {8000}
    assert "about 1,000 times smaller" in warnings(wrong)
    assert (figures(wrong)["Annual energy before (MWh)"], figures(wrong)["Annual energy after (MWh)"]) == (
        96,
        0.096,
    )
    assert listed(wrong, "The file's points by group") == [
        ["Households, ≤ 7\u202f200 kWh", 0, 12, None, 0.096],
        ["Households, 7\u202f200–12\u202f000 kWh", 12, 0, 96, None],
    ]
    unchecked = dso.post(reverse("uploads:import", args=[wrong.pk]), {"seen": wrong.effect.digest})
    assert "is_checked" in unchecked.context["form"].errors

    confirm(dso, wrong)
    while_wrong = queries.latest_version()
    assert "reason" in dso.post(reverse("uploads:withdraw", args=[wrong.pk])).context["form"].errors
    withdraw(dso, wrong)
    assert set(annual_kwh().values()) == {8000}
    assert set(annual_kwh(while_wrong).values()) == {8}
    assert "The wrong file" in dso.get(RegisterUpload.objects.first().get_absolute_url()).text


def test_an_import_stops_if_it_would_do_something_else_than_its_preview(dso):
    load_register(f"{HEADER}\nA,5,4000\nB,5,4000\n")
    waiting = preview(dso, URL, f"{HEADER}\nA,5,5000\n")
    load_register(f"{HEADER}\nA,5,7000\n")
    seen_first = waiting.effect.digest

    confirm(dso, waiting)
    assert (waiting.state, waiting.was_overtaken, annual_kwh()["A"]) == ("ready", True, 7000)
    assert listed(waiting, "Changes by") == [["annual_kwh", 1]]
    assert figures(waiting)["Annual energy before (MWh)"] == 7
    assert act(dso, waiting, "import", seen=seen_first).state == "ready"

    load_register(f"{HEADER}\nB,5,1234\n")
    assert confirm(dso, waiting).state == "imported"
    assert annual_kwh() == {"A": 5000, "B": 1234}


def test_the_same_file_twice_does_its_work_once_unless_it_undoes_something(dso):
    text = f"{HEADER}\nA,5,4000\n"
    first = imported(dso, URL, text)
    assert preview(dso, URL, text).repeats == first
    load_register(text)
    assert TableUpload.objects.first().state == "repeated"

    correction = imported(dso, URL, f"{HEADER}\nA,5,4400\n")
    assert "This very file was imported" in warnings(preview(dso, URL, text))
    withdraw(dso, correction)
    withdraw(dso, first)
    assert annual_kwh() == {}


def test_the_bad_rows_of_every_check_come_at_once_and_their_download_can_be_uploaded(dso):
    rows = ["A,5,1,", "B,5,-1,", "C,9/9,1,", "D,5,1,", "D,5,2,", "E,5,1,S1", "F,5,1,S1", ",5,1,", "G,5,#N/A,"]
    upload = preview(dso, URL, f"{HEADER},serial,owner\n" + "".join(f"{row},Zqname\n" for row in rows))
    assert list(bad_rows(upload)) == [3, 4, 5, 6, 7, 8, 9, 10]
    assert bad_rows(upload)[8] == "The device S1 is also at E, in row 7."
    assert bad_rows(upload)[10] == "annual_kwh: The cell holds the spreadsheet error “#N/A”."

    map_billing_code(dso.user, "9/9", 5)
    assert act(dso, upload, "check").bad_row_count == 7
    untaken = dso.post(reverse("uploads:import", args=[upload.pk]), {"seen": upload.effect.digest})
    assert "take_the_rest" in untaken.context["form"].errors
    confirm(dso, upload)
    assert annual_kwh() == {"A": 1, "C": 1}

    url = reverse("uploads:bad-rows", args=[upload.pk])
    sheet = CalamineWorkbook.from_filelike(io.BytesIO(dso.get(url).content)).get_sheet_by_index(0).to_python()
    assert sheet[:2] == [
        ["meter", "tariff_group", "annual_kwh", "serial", "row_in_file", "problem"],
        ["B", "5", "-1", "", 3, "annual_kwh: -1 is below 0."],
    ]
    corrected = dso.get(f"{url}?format=csv").text.replace("'-1", "7")
    confirm(dso, preview(dso, URL, corrected))
    assert annual_kwh() == {"A": 1, "C": 1, "B": 7}


def test_a_programs_file_is_imported_at_once_and_its_sender_told_if_it_looks_wrong(dso):
    for kwh in (8000, 8):
        dso.post(URL, {"file": as_file(households(12, kwh)), "changes_from": "2025-06-01"})
        run_jobs()
    assert set(annual_kwh().values()) == {8}
    assert "looks wrong" in str(Notification.objects.get(user=dso.user).text)

    newest = dso.get("/api/v1/tables/").json()["results"][0]
    assert (newest["state"], len(newest["effect"]["warnings"])) == ("imported", 1)
    url = f"/api/v1/tables/{newest['id']}/withdrawal/"
    assert dso.post(url, {"reason": "In MWh"}).json()["state"] == "withdrawing"
    run_jobs()
    assert set(annual_kwh().values()) == {8000}
    assert dso.post(url, {"reason": "Again"}).status_code == 400


def test_a_refused_file_leaves_the_storage_and_can_be_deleted(dso, client_as, committed):
    dso.post(URL, {"file": as_file(f"{HEADER},name\nA,5,-1,Zqname\nB,9/9,1,Zqname\n")})
    kept = RegisterUpload.objects.get()
    with committed():
        run_jobs()
    upload = TableUpload.objects.get()
    assert not default_storage.exists(kept.path)
    assert (upload.state, list(bad_rows(upload)), len(upload.job.problems)) == ("refused", [2, 3], 2)
    assert client_as("ero").get(f"{kept.get_absolute_url()}?original").status_code == 403
    assert "Zqname" not in dso.get(kept.get_absolute_url()).text

    dso.post(reverse("uploads:delete", args=[upload.pk]))
    assert not TableUpload.objects.exists()
    assert not RegisterUpload.objects.exists()


def test_a_deletion_that_is_rolled_back_leaves_a_file_that_can_still_be_imported(dso, committed):
    upload = preview(dso, URL, households(1, 4000))
    with committed(), transaction.atomic():
        discard(dso.user, upload)
        transaction.set_rollback(True)

    assert confirm(dso, upload).state == "imported"


def test_what_is_no_table_is_refused_on_its_form(dso, settings, tmp_path):
    storage = {"BACKEND": "django.core.files.storage.FileSystemStorage", "OPTIONS": {"location": tmp_path}}
    settings.STORAGES = settings.STORAGES | {"default": storage}
    response = dso.post(URL, {"file": as_file(b"%PDF-1.7\n\0\1\2", "bill.pdf"), "preview": "1"})
    assert response.context["form"].errors
    assert not TableUpload.objects.exists()
    assert list((tmp_path / "uploads").iterdir()) == []


def test_an_unconfirmed_file_is_its_uploaders_and_does_not_wait_for_ever(
    dso, colleague, client_as, committed
):
    upload = preview(dso, URL, households(1, 4000))
    assert "Import or delete file.csv" in dso.get("/desk/").text
    assert client_as("ero").get(upload.get_absolute_url()).status_code == 404
    for page in ("file", "columns"):
        assert colleague.get(reverse(f"uploads:{page}", args=[upload.pk])).status_code == 403
    assert (
        colleague.post(
            reverse("uploads:import", args=[upload.pk]), {"seen": upload.effect.digest}
        ).status_code
        == 403
    )

    clear_away(timezone.now() + timedelta(days=3))
    assert default_storage.exists(upload.path)
    with committed():
        clear_away(timezone.now() + timedelta(days=5))
    assert not default_storage.exists(upload.path)
    assert not TableUpload.objects.exists()


def test_an_original_with_unread_columns_is_the_uploaders_alone(dso, colleague, client_as):
    ero = client_as("ero")
    plain = imported(dso, URL, households(1, 4000))
    personal = imported(dso, URL, f"{HEADER},\nB,5,4000,Zqname\n")

    def answers(upload):
        urls = [
            reverse("uploads:file", args=[upload.pk]),
            f"/register/uploads/{upload.record_ids[0]}/?original",
        ]
        return [{client.get(url).status_code for url in urls} for client in (dso, colleague, ero)]

    assert answers(plain) == [{200}, {200}, {200}]
    assert answers(personal) == [{200}, {403}, {403}]
    assert ero.post(reverse("uploads:withdraw", args=[plain.pk]), {"reason": "Mine"}).status_code == 403
    assert dso.post(reverse("uploads:delete", args=[plain.pk])).status_code == 400


def test_records_from_before_previews_get_a_receipt_and_lose_their_refused_files(dso, client_as):
    load_register(f"{HEADER},name\nA,5,4000,Zqname\n")
    dso.post(URL, {"file": as_file("nonsense")})
    refused = RegisterUpload.objects.first()
    run_jobs()
    RegisterUpload.objects.filter(pk=refused.pk).update(path=refused.path)
    TableUpload.objects.all().delete()

    clear_away(timezone.now())
    assert RegisterUpload.objects.get(pk=refused.pk).path == ""
    old_url = RegisterUpload.objects.last().get_absolute_url()
    assert client_as("ero").get(f"{old_url}?original").status_code == 403
    withdraw(dso, dso.get(old_url).context["upload"])
    assert annual_kwh() == {}


def test_an_unknown_layout_is_mapped_by_hand_and_its_saved_format_reads_a_programs_file(dso):
    text = "Raportti\n\nAsiakas;Nimi;Kulutus;Alkaen\nA;Zqname;4.215;01/02/2025\n"
    upload = preview(dso, URL, text)
    assert upload.state == "unclear"

    url = f"{reverse('uploads:columns', args=[upload.pk])}?header_row=3"
    assert "Kulutus" in dso.get(url).text
    answers = {"column_0": "meter", "column_2": "annual_kwh", "column_3": "valid_from"}
    assert "Say which column holds tariff_group" in dso.post(url, answers).text
    details = {"fixed_tariff_group": "5", "unit_annual_kwh": "MWh", "decimal_mark": ".", "date_order": "mdy"}
    dso.post(url, answers | details | {"save_as": "Billing"})
    upload.refresh_from_db()
    confirm(dso, upload)
    [row] = queries.history().to_dict("records")
    assert (row["annual_kwh"], row["tariff_group"], row["valid_from"].date()) == (4215, 5, date(2025, 1, 2))

    load_register("Asiakas;Nimi;Kulutus;Alkaen\nB;Zqother;2.5;\n")
    assert annual_kwh() == {"A": 4215, "B": 2500}
    assert TableUpload.objects.first().format_name == "Billing"

    # A later file is applied again as it was read, although its format is gone.
    assert "Billing" in dso.get(reverse("uploads:uploads")).text
    dso.post(reverse("uploads:remove-format", args=[TableFormat.objects.get().pk]))
    withdraw(dso, upload)
    assert annual_kwh() == {"B": 2500}
