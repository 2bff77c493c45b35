"""Edits, files that come again, and withdrawals leave what stands, and nothing else."""

import numpy as np
import pytest
from django.core.files.base import ContentFile
from django.db.models import F
from django.utils import translation

from clp.metering.calc.packing import pack
from clp.metering.forms import EditForm
from clp.metering.models import Finding, Month, Reporting, Revision
from clp.metering.operations import edits, uploads
from clp.metering.queries import board, derived_faults, points_with_readings
from clp.metering.queries.preview import Effect, would_change
from clp.metering.reader import Options, read_files
from clp.register.models import Point
from tests.clp.metering.support import FIRST_DAY, HOME, day_kwh, file_of, homes, midnight, send, spells
from tests.clp.support import load_register, span
from tests.support import make_user, run_jobs

pytestmark = pytest.mark.django_db
DAY = {"start": "2025-01-06T00:00", "end": "2025-01-07T00:00", "reason": "Checked"}


def multiply(point_id, factor, days=1):
    point = Point.objects.get(pk=point_id)
    return edits.edit(make_user("dso"), point, midnight(0), midnight(days), "Ratio", factor=factor)


def withdraw(revision):
    return edits.withdraw(make_user("dso"), revision, "Wrong")


@pytest.mark.parametrize(
    ("language", "typed", "expected"),
    [
        ("en", "1,250", "two ways"),
        ("en", "3 1,250 4", "two ways"),
        ("en", "1 250", "two ways"),
        ("sq", "1.250", "dy"),
        ("en", "nan", "not an energy"),
        ("en", "1,2,3", "not an energy"),
        ("en", "1.250", [1.25]),
        ("sq", "1,250; 0.075", [1.25, 0.075]),
        ("en", "1\u00a0250\n1; 250", [1250, 1, 250]),
    ],
)
def test_a_typed_reading_that_could_be_a_thousand_times_larger_is_refused(language, typed, expected):
    with translation.override(language):
        form = EditForm({**DAY, "action": "replace", "values": typed})
        if isinstance(expected, str):
            assert expected in form.errors["values"][0]
        else:
            assert form.is_valid()
            assert form.cleaned_data["values"] == expected


def test_multiplying_from_two_open_pages_or_twice_by_a_program_multiplies_once(client_as):
    point_id = homes("A")["A"]
    send(0, A=HOME / 40)
    dso = client_as("dso")
    url = f"/readings/meters/{point_id}/edit/"
    by_40 = {**DAY, "action": "scale", "factor": "40"}
    opened = {"seen_as_of": dso.get(url).context["form"]["seen_as_of"].value()}
    send(1, A=HOME)

    assert dso.post(url, by_40 | opened).status_code == 302
    refused = dso.post(url, by_40 | opened | {"reason": "From the other tab"})
    assert "changed since you opened" in refused.text
    assert "already been multiplied" in dso.post(url, by_40).text
    assert day_kwh(point_id, 0) == 10
    dso.post(url, by_40 | {"factor": "2", "seen_as_of": refused.context["form"]["seen_as_of"].value()})
    assert day_kwh(point_id, 0) == 20


def test_a_colleague_with_the_same_work_order_is_asked_before_multiplying_again(client_as):
    point_id = homes("A")["A"]
    send(0, A=HOME / 2)
    multiply(point_id, 2)
    dso = client_as("dso")
    url = f"/readings/meters/{point_id}/edit/"
    seen_as_of = dso.get(url).context["form"]["seen_as_of"].value()
    doubling = {**DAY, "action": "scale", "factor": "2", "seen_as_of": seen_as_of}

    asked = dso.post(url, doubling)
    assert "has already multiplied readings of this period by this factor: Ratio" in asked.text
    assert 'type="checkbox" name="may_repeat"' in asked.text
    assert day_kwh(point_id, 0) == 10
    dso.post(url, doubling | {"may_repeat": "on"})
    assert day_kwh(point_id, 0) == 20


@pytest.mark.parametrize("action", [{"action": "exclude"}, {"action": "scale", "factor": "2"}])
@pytest.mark.parametrize("cut", [{"start": "2025-01-06T00:30"}, {"end": "2025-01-06T01:30"}])
def test_an_edit_does_not_begin_or_end_inside_a_reading(client_as, action, cut):
    point_id = homes("A")["A"]
    send(0, A=HOME)
    refused = client_as("dso").post(f"/readings/meters/{point_id}/edit/", DAY | action | cut)
    assert "intervals of 60 minutes" in refused.text
    assert day_kwh(point_id, 0) == 10


def test_readings_typed_for_a_meter_without_an_upload_count_everywhere():
    point = Point.objects.get(pk=homes("A")["A"])
    typed = edits.edit(
        make_user("dso"), point, midnight(0), midnight(1), "From its display", kwh=HOME.tolist()
    )
    assert points_with_readings(midnight(0), midnight(1)) == [point.pk]
    assert board.board(FIRST_DAY).counts["complete"] == 1
    withdraw(typed)
    assert points_with_readings(midnight(0), midnight(1)) == []
    assert points_with_readings(midnight(0), midnight(1), typed.pk) == [point.pk]


@pytest.mark.parametrize("right_file_comes", ["first", "before the withdrawal", "last"])
def test_a_multiplied_wrong_file_goes_whole_when_it_is_withdrawn(right_file_comes):
    point_id = homes("A")["A"]
    send(1, A=HOME / 10)
    if right_file_comes == "first":
        send(0, A=HOME)
    wrong = send(0, A=HOME * 3)
    edit = multiply(point_id, 10, days=2)
    if right_file_comes == "before the withdrawal":
        send(0, A=HOME)
    withdraw(wrong.revision)
    if right_file_comes == "last":
        assert day_kwh(point_id, 0) is None
        send(0, A=HOME)
    # The second day came in another file, and stays multiplied.
    assert (day_kwh(point_id, 0), day_kwh(point_id, 1), spells()) == (10, 10, [])
    assert day_kwh(point_id, 0, as_of=edit.pk) == 300
    withdraw(edit)
    assert (day_kwh(point_id, 0), day_kwh(point_id, 1), derived_faults()) == (10, 1, [])


def test_withdrawing_the_first_of_two_multiplications_leaves_the_second():
    point_id = homes("A")["A"]
    send(0, A=HOME)
    first = multiply(point_id, 2)
    multiply(point_id, 1.5)
    withdraw(first)
    assert day_kwh(point_id, 0) == 15


def register(**points):
    """By code, each point's serial and multiplier since long ago."""
    rows = [f"{code},5,3650,{serial},{factor},2020-01-01" for code, (serial, factor) in points.items()]
    return load_register("\n".join(["meter,tariff_group,annual_kwh,serial,multiplier,valid_from", *rows]))


def test_a_file_sent_again_takes_the_corrected_multiplier_and_keeps_later_corrections():
    ids = register(A=("S1", 4), B=("S2", 10))
    export = {"secondary": True, "A": HOME / 10, "B": HOME / 10}
    first = send(0, **export)
    send(0, B=HOME * 1.2)
    multiply(ids["A"], 2.5)
    register(C=("S3", 1))
    assert send(0, **export).repeats == first

    register(A=("S1", 10))
    again = send(0, **export)
    assert [again.counts[key] for key in ("new", "same", "changed")] == [0, 24, 24]
    assert (day_kwh(ids["A"], 0), day_kwh(ids["B"], 0)) == (10, 12)
    assert send(0, **export).repeats == again
    withdraw(first.revision)
    assert (day_kwh(ids["A"], 0), day_kwh(ids["B"], 0), derived_faults()) == (10, 12, [])


def test_a_file_delivered_again_follows_its_device_to_the_right_point():
    def deliver():
        file = ContentFile(file_of(0, {"S1": HOME}).encode(), "amr.csv")
        upload, is_new = uploads.deliver(None, file, "folder")
        run_jobs()
        return upload, is_new

    ids = register(A=("S1", 1), B=("S2", 1))
    deliver()
    register(A=("S2", 1), B=("S1", 1))
    again, is_new = deliver()
    assert (is_new, deliver()[1]) == (True, False)
    assert (day_kwh(ids["A"], 0), day_kwh(ids["B"], 0)) == (None, 10)
    assert points_with_readings(midnight(0), midnight(1)) == [ids["B"]]
    withdraw(Revision.objects.get(upload=again))
    assert (day_kwh(ids["A"], 0), day_kwh(ids["B"], 0), derived_faults()) == (10, None, [])


def test_the_preview_tells_what_the_import_then_does(tmp_path):
    homes("A", "B")
    send(0, A=HOME, B=HOME)
    meters = {"A": [HOME, HOME * 1000], "B": HOME * 5}
    (path := tmp_path / "next.csv").write_text(file_of(0, meters))
    with read_files([(path, path.name)], Options()) as readings:
        effect = would_change(readings, Options.zone, secondary=False)
    assert effect == Effect(False, meters=2, new=24, same=24, changed=24, held_days=1, high_days=1)
    assert (Revision.objects.count(), spells()) == (1, [])
    counts = send(0, **meters).counts
    assert [counts[key] for key in ("new", "same", "changed", "held_days")] == [24, 24, 24, 1]


@pytest.mark.parametrize(
    "tamper",
    [
        lambda: Month.objects.update(merged=pack([span(midnight(0), HOME)])),
        lambda: Month.objects.update(merged=b"\x01 cut short"),
        lambda: Month.objects.update(revision=F("revision") - 1),
        lambda: Month.objects.update(layers=1),
        lambda: Month.objects.all().delete(),
        lambda: Reporting.objects.all().delete(),
        lambda: Reporting.objects.update(end_minute=F("end_minute") - 1440),
        lambda: Finding.objects.all().delete(),
    ],
)
def test_verify_finds_a_derived_row_that_was_changed(tamper):
    homes("A")
    send(24, A=HOME * 1000)
    send(25, A=np.append(HOME, 0.2))
    Month.objects.exclude(merged=None).get()
    assert derived_faults() == []
    tamper()
    assert " A " in str(derived_faults()[0])
