"""What we ask of Redis directly: what waits in the queue, and which workers are alive."""

import json
import time
import uuid
from dataclasses import asdict, dataclass
from functools import cache

import redis
from django.conf import settings

QUEUE = "celery"
WORKERS = "ngarkesa:workers"
PULSE_S = 10
SILENT_AFTER_S = 45
FORGOTTEN_AFTER_S = 3600


@cache
def client() -> redis.Redis:
    return redis.Redis.from_url(settings.REDIS_URL, **settings.REDIS_OPTIONS)


def message_id(job_id: int) -> str:
    return f"job-{job_id}-{uuid.uuid4().hex[:12]}"


def _waiting() -> list[dict]:
    return [json.loads(message)["headers"] for message in client().lrange(QUEUE, 0, -1)]


def waiting_jobs() -> set[int]:
    """The ids of the jobs whose message is in the queue."""
    return {int(header["id"].split("-")[1]) for header in _waiting() if header["id"].startswith("job-")}


def waiting_tasks() -> set[str]:
    """The names of the tasks whose message is in the queue."""
    return {header["task"] for header in _waiting()}


def queue_length() -> int:
    return client().llen(QUEUE)


@dataclass(frozen=True)
class Worker:
    name: str
    processes: int
    busy: int
    version: str
    seen_at_s: float

    @property
    def is_alive(self) -> bool:
        return time.time() - self.seen_at_s < SILENT_AFTER_S


def announce(worker: Worker) -> None:
    client().hset(WORKERS, worker.name, json.dumps(asdict(worker)))


def forget(name: str) -> None:
    client().hdel(WORKERS, name)


def workers() -> list[Worker]:
    """The workers by name. One that was killed stays listed, as silent, for an hour."""
    known = [Worker(**json.loads(text)) for text in client().hvals(WORKERS)]
    gone = [worker for worker in known if time.time() - worker.seen_at_s > FORGOTTEN_AFTER_S]
    for worker in gone:
        forget(worker.name)
    return sorted({*known} - {*gone}, key=lambda worker: worker.name)
