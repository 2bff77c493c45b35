"""The staff of the DSO and of ERO. Files go in as from a machine, so nobody reads a preview or a warning."""

from datetime import date

from django.core.files.base import ContentFile
from django.core.management import call_command
from stdnum.eu import eic

from clp.metering.models import Finding, Revision, Upload
from clp.metering.operations import edits, uploads
from clp.metering.queries import findings
from clp.register.operations.imports import upload_register
from clp.settlement.models import Agreement
from clp.settlement.operations import access, batches, runs
from clp.system.operations import upload_load, withdraw_load
from clp.weather.operations import upload_weather
from portal.accounts.models import Organisation, Role, User
from portal.jobs.models import Job
from portal.jobs.queries import wait_for
from portal.safeguards.kinds import kind_of_result
from portal.safeguards.operations import SecondPersonNeededError, ask_second_person
from portal.safeguards.queries import verdict_on
from scripts.rehearsing.world import DISTRICT, SUPPLIERS

MENDED = "The file was wrong."


def _file(name, table):
    return ContentFile(table.to_csv(index=False).encode(), f"synthetic-{name}.csv")


def _party(code, kind):
    # No office issues EIC codes that start with 99.
    stems = (f"99XSYNTH{Organisation.objects.count():06d}{letter}" for letter in "AB")
    codes = (stem + eic.calc_check_digit(stem) for stem in stems)
    party_eic = next(filter(eic.is_valid, codes))
    return Organisation.objects.create(code=code, kind=kind, name=f"Synthetic {code}", eic=party_eic)


def _staff(role, count):
    organisation = _party(role, role)
    return [
        User.objects.create_user(f"{role}-{number}@rehearsal.example", role=role, organisation=organisation)
        for number in range(count)
    ]


def done(job):
    job = wait_for(job)
    if job.status != Job.Status.DONE:
        raise RuntimeError(f"{job.title}: {job.error} {[str(problem) for problem in job.problems]}")
    return job


class Office:
    def __init__(self, world):
        self.clerk, self.second_clerk = _staff(Role.DSO, 2)
        self.reviewer, self.second_reviewer = _staff(Role.ERO, 2)
        days = {"first_day": world.cycle_start, "last_day": date(world.cycle_start.year + 5, 12, 31)}
        for code in SUPPLIERS:
            supplier = _party(code, Role.SUPPLIER)
            access.make_agreement(self.clerk, Agreement(organisation=supplier, reference=code, **days))

    def by_two(self, first, second, let_out):
        try:
            return let_out(first)
        except SecondPersonNeededError as needed:
            ask_second_person(first, needed, kind_of_result(needed.result).url(needed.result))
        return let_out(second)

    def release(self, run, score):
        """On right inputs an error is a false alarm, which the clerks pass with a reason."""
        errors = verdict_on(run).errors
        score.clean(str(run), [error.message for error in errors])
        reason = "Synthetic: the inputs are right." if errors else ""
        self.by_two(self.clerk, self.second_clerk, lambda user: runs.release(user, run, reason))

    def send_register(self, table, changes_from=None):
        return wait_for(upload_register(self.clerk, _file("register", table), changes_from).job)

    def send_readings(self, name, table):
        upload, _is_new = uploads.deliver(self.clerk, _file(name, table), Upload.Source.API)
        wait_for(upload.job)
        return Upload.objects.get(pk=upload.pk)

    def send_right_readings(self, name, table):
        upload = self.send_readings(name, table)
        done(upload.job)
        return upload

    def take_back_readings(self, upload):
        if revision := Revision.objects.filter(upload=upload).first():
            edits.withdraw(self.clerk, revision, MENDED)
        else:
            uploads.discard(upload)

    def what_happened_to(self, upload):
        """What the site said of a meter file, in a word or two."""
        if upload.job.status != Job.Status.DONE:
            return "the upload waits"
        codes = Finding.objects.filter(findings.added_to_by(upload)).values_list("code", flat=True)
        return ", ".join(sorted(set(codes)))

    def settle_findings(self):
        """With every wrong file withdrawn, any task is a false alarm. Returns their texts."""
        tasks = Finding.objects.filter(pk__in=list(findings.tasks().values_list("pk", flat=True)))
        texts = [f"{task.point}, {task.start:%Y-%m-%d}: {task.message}" for task in tasks]
        if texts:
            edits.clear_findings(self.clerk, tasks, "Synthetic: the readings are right.")
        return texts

    def send_system_load(self, name, table):
        return upload_load(self.clerk, _file(name, table))

    def take_back_system_load(self, upload):
        withdraw_load(self.clerk, upload, MENDED)

    def send_weather(self, table):
        upload_weather(self.clerk, _file("weather", table), DISTRICT)

    def send_batch(self, kind, name, table):
        batch = batches.receive(self.clerk, kind, _file(name, table))
        wait_for(batch.job)
        batch.refresh_from_db()
        return batch

    def send_right_batch(self, kind, name, table):
        done(self.send_batch(kind, name, table).job)

    def take_back_batch(self, batch):
        if batch.loaded_at:
            batches.withdraw(self.clerk, batch)

    def wait_for_workers(self):
        while job := Job.objects.filter(parent=None).exclude(status__in=Job.FINISHED).first():
            wait_for(job)

    def verify(self):
        call_command("verify")
