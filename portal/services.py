"""The three kinds of process, as `ngarkesa serve` and `ngarkesa service` both start them."""

import os
import sys

from portal.home import private_folder

CELERY = [sys.executable, "-m", "celery", "--quiet", "-A", "portal.celery"]
COLLECT_STATIC = [
    *[sys.executable, "-m", "django", "collectstatic", "--noinput", "--verbosity=0"],
    *[f"--ignore={unused}" for unused in ("datasets", "templates", "widgetbundle.js", "redoc")],
]


def default_processes() -> int:
    return min(os.cpu_count() or 2, 4)


def web_command(bind: str, processes: int) -> list[str]:
    options = ["--config=python:portal.gunicorn", f"--bind={bind}", f"--workers={processes}"]
    return [sys.executable, "-m", "gunicorn", "portal.wsgi", *options, "--no-control-socket"]


def worker_command(processes: int) -> list[str]:
    quiet = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
    # Several workers may share a machine.
    name = f"--hostname={os.getpid()}@%h"
    return [*CELERY, "worker", f"--concurrency={processes}", name, *quiet]


def beat_command() -> list[str]:
    return [*CELERY, "beat", f"--schedule={private_folder('servers') / 'beat'}"]


def service_environment(name: str) -> dict[str, str]:
    defaults = {"NGARKESA_LOG_FORMAT": "json", "NGARKESA_LOG_LEVEL": "INFO"}
    chosen = {key: value for key, value in os.environ.items() if value or key not in defaults}
    return defaults | chosen | {"NGARKESA_SERVICE": name, "NGARKESA_DEBUG": "0"}
