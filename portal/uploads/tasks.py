from datetime import timedelta

from django.utils import timezone

from portal.jobs.kinds import job_kind
from portal.jobs.models import Job
from portal.jobs.schedule import scheduled
from portal.text import msg
from portal.uploads.models import TableUpload
from portal.uploads.operations import previews, undoing

State = TableUpload.State


@job_kind(previews.PREVIEW_JOB)
def preview_upload(job: Job) -> str | None:
    return previews.run_step(job.params["upload"], State.CHECKING, previews.preview)


@job_kind(previews.IMPORT_JOB)
def import_upload(job: Job) -> str | None:
    return previews.run_step(job.params["upload"], State.IMPORTING, previews.import_as_previewed)


@job_kind(undoing.WITHDRAWAL_JOB)
def withdraw_upload(job: Job) -> str | None:
    return previews.run_step(job.params["upload"], State.WITHDRAWING, undoing.carry_out_withdrawal)


@scheduled("uploads.clear-away", timedelta(hours=1), msg("Delete tables that were never imported"))
def clear_away() -> None:
    undoing.clear_away(timezone.now())
