"""Erasing a customer. An erasure is one job and one transaction, and its job holds only ids."""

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
    """Refuse to erase what is already erased or, unless that is confirmed, a point that is in use."""
    if subject.erasures.exists():
        raise InputError(msg("These data are already erased."))
    if isinstance(subject, Point) and not even_if_in_use and subjects.is_in_use(subject):
        raise InputError(msg("This metering point is still in use."), field="even_if_in_use")


def ids_of(subject: Point | User) -> dict[str, list[int]]:
    """The arguments of `erase` that name one point or account."""
    if isinstance(subject, Point):
        return {"point_ids": [subject.pk], "account_ids": []}
    return {"point_ids": [], "account_ids": [subject.pk]}


def start(user: User, subject: Point | User, reason: str, even_if_in_use: bool = False) -> Job:
    """Queue the erasure of a point or an account, on request."""
    check(subject, even_if_in_use)
    return enqueue(KIND, TITLE, user, ground=Ground.REQUEST, reason=reason, **ids_of(subject))


def _expired() -> dict[str, list[int]]:
    """The arguments of `erase` for tonight's share of those whose retention period has ended."""
    today = timezone.localdate()
    return {
        "point_ids": [point.pk for point in subjects.expired_points(today)[:MOST_A_NIGHT]],
        "account_ids": [account.pk for account in subjects.expired_accounts(today)[:MOST_A_NIGHT]],
    }


def start_for_retention() -> Job | None:
    """Queue the night's erasure, if anyone's retention period has ended."""
    if not any(_expired().values()):
        return None
    return enqueue(KIND, TITLE, None, ground=Ground.RETENTION)


def run(job: Job) -> str:
    """Carry out an erasure's job. Returns the address of its record."""
    params = job.params
    if params["ground"] == Ground.RETENTION:
        # It is decided now whom to erase, so that a job which is retried later goes by that day's facts.
        params = params | _expired()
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
        fates = []
        for file in self.uploads:
            if fate := self.search.fate(file):
                fates.append((file.name, fate.value))
        for paper in self.papers:
            if files.is_redactable(paper):
                fates.append((paper.name, files.Fate.COPIED.value))
            else:
                fates.append((paper.name, PAPER_REMOVED))
        return fates


def _subjects(point_ids: Collection[int], account_ids: Collection[int]) -> tuple[list[Point], list[User]]:
    points = list(Point.objects.filter(pk__in=point_ids, erasures=None))
    named = subjects.customers().filter(pk__in=account_ids, erasures=None)
    accounts = list({*named, *subjects.accounts_only_of([point.pk for point in points])})
    if not points and not accounts:
        raise InputError(msg("These data are already erased."))
    return points, accounts


def _plan(points: list[Point], accounts: list[User], search: files.Search, naming_ids: list[int]) -> Plan:
    dsos_papers = papers.dsos_own([*naming_ids, *files.sample_workbooks_listing(search)])
    others_papers = Document.objects.filter(pk__in=naming_ids).exclude(pk__in=dsos_papers)
    return Plan(points, accounts, search, list(search.uploads()), dsos_papers, others_papers)


def preview(subject: Point | User, most_bytes: float = math.inf) -> Plan:
    """What an erasure would reach. Uploads beyond `most_bytes` are judged by what was stored from them."""
    points, accounts = _subjects(**ids_of(subject))
    names = Names(people.names_of(points, accounts))
    search = files.Search([point.pk for point in points], names, most_bytes=most_bytes)
    return _plan(points, accounts, search, files.documents_naming(names))


@transaction.atomic
def erase(
    user: User | None, ground: str, point_ids: Collection[int], account_ids: Collection[int], reason: str = ""
) -> Erasure:
    """Take these points and accounts out of every table and kept file. See docs/personal-data.md."""
    lock_until_commit("erasure")
    points, accounts = _subjects(point_ids, account_ids)
    names = Names(people.names_of(points, accounts))

    # Files take long to search, so imports are held up only for those that come meanwhile.
    search = files.Search([point.pk for point in points], names)
    list(search.uploads())
    last_document_id = Document.objects.aggregate(last=Max("pk"))["last"] or 0
    naming_ids = files.documents_naming(names)
    for lock in ("register", "readings", SETTLEMENT_INPUTS):
        lock_until_commit(lock)
    plan = _plan(points, accounts, search, naming_ids + files.documents_naming(names, last_document_id))

    redactor = Redactor(record(user, events.ERASED, points=len(points), accounts=len(accounts)))
    changed_files = files.replace_uploads(redactor, plan.uploads, search)
    changed_files += files.redact_documents(redactor, [paper.pk for paper in plan.papers], search)
    people.end_agreements(redactor, points, accounts)
    people.erase_points(redactor, points)
    people.erase_accounts(accounts)
    redactor.sweep(names, search.codes, spared=plan.papers_left)
    erasure = Erasure.objects.create(
        entry=redactor.entry,
        ground=ground,
        reason=names.redacted(reason),
        files=changed_files,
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
    for changed_files in recent.values_list("files", flat=True):
        for file in changed_files:
            if file["path"]:
                default_storage.delete(file["path"])
