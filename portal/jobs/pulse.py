"""Signs of life from the workers and the scheduler, for the status page and for health checks."""

import logging
import os
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from celery import beat, bootsteps
from celery.worker import state
from redis import RedisError

from portal.jobs import broker
from portal.version import code_version

logger = logging.getLogger(__name__)


def _touch_alive_file() -> None:
    if path := os.environ.get("NGARKESA_ALIVE_FILE"):
        with suppress(OSError):
            Path(path).touch()


class Pulse(bootsteps.StartStopStep):
    """Runs on the consumer's own timer, so it falls silent when the worker stops listening."""

    requires = ("celery.worker.consumer.tasks:Tasks",)
    timer: Any = None

    def start(self, parent: Any) -> None:
        self._announce(parent)
        self.timer = parent.timer.call_repeatedly(broker.PULSE_S, self._announce, (parent,))

    def stop(self, parent: Any) -> None:
        if self.timer:
            self.timer.cancel()

    def shutdown(self, parent: Any) -> None:
        self.stop(parent)
        with suppress(RedisError):
            broker.forget(parent.hostname)

    def _announce(self, consumer: Any) -> None:
        load = consumer.pool.num_processes, len(state.active_requests)
        with suppress(RedisError):
            broker.announce(broker.Worker(consumer.hostname, *load, code_version(), time.time()))
            _touch_alive_file()


class Scheduler(beat.PersistentScheduler):
    """Sends no task that is still waiting, so that ticks do not pile up behind a long queue."""

    def apply_entry(self, entry: Any, producer: Any = None) -> None:
        try:
            is_waiting = entry.task in broker.waiting_tasks()
        except RedisError:
            logger.warning("The broker is down; %s is left out this time.", entry.name)
            return
        if not is_waiting:
            super().apply_entry(entry, producer)
        _touch_alive_file()
