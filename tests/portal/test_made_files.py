from datetime import timedelta

import pytest
from django.contrib.auth.models import AnonymousUser
from django.test import RequestFactory
from django.utils import timezone, translation

from portal.downloads import File
from portal.errors import InputError
from portal.jobs import files, waiting
from portal.jobs.models import Job, MadeFile
from portal.jobs.queries import jobs_for
from portal.text import msg
from tests.support import make_user, run_jobs

pytestmark = pytest.mark.django_db


def greeting(name):
    if not name:
        raise InputError(msg("Write a comment."))
    return File("greeting.txt", f"{name} {translation.get_language()}".encode(), "text/plain")


def ask(query="", *, name="a", inputs=1, accept="*/*", user=None):
    request = RequestFactory().get(f"/greeting/?{query}", headers={"Accept": accept})
    request.user = user or AnonymousUser()
    return files.file_by_job(request, msg("Test"), greeting, name=name, inputs=inputs)


@pytest.fixture
def busy_worker(monkeypatch):
    """A worker is alive, but takes a job only when the test calls `run_jobs`."""
    monkeypatch.setattr(waiting, "_can_reach_a_worker", lambda: True)
    monkeypatch.setattr(waiting.wait_in_request, "__defaults__", (0,))


def test_a_file_is_kept_while_its_inputs_stand():
    with translation.override("en"):
        assert ask().content == ask().content == b"a en"
        assert Job.objects.count() == 1
        ask(inputs=2)
    with translation.override("sq"):
        assert ask(inputs=2).content == b"a sq"
    assert Job.objects.count() == 3


def test_a_browser_sees_progress_and_then_gets_the_file_that_it_waited_for(busy_worker):
    assert ask(accept="text/html").status_code == 202
    ticket = f"made={MadeFile.objects.get().pk}"
    assert b'"finished": false' in ask(f"{ticket}&progress", accept="text/html").content
    run_jobs()
    assert b'"finished": true' in ask(f"{ticket}&progress", accept="text/html").content
    assert (
        "greeting.txt" in ask(ticket, inputs="changed meanwhile", accept="text/html")["Content-Disposition"]
    )
    assert Job.objects.count() == 1


def test_a_program_is_not_left_behind_a_long_queue(busy_worker, monkeypatch):
    monkeypatch.setattr(waiting, "PROGRAM_QUEUES_S", 0)
    assert ask().content.startswith(b"a ")


def test_the_number_of_another_file_does_not_fetch_it():
    ask(name="secret")
    assert ask(f"made={MadeFile.objects.get().pk}", name="mine").content.startswith(b"mine")


def test_bad_input_is_refused_with_its_cause_and_downloads_stay_out_of_the_list_of_jobs():
    user = make_user("dso")
    with pytest.raises(InputError, match="Write a comment"):
        ask(name="", user=user)
    assert not jobs_for(user).exists()


def test_visitors_cannot_fill_the_queue(busy_worker):
    statuses = [ask(name=name, accept="text/html").status_code for name in "abcde"]
    assert statuses == [202, 202, 202, 202, 429]


def test_the_oldest_files_make_room(monkeypatch):
    with translation.override("en"):
        for name in "abc":
            ask(name=name)
    Job.objects.update(finished_at=timezone.now() - timedelta(hours=1))
    monkeypatch.setattr(files, "KEPT_BYTES", 9)
    files.forget_old_files()
    assert sorted(bytes(file.content) for file in MadeFile.objects.all()) == [b"b en", b"c en"]
