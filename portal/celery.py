"""The Celery application, which `ngarkesa service worker` and the schedule start."""

import logging
import os
from typing import Any

from celery import Celery, signals

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings")
os.environ.setdefault("CELERY_SKIP_CHECKS", "1")
app = Celery("ngarkesa")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.conf.beat_scheduler = "portal.jobs.pulse:Scheduler"
app.autodiscover_tasks()


@signals.setup_logging.connect
def _keep_djangos_logging(**_: Any) -> None:
    """Celery sets up its own logging unless this signal has a receiver."""
    logging.captureWarnings(True)


@signals.celeryd_init.connect
def _prepare_worker(**_: Any) -> None:
    from portal.jobs.pulse import Pulse

    logging.captureWarnings(True)
    app.steps["consumer"].add(Pulse)
