"""The kinds of job, which apps declare in their `tasks.py`."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from django.utils.module_loading import autodiscover_modules

from portal.errors import InputError
from portal.jobs.models import Job

Finish = Callable[..., str | None]


@dataclass(frozen=True)
class Kind:
    finish: Finish
    split: Callable[[Job], Sequence[dict[str, Any]]] | None = None
    run_part: Callable[[Job, dict[str, Any]], bytes] | None = None
    refused: Callable[[Job, InputError], None] | None = None


_kinds: dict[str, Kind] = {}


def job_kind(
    name: str, refused: Callable[[Job, InputError], None] | None = None
) -> Callable[[Callable[[Job], str | None]], Callable[[Job], str | None]]:
    """Register `run(job)`, which returns the URL of its result.

    It runs in one transaction with the job's completion, so it takes effect once or not at all.
    An `InputError` marks the job refused; any other exception marks it failed.
    `refused` is called with that error, once the job's own writes have been rolled back.
    """

    def register(run: Callable[[Job], str | None]) -> Callable[[Job], str | None]:
        _kinds[name] = Kind(run, refused=refused)
        return run

    return register


def split_job_kind(
    name: str,
    *,
    split: Callable[[Job], Sequence[dict[str, Any]]],
    run_part: Callable[[Job, dict[str, Any]], bytes],
    merge: Callable[[Job, Iterable[bytes]], str | None],
) -> None:
    """Register a job whose parts run on any workers. `merge` gets their results in the order of `split`."""
    _kinds[name] = Kind(merge, split, run_part)


def kind_of(job: Job) -> Kind:
    if job.kind not in _kinds:
        autodiscover_modules("tasks")
    return _kinds[job.kind]
