"""The main job with real parts: Chromium, a Celery worker and PostgreSQL."""

import csv
import os
import signal
import time
from datetime import date, timedelta

import numpy as np
import psutil
import psycopg
import pytest
from django.core.files.base import ContentFile
from django.db import connection
from django.utils import timezone
from playwright.sync_api import expect

from clp import synthetic
from clp.metering.calc.layers import reading_count
from clp.metering.models import Block, Revision
from clp.metering.operations import uploads
from clp.metering.queries import spans_of
from clp.register.operations.imports import upload_register
from clp.register.queries import point_ids_by_code
from portal.calendar.calc import KOSOVO_ZONE, local_midnight
from portal.jobs.models import Job
from portal.jobs.operations import resend_stalled
from portal.jobs.queries import wait_for
from tests.support import make_user

YEAR = [local_midnight(date(year, 1, 1), KOSOVO_ZONE) for year in (2025, 2026)]


def test_from_sign_in_through_upload_to_the_public_chart(visit, worker, tmp_path, screenshot):
    """Five plants use 1 to 5 kWh times the hour of the day, so the mean at 07:00 is 21."""
    (tmp_path / "register.csv").write_text(
        "meter;tariff_group;annual_kwh\n" + "".join(f"P{n};1/2;300000\n" for n in range(1, 6))
    )
    hours = [(YEAR[0] + timedelta(hours=h)).astimezone(timezone.get_default_timezone()) for h in range(8760)]
    rows = [f"{at:%d.%m.%Y %H:%M};" + ";".join(str(n * at.hour) for n in range(1, 6)) for at in hours]
    (tmp_path / "export.csv").write_text("\n".join(["start;P1;P2;P3;P4;P5", *rows[:100], *rows[104:]]))

    page = visit(make_user("dso"))
    page.get_by_role("link", name="Upload the register").click()
    page.get_by_label("Register file").set_input_files(tmp_path / "register.csv")
    page.get_by_role("button", name="Upload").click()
    page.get_by_role("button", name="Import").click()
    page.get_by_role("link", name="See what is next").click()
    page.get_by_role("link", name="Open a measurement cycle").click()
    page.get_by_label("Name").fill("First cycle")
    page.get_by_label("Year").fill("2025")
    page.get_by_role("button", name="Open the cycle").click()
    page.get_by_role("link", name="Upload meter files").click()
    page.get_by_label("Meter files").set_input_files(tmp_path / "export.csv")
    page.get_by_role("button", name="Upload and preview").click()
    screenshot(page, "preview-question")
    page.get_by_label("Unit").select_option("kWh")
    page.get_by_role("button", name="Preview again").click()
    screenshot(page, "preview")
    page.get_by_role("button", name="Import").click()
    page.get_by_role("link", name="See the result").click()
    page.get_by_role("link", name="Days by meter").click()
    page.get_by_role("link", name="P1").click()
    expect(page.get_by_text("Longer than two hours.")).to_be_visible()
    page.get_by_role("link", name="Build ").click()
    page.get_by_role("link", name="Publish", exact=True).click()
    page.get_by_role("button", name="Publish").click()
    expect(page.get_by_text("The profiles are public.")).to_be_visible()

    public = visit()
    public.goto("/")
    public.get_by_role("main").get_by_role("link", name="Load profiles").click()
    public.get_by_role("link", name="35 kV").click()
    public.wait_for_selector(".plot .scatterlayer path.js-line", state="attached")
    public.get_by_text("Show as a table").first.click()
    expect(public.get_by_role("row", name="07:00").get_by_role("cell").nth(2)).to_have_text("21")
    for tab, drawn in (
        ("By season", ".scatterlayer"),
        ("Year", ".heatmaplayer image"),
        ("Load duration", ".scatterlayer"),
    ):
        public.get_by_role("link", name=tab, exact=True).click()
        public.wait_for_selector(f".plot {drawn}", state="attached")
    with public.expect_download() as download:
        public.get_by_role("link", name="CSV", exact=True).click()
    with download.value.path().open() as file:
        year = list(csv.DictReader(file))
    assert (len(year), year[7]["start_local"], year[7]["kwh"]) == (
        8760,
        "2025-01-01T07:00:00+01:00",
        "21.000000000",
    )


@pytest.fixture
def customers(worker):
    found = synthetic.register(12)
    wait_for(
        upload_register(make_user("dso"), ContentFile(synthetic.register_csv(found), "register.csv")).job
    )
    return found


def send(content):
    return uploads.start(uploads.receive(make_user("dso"), [ContentFile(content, "readings.csv")], "api"))


def stored(customers):
    ids = sorted(point_ids_by_code(customers["meter"].tolist()).values())
    return [spans for _pk, spans in spans_of(ids, *(int(instant.timestamp()) // 60 for instant in YEAR))]


def test_a_worker_killed_halfway_loses_and_doubles_nothing(customers, worker):
    """A lock holds the worker after it has written its blocks, and before it can commit."""
    content = synthetic.readings_csv(customers, *YEAR)
    with psycopg.connect(
        **{k: v for k, v in connection.get_connection_params().items() if k in ("dbname", "user", "host")}
    ) as other:
        other.execute("LOCK metering_reporting")
        job, deadline = send(content).job, time.monotonic() + 120
        while not other.execute("SELECT FROM pg_locks WHERE NOT granted").fetchall():
            assert time.monotonic() < deadline
            time.sleep(0.1)
        for child in psutil.Process(worker.pid).children():
            os.kill(child.pid, signal.SIGKILL)
    assert not Block.objects.exists()
    while not Job.objects.get(pk=job.pk).is_finished:
        assert time.monotonic() < deadline + 120
        Job.objects.update(sent_at=timezone.now() - timedelta(minutes=1))
        resend_stalled()
        time.sleep(0.5)
    job.refresh_from_db()
    assert (job.status, job.attempts, Revision.objects.count()) == ("done", 2, 1)
    assert sum(map(reading_count, stored(customers))) == content.count(b"\n") - 1


def test_overlapping_uploads_at_once_take_turns(customers):
    def constant(kwh, first_day):
        stamps = [
            f"2025-06-{day:02d}T{hour:02d}:00Z"
            for day in range(first_day, first_day + 10)
            for hour in range(24)
        ]
        return "\n".join(
            ["meter,start,kWh", *(f"{meter},{at},{kwh}" for meter in customers["meter"] for at in stamps)]
        ).encode()

    sent = [send(content) for content in (constant(1, 1), constant(2, 6), constant(2, 6))]
    assert [wait_for(upload.job).status for upload in sent] == ["done"] * 3
    last, first = (revision.upload for revision in Revision.objects.all())
    assert (first.counts["new"], last.counts["new"], last.counts["changed"]) == (12 * 240, 12 * 120, 12 * 120)
    shared_kwh = 1 if last == sent[0] else 2
    for spans in stored(customers):
        assert (np.concatenate([span.micro_kwh for span in spans]) / 1e6).tolist() == [1] * 120 + [
            shared_kwh
        ] * 120 + [2] * 120
