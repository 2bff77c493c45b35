"""An import, a profile build and a settlement run are held at a table lock, and something is killed."""

import os
import time
from contextlib import suppress
from datetime import date, timedelta

import psutil
import psycopg
from django.core.files.base import ContentFile
from django.db import connection

from clp.metering.models import Block, Month, Revision
from clp.metering.operations import uploads
from clp.metering.queries import hourly_kwh
from clp.profiles.models import Build
from clp.profiles.operations import start_build
from clp.register.queries import point_ids_by_code
from clp.settlement.models import Run
from clp.settlement.operations import runs
from portal.audit.models import AuditEntry
from portal.jobs.models import Job
from portal.jobs.operations import LOCK_SPACE
from scripts.drills.rig import WORKERS, until
from scripts.drills.scene import HOUSEHOLDS, OCTOBER, done, hours, readings

# Each of the jobs reads the months midway, and writes its audit entry last.
MOMENTS = {"midway": Month, "before the commit": AuditEntry}
RESULTS = (Revision, Build, Run, AuditEntry)


def _held_up():
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT objid::bigint FROM pg_locks WHERE locktype = 'advisory' AND objsubid = 2 "
            "AND classid = %s AND pid IN (SELECT pid FROM pg_locks WHERE NOT granted)",
            [LOCK_SPACE],
        )
        jobs = Job.objects.filter(pk__in=[row[0] for row in cursor.fetchall()])
    return {job.parent_id or job.pk for job in jobs}


def _result_counts():
    """Without the schedule's own entries about released results, which come when they will."""
    entries = AuditEntry.objects.exclude(code__startswith="result.")
    return [(entries if model is AuditEntry else model.objects).count() for model in RESULTS]


def _new_day():
    first = date(2026, 3, 1) - timedelta(days=Revision.objects.count())
    return first, first + timedelta(days=1)


def _kill_processes(scene, release):
    """As the kernel does when memory runs out: the workers themselves live on."""
    for name in WORKERS:
        for child in psutil.Process(scene.rig.processes[name].pid).children():
            with suppress(psutil.NoSuchProcess):
                child.kill()
    release()


def _kill_workers(scene, release):
    scene.rig.kill(*WORKERS)
    release()
    scene.rig.start(*WORKERS)


def _kill_broker(scene, release):
    scene.rig.kill("redis")
    release()
    assert scene.request("GET", "/healthz").json()["broker"] == "down"
    file = ContentFile(readings(["PLANT"], *_new_day()), "meanwhile.csv")
    queued = uploads.start(uploads.receive(scene.dso, [file], "page"))
    time.sleep(5)
    scene.rig.start("redis")
    return queued.job


def _kill_database(scene, release):
    scene.rig.kill("postgres")
    release()
    assert scene.request("GET", "/healthz").json()["database"] == "down"
    page = scene.request("GET", "/")
    assert (page.status_code, "out of service" in page.text) == (503, True)
    scene.rig.start("postgres")
    connection.close()


KILLS = {
    "process": _kill_processes,
    "worker": _kill_workers,
    "broker": _kill_broker,
    "database": _kill_database,
}


def run(scene, fault, moment):
    before, day = _result_counts(), _new_day()
    holder = psycopg.connect(os.environ["DATABASE_URL"])
    holder.execute(f"LOCK TABLE {MOMENTS[moment]._meta.db_table}")
    upload = scene.upload(f"{day[0]}.csv", readings(HOUSEHOLDS, *day))
    jobs = {
        "import": upload.job,
        "build": start_build(scene.dso, scene.cycle),
        "settlement": runs.start(scene.dso, OCTOBER, True),
    }
    until("all three jobs to reach the lock", lambda: _held_up() >= {job.pk for job in jobs.values()})
    killed_at = time.monotonic()
    meanwhile = KILLS[fault](scene, holder.close)

    for job in filter(None, [*jobs.values(), meanwhile]):
        done(job)
    took_s, extra = time.monotonic() - killed_at, bool(meanwhile)
    added = [now - count for now, count in zip(_result_counts(), before, strict=True)]
    assert added == [1 + extra, 1, 1, 3 + extra], added
    assert not Job.objects.exclude(parent=None).exists()
    upload.refresh_from_db()
    assert (upload.counts["new"], upload.counts.get("same", 0)) == (24 * len(HOUSEHOLDS), 0), upload.counts
    assert Block.objects.filter(revision=upload.revision).count() == len(HOUSEHOLDS)
    start = hours(*day)[0]
    stored = hourly_kwh(list(point_ids_by_code(HOUSEHOLDS).values()), start, start + timedelta(days=1))
    assert (stored == [1] * 12 + [3] * 12).all()
    scene.check_build(Build.objects.latest("pk"))
    scene.check_run(Run.objects.latest("pk"))
    print(f"ok  {fault} killed {moment}: {', '.join(jobs)} done once each, and right, {took_s:.0f} s later")
