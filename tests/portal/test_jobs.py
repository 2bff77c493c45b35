from datetime import timedelta

import pytest
from django.utils import timezone

from portal.accounts.models import Organisation
from portal.errors import InputError
from portal.jobs import operations
from portal.jobs.kinds import job_kind, split_job_kind
from portal.jobs.models import Job
from portal.text import msg
from tests.support import run_jobs

pytestmark = pytest.mark.django_db


@job_kind("test.add")
def add(job):
    Organisation.objects.create(code=f"made-{Organisation.objects.count()}", kind="brp", name="Made")
    if job.params.get("fault") == "input":
        raise InputError(msg("Row %(row)s is wrong.", row=7), problems=[msg("Too long.")])
    if job.params.get("fault") == "ours":
        raise KeyError
    return "/result/"


split_job_kind(
    "test.squares",
    split=lambda job: [{"n": n} for n in job.params["numbers"]],
    run_part=lambda job, part: str(100 // part["n"]).encode(),
    merge=lambda job, results: "/" + "/".join(result.decode() for result in results),
)


def finished(kind, **params):
    job = operations.enqueue(kind, msg("Test"), None, **params)
    run_jobs()
    job.refresh_from_db()
    return job


def test_a_job_delivered_twice_takes_effect_once():
    job = finished("test.add")
    operations.execute(job.pk)
    assert (job.status, job.result_url, Organisation.objects.count()) == ("done", "/result/", 1)


def test_bad_input_is_refused_with_its_cause_and_stores_nothing():
    job = finished("test.add", fault="input")
    assert (job.status, str(job.error), str(job.problems[0])) == ("refused", "Row 7 is wrong.", "Too long.")
    assert not Organisation.objects.exists()


def test_our_own_fault_is_told_apart_and_can_be_retried():
    job = finished("test.add", fault="ours")
    assert job.status == "failed"
    assert not Organisation.objects.exists()
    Job.objects.update(params={})
    operations.retry(job)
    run_jobs()
    assert Job.objects.get().status == "done"


def test_parts_merge_in_order_and_are_cleared():
    assert finished("test.squares", numbers=[1, 4, 2]).result_url == "/100/25/50"
    assert Job.objects.count() == 1


def test_a_job_without_parts_still_merges():
    assert finished("test.squares", numbers=[]).result_url == "/"


def test_a_failed_part_fails_the_job():
    assert finished("test.squares", numbers=[1, 0, 2]).status == "failed"


def test_a_job_that_keeps_killing_its_worker_is_given_up():
    job = Job.objects.create(kind="test.add", title=msg("Test"), status="running", attempts=3)
    operations.execute(job.pk)
    assert Job.objects.get().status == "failed"
    assert not Organisation.objects.exists()


def test_a_stalled_job_is_sent_again(monkeypatch, django_capture_on_commit_callbacks):
    sent = []
    monkeypatch.setattr(operations.app, "send_task", lambda name, args, **_: sent.extend(args))
    long_ago = timezone.now() - timedelta(minutes=5)
    stalled = Job.objects.create(kind="test.add", title=msg("Test"), status="running", sent_at=long_ago)
    held = Job.objects.create(kind="test.add", title=msg("Test"), status="running", sent_at=long_ago)
    Job.objects.create(kind="test.add", title=msg("Test"))
    with operations._claim(held.pk), django_capture_on_commit_callbacks(execute=True):
        operations.resend_stalled()
    assert sent == [stalled.pk]
