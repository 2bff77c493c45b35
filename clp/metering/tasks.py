from datetime import timedelta

from celery.schedules import crontab
from django.conf import settings
from django.utils import timezone

from clp.metering.operations import folder, holds, imports, merging, originals
from clp.metering.queries.board import board
from portal.jobs.kinds import job_kind, split_job_kind
from portal.jobs.schedule import scheduled
from portal.text import msg

job_kind(imports.KIND)(imports.run_import)
job_kind(holds.CHECK_KIND)(holds.run_check)
split_job_kind(merging.KIND, split=merging.split, run_part=merging.run_part, merge=merging.finish)


@scheduled("metering.watched-folder", timedelta(minutes=1), msg("Take meter files from the watched folder"))
def scan_watched_folder() -> None:
    settings.WATCHED_FOLDER.mkdir(parents=True, exist_ok=True)
    folder.scan(settings.WATCHED_FOLDER)


@scheduled("metering.completeness", timedelta(minutes=1), msg("Prepare yesterday's completeness page"))
def prepare_board() -> None:
    """After a national register or a withdrawal this takes seconds, which staff should not wait."""
    board(timezone.localdate() - timedelta(days=1))


@scheduled("metering.delete-unstored", crontab(hour=3, minute=10), msg("Delete refused meter files"))
def delete_unstored_files() -> None:
    originals.delete_unstored(timezone.now())
