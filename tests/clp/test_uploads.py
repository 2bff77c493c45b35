"""Meter files through the page, the API and the watched folder, and staff's work on them."""

import hashlib
import io
import os
import time
from datetime import UTC, date, datetime, timedelta

import numpy as np
import openpyxl
import pytest
from django.core.files.base import ContentFile
from django.test import Client
from django.utils import timezone

from clp.metering.calc.spans import Channel
from clp.metering.models import Block, Finding, Format, Revision, Upload
from clp.metering.operations import folder, uploads
from clp.metering.queries import board, hourly_kwh
from portal.accounts.operations import make_token
from portal.audit.models import AuditEntry
from portal.calendar.calc import KOSOVO_ZONE, local_midnight
from tests.clp.support import load_register, span, store_readings
from tests.support import make_user, run_jobs

START = datetime(2025, 1, 6, 23, tzinfo=UTC)
REGISTER = """meter,tariff_group,annual_kwh,serial,multiplier,valid_from,interval_meter
A,5,9000,S1,10,2020-01-01,yes
A,5,9000,S2,100,2025-01-08,yes
B,5,9000,,,,yes
C,5,9000,,,,yes
"""


@pytest.fixture
def ids(db):
    return load_register(REGISTER)


@pytest.fixture
def dso(client_as):
    return client_as("dso")


def text(header="meter,start,kWh", day=7, **series):
    rows = [
        f"{m},2025-01-{day + h // 24:02d} {h % 24:02d}:00,{v}"
        for m, values in series.items()
        for h, v in enumerate(values)
    ]
    return "\n".join([header, *rows, ""])


def send(content, name="readings.csv", secondary=False, by_hand=False, **options):
    file = ContentFile(content.encode(), name)
    upload = uploads.start(
        uploads.receive(
            make_user("dso"), [file], "page", options=options, secondary=secondary, by_hand=by_hand
        )
    )
    run_jobs()
    return Upload.objects.get(pk=upload.pk)


def stored(pk, hours=3, channel=Channel.ACTIVE_IMPORT, fill=False):
    [kwh] = hourly_kwh([pk], START, START + timedelta(hours=hours), channel=channel, fill=fill)
    return [None if np.isnan(value) else value for value in kwh]


def test_the_file_is_kept_unchanged_with_its_hash(ids, dso):
    content = text(A=[1, 2, 3])
    file = send(content).files.get()
    assert stored(ids["A"]) == [1, 2, 3]
    assert file.sha256 == hashlib.sha256(content.encode()).hexdigest()
    response = dso.get(f"/readings/files/{file.pk}/")
    assert (response.getvalue().decode(), response["Content-Type"]) == (content, "application/octet-stream")


def test_the_same_file_again_is_nothing_new_and_does_not_undo_a_correction(ids, dso):
    first = send(text(A=[1, 2, 3]))
    send(text(A=[1, 9, 3]))
    again = send(text(A=[1, 2, 3]), name="copy.csv")
    assert again.repeats == first
    assert "Nothing new" in dso.get(again.get_absolute_url()).text
    assert stored(ids["A"]) == [1, 9, 3]


def test_equal_files_that_are_named_for_their_meters_are_both_taken(ids):
    for meter in "BC":
        send("start,kWh\n2025-01-07 00:00,0\n2025-01-07 01:00,0\n", name=f"{meter}.csv")
    assert stored(ids["B"]) == stored(ids["C"]) == [0, 0, None]


def test_a_later_file_is_a_correction_and_withdrawing_it_uncovers_the_first(ids, dso):
    send(text(A=[1, 2, 3]))
    later = send(text(A=[1, 9, "", 4]))
    assert [later.counts[key] for key in ("new", "same", "changed")] == [1, 1, 1]
    [correction] = dso.get(later.get_absolute_url()).context["page"]
    assert (correction["meter"], correction["start"]) == ("A", START + timedelta(hours=1))
    assert (correction["old_kwh"], correction["new_kwh"]) == (2, 9)
    assert stored(ids["A"], 4) == [1, 9, 3, 4]
    url = f"/readings/revisions/{later.revision.pk}/withdraw/"
    dso.post(url, {"reason": "Wrong export"})
    assert stored(ids["A"], 4) == [1, 2, 3, None]
    assert "already withdrawn" in dso.post(url, {"reason": "Again"}).text
    assert send(text(A=[1, 9, "", 4])).repeats is None


def test_export_is_a_channel_of_its_own(ids):
    send(text("meter,start,Active import (kWh),Active export (kWh)", A=["1,5", "2,6", "3,7"]))
    assert (stored(ids["A"]), stored(ids["A"], channel=Channel.ACTIVE_EXPORT)) == ([1, 2, 3], [5, 6, 7])


@pytest.mark.parametrize(
    ("series", "cause"),
    [({"X": [1, 2]}, "row 5: X is not in the register"), ({"B": [1, "abc"]}, "row 6")],
)
def test_a_bad_file_stores_nothing_until_staff_take_the_rest(ids, dso, series, cause):
    upload = send(text(A=[1, 2, 3], **series))
    assert cause in dso.get(upload.get_absolute_url()).text
    assert not Block.objects.exists()
    assert not Revision.objects.exists()
    dso.post(f"/readings/uploads/{upload.pk}/take-rest/")
    run_jobs()
    assert stored(ids["A"]) == [1, 2, 3]
    assert cause in str(Upload.objects.get().skipped[0])


def test_a_fault_in_the_last_meter_takes_back_those_that_were_stored_before_it(ids, monkeypatch):
    monkeypatch.setattr("clp.metering.operations.imports.READINGS_AT_ONCE", 1)
    upload = send(text(A=[1, 2, 3], B=[1, 2, 3], C=[1, 2, 3]) + "C,2025-01-07 02:00,4\n")
    assert (upload.job.status, "rows 10 and 11" in str(upload.job.problems[0])) == ("refused", True)
    assert not Block.objects.exists()
    assert not Revision.objects.exists()


def test_serials_and_multipliers_follow_their_dates(ids):
    send(text(S1=[0.1] * 24) + text("", day=8, S2=[0.2] * 2), secondary=True)
    assert stored(ids["A"], 26)[22:] == [1, 1, 20, 20]
    assert "when this device was at no point" in str(send(text(day=8, S1=[1, 1])).job.problems[0])
    assert "no multiplier for 2 readings of B" in str(send(text(B=[1, 1]), secondary=True).job.problems[0])


def test_odd_readings_are_kept_flagged_and_cleared_with_a_note(ids, dso):
    send(text(A=[1, 1.1, 1.2, 900, 1, 1.1, 1.2, 1, -4, 1]))
    assert stored(ids["A"], 10) == [1, 1.1, 1.2, 900, 1, 1.1, 1.2, 1, None, 1]
    assert sorted(finding.code for finding in dso.get("/readings/findings/").context["page"]) == [
        "negative",
        "spike",
    ]
    dso.post(
        "/readings/findings/clear/", {"finding": Finding.objects.get(code="spike").pk, "note": "A welder"}
    )
    assert [finding.code for finding in board.open_findings()] == ["negative"]


def upload_on_page(client, content, name="export.csv"):
    return client.post(
        "/readings/uploads/new/", {"exports": ContentFile(content.encode(), name)}, follow=True
    )


def test_the_preview_asks_only_what_is_open_and_the_format_is_remembered(ids, dso):
    page = upload_on_page(dso, text("meter,start,value", A=[1000, 2000, 3000]))
    assert page.context["open_fields"] == ["unit"]
    url = page.request["PATH_INFO"]
    assert dso.post(url, {"import": ""}).context["open_fields"] == ["unit"]
    assert dso.post(url, {"unit": "Wh"}).context["chart"].data()["data"][0]["y"] == [1, 2, 3]
    assert not Block.objects.exists()
    dso.post(url, {"unit": "Wh", "format_name": "AMR", "import": ""})
    run_jobs()
    assert stored(ids["A"]) == [1, 2, 3]
    page = upload_on_page(dso, text("meter,start,value", B=[500, 500]))
    assert "This is the format “AMR”" in page.text
    assert page.context["chart"].data()["data"][0]["y"] == [0.5, 0.5]


def test_the_template_is_a_file_that_the_reader_takes(dso):
    load_register("meter,tariff_group,annual_kwh\nPM0000001,5,4000\n")
    assert send(dso.get("/readings/uploads/template/").text).counts["new"] == 3


def test_only_an_upload_that_stored_nothing_can_be_discarded(ids, dso):
    good, bad = send(text(A=[1, 2])), send("nonsense")
    assert dso.post(f"/readings/uploads/{good.pk}/discard/").status_code == 400
    dso.post(f"/readings/uploads/{bad.pk}/discard/")
    assert list(Upload.objects.all()) == [good]


def test_the_api_takes_a_token_and_is_safe_to_repeat(ids):
    client = Client(headers={"Authorization": f"Token {make_token(make_user('dso'), 1)}"})

    def post(**options):
        return client.post(
            "/api/v1/readings/uploads/", {"file": ContentFile(text(A=[1, 2, 3]).encode(), "d.csv"), **options}
        )

    first, queued = post(), post()
    run_jobs()
    assert [(r.status_code, r.json()["id"]) for r in (queued, post())] == [(200, first.json()["id"])] * 2
    assert (first.status_code, Upload.objects.count(), Block.objects.count()) == (202, 1, 1)
    result = client.get(f"/api/v1/readings/uploads/{first.json()['id']}/").json()
    assert (result["status"], result["new"], result["error"]) == ("done", 3, None)
    row = client.get("/api/v1/readings/?meter=A&first_day=2025-01-07").json()[1]
    assert row == {
        "start_utc": "2025-01-07T00:00:00Z",
        "minutes": 60,
        "raw_kwh": 2,
        "kwh": 2,
        "status": "measured",
    }
    assert AuditEntry.objects.filter(code="readings.read", url__contains=f"/meters/{ids['A']}/").exists()
    assert "not a time zone" in post(file_zone="Mars").json()["detail"]


def test_the_watched_folder_leaves_half_written_files_alone(
    ids, tmp_path, django_capture_on_commit_callbacks
):
    def write(name, content, age_s=120):
        (path := tmp_path / name).parent.mkdir(exist_ok=True)
        path.write_text(content)
        os.utime(path, (time.time() - age_s,) * 2)
        return path

    def scan():
        with django_capture_on_commit_callbacks(execute=True):
            folder.scan(tmp_path)
        run_jobs()
        return sorted(Upload.objects.values_list("name", flat=True))

    Format.objects.create(name="AMR", signature="", options={"unit": "Wh"})
    write("whole.csv", text(A=[1, 2, 3]))
    write("AMR/named.csv", text("meter,start,value", B=[1000, 2000]))
    write("fresh.csv", text(C=[1]), age_s=0)
    write("copying.csv.part", text(C=[1]))
    write("growing.csv", text(C=[1]))
    with write("held.csv", text(C=[7, 7])).open("a"):
        assert scan() == []
        write("growing.csv", text(C=[1, 2]))
        assert scan() == ["named.csv", "whole.csv"]
    assert (stored(ids["A"]), stored(ids["B"])) == ([1, 2, 3], [1, 2, None])
    assert len(list((tmp_path / "taken").iterdir())) == 2
    assert scan() == ["growing.csv", "held.csv", "named.csv", "whole.csv"]


def edit(client, pk, start, end, **details):
    period = {"start": f"2025-01-07T{start}", "end": f"2025-01-07T{end}"}
    return client.post(f"/readings/meters/{pk}/edit/", {"reason": "Checked", **period, **details})


def test_edits_keep_the_raw_values_and_lie_over_later_uploads(ids, dso):
    pk = ids["A"]
    send(text(A=[1, 900, 3, 4, 5, "", 7, 8]))
    edit(dso, pk, "01:00", "02:00", action="exclude")
    edit(dso, pk, "03:00", "05:00", action="replace", values="4,5 5.5")
    edit(dso, pk, "07:00", "09:00", action="scale", factor=10)
    send(text(A=[1, 901]))
    rows = dso.get(f"/readings/meters/{pk}/?day=2025-01-07&days=1&format=json").json()["rows"]
    assert [(row["raw_kwh"], row["kwh"], row["status"]) for row in rows[1:9]] == [
        (901, 2, "filled"),
        (3, 3, "measured"),
        (4, 4.5, "edited"),
        (5, 5.5, "edited"),
        (None, 6.25, "filled"),
        (7, 7, "measured"),
        (8, 80, "edited"),
        (None, None, "missing"),
    ]
    book = openpyxl.load_workbook(
        io.BytesIO(dso.get("/readings/report/?first_day=2025-01-07&last_day=2025-01-07").content)
    )
    assert list(book["meters"].values)[1] == ("A", 24, 3, 0, 3, 1, 2, 16, 101, 8.25)
    assert [row[3:5] for row in list(book["edits"].values)[1:]] == [("edit", "Checked")] * 2 + [
        ("exclusion", "Checked")
    ]
    dso.post(
        f"/readings/revisions/{Revision.objects.get(kind='exclusion').pk}/withdraw/",
        {"reason": "It was true"},
    )
    assert stored(pk) == [1, 901, 3]


@pytest.mark.parametrize(
    ("start", "end", "details", "cause"),
    [
        ("02:00", "01:00", {"action": "exclude"}, "past period"),
        ("10:00", "11:00", {"action": "exclude"}, "No reading starts"),
        ("00:15", "01:15", {"action": "replace", "values": "1"}, "intervals of 60 minutes"),
        ("00:00", "03:00", {"action": "replace", "values": "1 2"}, "3 values"),
        ("00:00", "01:00", {"action": "replace", "values": "-1"}, "is not an energy"),
        ("00:00", "01:00", {"action": "exclude", "values": "1"}, "only then"),
    ],
)
def test_a_bad_edit_names_its_cause_and_changes_nothing(ids, dso, start, end, details, cause):
    send(text(A=[1, 2, 3]))
    assert cause in edit(dso, ids["A"], start, end, **details).text
    assert Revision.objects.count() == 1


def test_an_edit_asks_which_run_of_the_repeated_hour_is_meant(ids, dso):
    pk, start = ids["A"], datetime(2025, 10, 26, tzinfo=UTC)
    store_readings({pk: span(start, [1, 2, 3])})

    def scale(begins, ends, **runs):
        period = {"start": f"2025-{begins}", "end": f"2025-{ends}", "action": "scale", "factor": 10}
        return dso.post(f"/readings/meters/{pk}/edit/", {"reason": "Checked", **period, **runs})

    page = scale("10-26T02:00", "10-26T03:00").text
    assert ('name="start_run"' in page, 'name="end_run"' in page, "Choose one" in page) == (True, False, True)
    assert "skipped this time" in scale("03-30T02:00", "03-30T04:00").text
    scale("10-26T02:00", "10-26T03:00", start_run="second")
    assert hourly_kwh([pk], start, start + timedelta(hours=3)).tolist() == [[1, 20, 3]]
    scale("10-26T02:00", "10-26T02:00", start_run="first", end_run="second")
    scale("10-26T02:00Z", "10-26T04:00+01:00")
    assert hourly_kwh([pk], start, start + timedelta(hours=3)).tolist() == [[10, 20, 30]]


def test_the_board_tells_who_reported_yesterday(dso):
    names = ["whole", "part", "late", "silent", "never", "hand"]
    ids = load_register(
        "meter,tariff_group,annual_kwh,interval_meter\n" + "".join(f"{n},1,9000,yes\n" for n in names)
    )
    day = date(2025, 1, 20)
    ends_h = {"whole": 24, "part": 6, "late": 0, "silent": -72}
    start = local_midnight(day, KOSOVO_ZONE) - timedelta(days=5)
    store_readings({ids[name]: span(start, [1] * (120 + end_h)) for name, end_h in ends_h.items()})
    send(text(hand=[1, 2]), by_hand=True)
    lists = {
        name: sorted(row["meter"] for row in dso.get(f"/readings/?day={day}&show={name}").context["page"])
        for name in board.Board.LISTS
    }
    assert lists == {
        "complete": ["whole"],
        "partial": ["part"],
        "missing": ["late", "never", "silent"],
        "silent": ["never", "silent"],
        "by_hand": ["hand"],
    }
    assert board.shares_by_day([ids["part"]], day - timedelta(days=1), 3).tolist() == [[1, 0.25, 0]]
    assert dso.get("/readings/").context["board"].day == timezone.localdate() - timedelta(days=1)
