"""Work that Celery beat starts, declared with `@scheduled` in an app's `tasks.py`."""

from collections.abc import Callable
from datetime import timedelta

from celery.schedules import crontab
from django.db import DatabaseError
from django.utils import timezone

from portal.celery import app
from portal.errors import InputError
from portal.files import tidying
from portal.jobs.models import ScheduledRun
from portal.text import Text

TITLES: dict[str, Text | str] = {}


def _without_data(error: Exception) -> str:
    """An error as the administrator may read it. Refusals and the database's errors quote codes and rows."""
    if isinstance(error, InputError):
        return str(error.message.outline())
    return type(error).__name__ if isinstance(error, DatabaseError) else repr(error)


def scheduled(
    name: str, when: crontab | timedelta, title: Text | str = ""
) -> Callable[[Callable[[], None]], Callable[[], None]]:
    """Run the function at `when`, by Kosovo's clock, and record its last run.

    `title` is what the status page calls it.
    """

    def register(run: Callable[[], None]) -> Callable[[], None]:
        def recorded() -> None:
            started = {"started_at": timezone.now(), "finished_at": None, "error": ""}
            record, _created = ScheduledRun.objects.update_or_create(name=name, defaults=started)
            try:
                with tidying():
                    run()
            except Exception as error:
                record.error = _without_data(error)
                raise
            finally:
                record.finished_at = timezone.now()
                record.save()

        TITLES[name] = title
        app.task(name=name)(recorded)
        app.conf.beat_schedule[name] = {"task": name, "schedule": when}
        return run

    return register
