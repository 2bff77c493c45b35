"""What the site asks about a meter file, how staff answer, and what a saved format then does unattended."""

import io
import json
import os
import time
import zipfile

import pytest
from django.core.files.base import ContentFile
from django.test import Client
from playwright.sync_api import expect

from clp.metering.calc.spans import Channel
from clp.metering.models import Block, Format, Upload
from clp.metering.operations import folder, uploads
from portal.accounts.operations import make_token
from tests.clp.support import load_register
from tests.clp.test_uploads import stored, text, upload_on_page
from tests.support import make_user, run_jobs

REGISTER = "meter,tariff_group,annual_kwh\nA,5,9000\nB,5,9000\nC,5,9000\n"


@pytest.fixture
def ids(db):
    return load_register(REGISTER)


@pytest.fixture
def dso(client_as):
    return client_as("dso")


def foreign(meter, wh, statuses="7 7 7"):
    """Three hours, stamped at their ends, with the export before the import and the meter last."""
    rows = [
        f"070125;{hour}h00;{50 * hour};{value};{status};{meter}"
        for hour, (value, status) in enumerate(zip(wh, statuses.split(), strict=True), 1)
    ]
    return "\n".join(["Kova;Zimu;Bafo;Gixa;Vumo;Maki", *rows, ""])


def zipped(**files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in files.items():
            archive.writestr(f"{name}.csv", content)
    return ContentFile(packed.getvalue(), "all.zip")


def deliver(file, **given):
    upload, _is_new = uploads.deliver(None, file, "folder", given=given)
    run_jobs()
    return Upload.objects.get(pk=upload.pk)


def as_file(content):
    return ContentFile(content.encode(), "day.csv")


def test_a_layout_is_mapped_by_hand_and_its_next_file_arrives_untouched(visit, screenshot, tmp_path):
    ids = load_register(REGISTER)
    (tmp_path / "first.csv").write_text(foreign("A", [1000, 2000, 3000], "7 9 7"))
    page = visit(make_user("dso"))
    page.goto("/readings/uploads/new/")
    page.get_by_label("Meter files").set_input_files(tmp_path / "first.csv")
    page.get_by_role("button", name="Upload and preview").click()
    screenshot(page, "mapping-unknown")

    roles = [
        "Date, or date and time",
        "End of the interval",
        "Active export",
        "Active import",
        "Status",
        "Meter",
    ]
    for number, role in enumerate(roles, 1):
        page.get_by_label(f"Column {number} holds").select_option(label=role)
    page.get_by_label("Column 4 is measured in").select_option(label="Wh")
    page.get_by_text("Change how it is read").click()
    page.get_by_label("Order of dates").select_option("dmy")
    page.get_by_role("button", name="Preview again").click()
    for answer in ("7: Measured", "9: Missing"):
        screenshot(page, "mapping-status")
        page.get_by_label(answer).check()
        page.get_by_role("button", name="Preview again").click()
    page.get_by_label("Remember as a format").fill("Head-end")
    screenshot(page, "mapping-done")
    page.get_by_role("button", name="Import").click()
    run_jobs()
    assert stored(ids["A"]) == [1, None, 3]

    watched = tmp_path / "watched"
    watched.mkdir()
    (watched / "next.csv").write_text(foreign("B", [400, 500, 600], "9 7 7"))
    os.utime(watched / "next.csv", (time.time() - 120,) * 2)
    for _look in range(2):
        folder.scan(watched)
    run_jobs()
    page.goto("/readings/uploads/")
    expect(page.get_by_role("row").filter(has_text="next.csv")).to_contain_text("Stored")
    expect(page.get_by_role("row").filter(has_text="Head-end")).to_contain_text("Gixa: Active import")
    screenshot(page, "formats")
    assert stored(ids["B"]) == [None, 0.5, 0.6]
    assert stored(ids["B"], channel=Channel.ACTIVE_EXPORT)[1:] == [0.1, 0.15]


def test_a_new_layout_waits_for_its_assumption_to_be_confirmed_once(ids, dso):
    header = "meter,time,kWh"
    upload = deliver(as_file(text(header, A=[9, 1, 2, 3])))
    assert (upload.job.status, upload.job.error_field, Block.objects.count()) == ("refused", "stamps", 0)
    assert "which end of its interval" in dso.get("/desk/").text

    url = f"/readings/uploads/{upload.pk}/preview/"
    assert dso.post(url, {"import": ""}).context["open_fields"] == ["stamps"]
    dso.post(url, {"stamps": "end", "format_name": "AMR", "import": ""})
    run_jobs()
    assert deliver(as_file(text(header, B=[9, 4, 5, 6]))).job.status == "done"
    assert (stored(ids["A"]), stored(ids["B"])) == ([1, 2, 3], [4, 5, 6])


def test_a_format_keeps_the_side_that_its_first_file_showed(ids, dso):
    whole_day = text("meter,time,kWh", A=[1] * 25).replace("A,2025-01-07 00:00,1\n", "")
    dso.post(upload_on_page(dso, whole_day).request["PATH_INFO"], {"format_name": "AMR", "import": ""})
    deliver(as_file(text("meter,time,kWh", B=[9, 4, 5, 6])))
    assert stored(ids["B"]) == [4, 5, 6]


def test_a_format_does_not_answer_for_another_layout_in_the_same_zip(ids, dso):
    known = text("meter,start,value", A=[1000, 2000, 3000])
    dso.post(
        upload_on_page(dso, known).request["PATH_INFO"], {"unit": "Wh", "format_name": "AMR", "import": ""}
    )
    upload = deliver(zipped(a=known, b=text("meter,start,amount", B=[1, 2, 3])))
    assert (upload.job.error_field, "all.zip/b.csv" in str(upload.job.error)) == ("unit", True)


def test_a_status_that_a_known_layout_has_not_had_stops_its_file(ids, dso):
    header = "meter,start,kWh,status"
    first = upload_on_page(dso, text(header, A=["1,OK", "2,OK"]))
    dso.post(first.request["PATH_INFO"], {"format_name": "AMR", "import": ""})
    upload = deliver(as_file(text(header, B=["1,Q7", "2,Q7"])))
    page = dso.get(f"/readings/uploads/{upload.pk}/preview/")
    assert "The status “Q7” is not understood" in page.text
    assert 'value="status Q7=estimated"' in page.text


def test_a_format_saved_before_assumptions_were_asked_still_imports(ids):
    upload = uploads.receive(None, [as_file(text("meter,time,kWh", A=[1, 2, 3]))], "page")
    with uploads.previewed(upload, uploads.Options()) as readings:
        Format.objects.create(name="Old", signature=readings.signature, options=upload.options)
    assert deliver(as_file(text("meter,time,kWh", B=[1, 2, 3]))).job.status == "done"


def test_each_file_of_a_mixed_upload_gets_its_own_answer(ids, dso):
    mixed = zipped(
        a=text(A=[1, 2, 3]),
        b=text("meter,start,value", B=[1000, 2000, 3000]),
        c=text("meter,start,amount", C=[0.001, 0.002, 0.003]),
    )
    page = dso.post("/readings/uploads/new/", {"exports": mixed}, follow=True)
    url = page.request["PATH_INFO"]
    [question] = page.context["questions"]
    assert "b.csv" in str(question["message"])
    page = dso.post(url, {"answer-0": "unit Wh", "scope-0": question["scopes"][0].value})
    assert "c.csv" in str(page.context["questions"][0]["message"])
    dso.post(f"{url}?file=all.zip/c.csv", {"unit": "MWh"})
    dso.post(url, {"import": ""})
    run_jobs()
    assert [stored(ids[meter]) for meter in "ABC"] == [[1, 2, 3]] * 3


def test_a_question_from_beyond_the_preview_is_offered_after_the_import_stops(ids, dso, monkeypatch):
    monkeypatch.setattr("clp.metering.reader.intake.PREVIEW_FILES", 1)
    header = "meter,start,kWh,status"
    files = zipped(a=text(header, A=["1,OK", "2,OK"]), b=text(header, B=["1,OK", "2,Q7"]))
    url = dso.post("/readings/uploads/new/", {"exports": files})["Location"]
    dso.post(url, {"import": ""})
    run_jobs()
    assert "b.csv: The status “Q7”" in dso.get(url).text
    dso.post(url, {"answer-0": "status Q7=missing", "import": ""})
    run_jobs()
    assert stored(ids["B"]) == [1, None, None]


def test_a_wrong_entry_is_named_and_nothing_starts(ids, dso):
    page = dso.post(
        upload_on_page(dso, text(A=[1, 2])).request["PATH_INFO"], {"map": "3=power", "import": ""}
    )
    assert "“power” is not one of" in page.text
    assert Upload.objects.get().job is None


def test_the_api_offers_the_answers_and_takes_a_mapping(ids):
    client = Client(headers={"Authorization": f"Token {make_token(make_user('dso'), 1)}"})

    def post(file, **options):
        sent = client.post("/api/v1/readings/uploads/", {"file": file, **options})
        run_jobs()
        return (
            client.get(f"/api/v1/readings/uploads/{sent.json()['id']}/").json()
            if sent.status_code < 300
            else sent
        )

    content = foreign("A", [1000, 2000, 3000])
    assert {"option": "map", "value": "Kova=date"} in post(as_file(content))["answers"]
    roles = ["1=date", "2=end", "3=export", "4=import Wh", "5=status", "6=meter"]
    assert post(as_file(content), map=roles, status="7=measured", date_order="dmy")["status"] == "done"
    mixed = zipped(b=text("meter,start,value", B=[1000, 2000, 3000]), c=text(C=[1, 2, 3]))
    assert post(mixed, per_file=json.dumps({"b.csv": {"unit": "Wh"}}))["status"] == "done"
    assert [stored(ids[meter]) for meter in "ABC"] == [[1, 2, 3]] * 3
    assert post(as_file(content), per_file='{"b.csv": {"unit": 5}}').status_code == 400
