"""Jobs under faults, and the status page. `scripts/faults` does the same to real processes."""

import errno
import time
from datetime import timedelta

import pytest
from django.db import OperationalError, connection, transaction
from django.utils import timezone

from portal.accounts.models import Organisation
from portal.celery import app
from portal.jobs import broker, operations
from portal.jobs.kinds import job_kind
from portal.jobs.models import Job, ScheduledRun
from portal.jobs.pulse import Scheduler
from portal.jobs.status import current_status
from portal.text import msg
from portal.version import code_version
from tests.support import make_user


@job_kind("test.fault")
def faulty(job):
    Organisation.objects.create(code=f"made-{job.attempts}", kind="brp", name="Made")
    fault = job.params["fault"] if job.attempts == 1 else None
    if fault == "after the commit":
        transaction.on_commit(lambda: 1 / 0)
    if fault == "database":
        connection.cursor().execute("SELECT pg_terminate_backend(pg_backend_pid())")
    if fault == "disk":
        raise OSError(errno.ENOSPC, "No space left on device")


@pytest.fixture(autouse=True)
def _empty_broker(django_db_setup):
    broker.client().delete(broker.QUEUE, broker.WORKERS)
    yield
    broker.client().delete(broker.QUEUE, broker.WORKERS)


def made(fault, **fields):
    return Job.objects.create(kind="test.fault", title=msg("Test"), params={"fault": fault}, **fields)


def test_a_job_takes_effect_once_whatever_breaks_around_its_commit(transactional_db):
    job = made("after the commit")
    operations.execute(job.pk)
    assert (Job.objects.get().status, Organisation.objects.count()) == ("done", 1)

    job = made("database")
    Organisation.objects.all().delete()
    with pytest.raises(OperationalError):
        operations.execute(job.pk)
    connection.close()
    assert Job.objects.get(pk=job.pk).status == "running"
    operations.execute(job.pk)
    assert (Job.objects.get(pk=job.pk).status, Organisation.objects.get().code) == ("done", "made-2")


def test_a_full_disk_is_named(db):
    operations.execute(made("disk").pk)
    assert (Job.objects.get().status, "disk is full" in str(Job.objects.get().error)) == ("failed", True)


def test_a_waiting_job_has_one_message_however_long_it_waits(db, django_capture_on_commit_callbacks):
    def much_later():
        Job.objects.update(sent_at=timezone.now() - timedelta(hours=1))
        with django_capture_on_commit_callbacks(execute=True):
            operations.resend_stalled()
        return broker.queue_length()

    job = made(None)
    assert [much_later() for _ in range(3)] == [1, 1, 1]
    broker.client().delete(broker.QUEUE)
    assert (much_later(), broker.waiting_jobs()) == (1, {job.pk})


def test_ticks_of_the_schedule_do_not_pile_up(tmp_path):
    scheduler = Scheduler(app, schedule_filename=str(tmp_path / "beat"), lazy=True)
    scheduler._store = {"entries": {}}
    scheduler.should_sync = lambda: False
    entry = scheduler.Entry("tick", "test.tick", schedule=timedelta(seconds=1), app=app)
    for _ in range(3):
        scheduler.apply_entry(entry)
    assert broker.queue_length() == 1


def troubles():
    return [str(text) for text in current_status().troubles if "disk" not in str(text)]


def test_the_status_names_each_trouble(db):
    assert troubles() == ["No worker is running. Jobs wait until one starts.", "Scheduled work is late."]
    broker.announce(broker.Worker("1@a", 2, 0, code_version(), time.time()))
    broker.announce(broker.Worker("2@b", 2, 0, "0.0.1", time.time() - 300))
    now = timezone.now()
    for name, age in {"jobs.resend-stalled": timedelta(seconds=15), "weather.download": timedelta()}.items():
        ScheduledRun.objects.create(name=name, started_at=now - age, finished_at=now)
    assert troubles() == []
    ScheduledRun.objects.update(started_at=now - timedelta(days=2))
    assert [task.name for task in current_status().tasks if task.is_late] == [
        "jobs.resend-stalled",
        "weather.download",
    ]
    made(None, status="failed", finished_at=now)
    assert troubles() == ["Scheduled work is late.", "Some jobs have failed."]


def test_the_administrator_is_led_to_a_failed_job_and_retries_it(visit, screenshot):
    broker.announce(broker.Worker("7@north", 2, 1, code_version(), time.time()))
    broker.announce(broker.Worker("7@south", 2, 0, code_version(), time.time() - 300))
    ScheduledRun.objects.create(
        name="jobs.resend-stalled", started_at=timezone.now(), finished_at=timezone.now()
    )
    operations.execute(made("disk").pk)
    page = visit(make_user("admin"))
    page.get_by_role("link", name="Check the system status").click()
    assert "No answer" in page.get_by_role("row", name="7@south").inner_text()
    screenshot(page, "status")
    page.set_viewport_size({"width": 390, "height": 800})
    screenshot(page, "status-phone")
    page.get_by_role("link", name="Test").click()
    page.get_by_role("button", name="Try again").click()
    page.get_by_role("progressbar").wait_for()
    assert broker.waiting_jobs() == {Job.objects.get(status="queued").pk}


def test_without_redis_sign_in_says_so_and_published_data_stays(db, client, settings, tmp_path):
    settings.CACHES = {"default": settings.CACHES["default"] | {"LOCATION": f"unix://{tmp_path}/absent"}}
    client.raise_request_exception = False
    page = client.post("/accounts/login/", {"login": "dso@test.example", "password": "anything"})
    assert (page.status_code, "out of service" in page.text) == (503, True)
    assert client.get("/api/v1/profiles/").status_code == 200
