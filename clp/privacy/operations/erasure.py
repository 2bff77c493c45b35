"""An erasure is one job and one transaction. Its job holds only ids."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from datetime import timedelta

from django.core.files.storage import default_storage
from django.db import transaction
from django.db.models import Max, QuerySet
from django.utils import timezone

from clp.privacy import events
from clp.privacy.calc import Names
from clp.privacy.models import Erasure
from clp.privacy.operations import files, people
from clp.privacy.operations.papers import leave_to_owners
from clp.privacy.operations.redaction import Redactor
from clp.privacy.queries import papers, subjects
from clp.register.models import Point
from clp.settlement.queries.inputs import LOCK as SETTLEMENT_INPUTS
from portal.accounts.models import User
from portal.audit.operations import record
from portal.casework.models import Document
from portal.db import lock_until_commit
from portal.errors import InputError
from portal.files import KeptFile
from portal.jobs.files import forget_files
from portal.jobs.models import Job
from portal.jobs.operations import enqueue
from portal.text import Text, msg

KIND = "privacy.erase"
TITLE = msg("Erasing personal data")
PAPER_REMOVED = msg("Removed: a paper of the DSO that names the customer")
MOST_A_NIGHT = 500
Ground = Erasure.Ground


def check(subject: Point | User, even_if_in_use: bool) -> None:
    if subject.erasures.exists():
        raise InputError(msg("These data are already erased."))
    if isinstance(subject, Point) and not even_if_in_use and subjects.is_in_use(subject):
        raise InputError(msg("This metering point is still in use."), field="even_if_in_use")


def ids_of(subject: Point | User) -> dict[str, list[int]]:
    is_point = isinstance(subject, Point)
    return {"point_ids": [subject.pk] * is_point, "account_ids": [subject.pk] * (not is_point)}


def start(user: User, subject: Point | User, reason: str, even_if_in_use: bool = False) -> Job:
    check(subject, even_if_in_use)
    return enqueue(KIND, TITLE, user, ground=Ground.REQUEST, reason=reason, **ids_of(subject))


def _expired() -> dict[str, list[int]]:
    today = timezone.localdate()
    due = {"point_ids": subjects.expired_points(today), "account_ids": subjects.expired_accounts(today)}
    return {name: [row.pk for row in rows[:MOST_A_NIGHT]] for name, rows in due.items()}


def start_for_retention() -> Job | None:
    return enqueue(KIND, TITLE, None, ground=Ground.RETENTION) if any(_expired().values()) else None


def run(job: Job) -> str:
    # The schedule's job decides when it runs, so that one that is retried later goes by that day's facts.
    params = job.params | (_expired() if job.params["ground"] == Ground.RETENTION else {})
    return erase(job.user, **params).get_absolute_url()


@dataclass(frozen=True)
class Plan:
    """What an erasure would reach. `papers` are the DSO's own, and `papers_left` those of others."""

    points: list[Point]
    accounts: list[User]
    search: files.Search
    uploads: list[KeptFile]
    papers: QuerySet[Document]
    papers_left: QuerySet[Document]

    def file_fates(self) -> list[tuple[str, Text]]:
        """The name of each file and paper, and what becomes of it."""
        uploads = [(file.name, fate.value) for file in self.uploads if (fate := self.search.fate(file))]
        papers = [
            (paper.name, files.Fate.COPIED.value if files.is_redactable(paper) else PAPER_REMOVED)
            for paper in self.papers
        ]
        return uploads + papers


def _subjects(point_ids: Collection[int], account_ids: Collection[int]) -> tuple[list[Point], list[User]]:
    points = list(Point.objects.filter(pk__in=point_ids, erasures=None))
    named = subjects.customers().filter(pk__in=account_ids, erasures=None)
    accounts = list({*named, *subjects.accounts_only_of([point.pk for point in points])})
    if not points and not accounts:
        raise InputError(msg("These data are already erased."))
    return points, accounts


def _plan(points: list[Point], accounts: list[User], search: files.Search, naming: list[int]) -> Plan:
    own = papers.dsos_own([*naming, *files.sample_workbooks_listing(search)])
    left = Document.objects.filter(pk__in=naming).exclude(pk__in=own)
    return Plan(points, accounts, search, list(search.uploads()), own, left)


def preview(subject: Point | User, most_bytes: float = math.inf) -> Plan:
    """Changes nothing. Uploads beyond `most_bytes` are judged only by what was stored from them."""
    points, accounts = _subjects(**ids_of(subject))
    names = Names(people.names_of(points, accounts))
    search = files.Search([point.pk for point in points], names, most_bytes=most_bytes)
    return _plan(points, accounts, search, files.documents_naming(names))


@transaction.atomic
def erase(
    user: User | None, ground: str, point_ids: Collection[int], account_ids: Collection[int], reason: str = ""
) -> Erasure:
    lock_until_commit("erasure")
    points, accounts = _subjects(point_ids, account_ids)
    names = Names(people.names_of(points, accounts))

    # Files take long to search, so imports are held up only for those that come meanwhile.
    search = files.Search([point.pk for point in points], names)
    list(search.uploads())
    last_document = Document.objects.aggregate(last=Max("pk"))["last"] or 0
    naming = files.documents_naming(names)
    for lock in ("register", "readings", SETTLEMENT_INPUTS):
        lock_until_commit(lock)
    plan = _plan(points, accounts, search, naming + files.documents_naming(names, last_document))

    redactor = Redactor(record(user, events.ERASED, points=len(points), accounts=len(accounts)))
    touched = files.replace_uploads(redactor, plan.uploads, search)
    touched += files.redact_documents(redactor, [paper.pk for paper in plan.papers], search)
    people.end_agreements(redactor, points, accounts)
    people.erase_points(redactor, points)
    people.erase_accounts(accounts)
    redactor.sweep(names, search.codes, spared=plan.papers_left)
    erasure = Erasure.objects.create(
        entry=redactor.entry,
        ground=ground,
        reason=names.redacted(reason),
        files=touched,
        redactions=redactor.counts,
    )
    erasure.points.set(points)
    erasure.accounts.set(accounts)
    leave_to_owners(erasure, plan.papers_left)
    files.remove_copies(plan.uploads, names)
    forget_files()
    transaction.on_commit(finish_removals, robust=True)
    return erasure


def finish_removals() -> None:
    """Delete the recent erasures' files from the storage. The schedule repeats this, to be sure."""
    recent = Erasure.objects.filter(entry__at__gt=timezone.now() - timedelta(days=30))
    for listed in recent.values_list("files", flat=True):
        for path in filter(None, (file["path"] for file in listed)):
            default_storage.delete(path)
