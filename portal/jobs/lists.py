"""The list of background jobs."""

from typing import Any

from django.db.models import Case, F, QuerySet, Value, When
from django.utils.translation import gettext_lazy as _

from portal.accounts.models import Role, User
from portal.jobs.models import Job
from portal.jobs.operations import retry
from portal.jobs.queries import as_seen_by, jobs_for
from portal.lists import columns, filters
from portal.lists.actions import ListAction
from portal.lists.columns import Badge
from portal.lists.records import RecordList
from portal.text import msg

Status = Job.Status
JOB_STATES = {
    status.value: Badge(status.label, Job(status=status).tone)
    for status in (Status.FAILED, Status.REFUSED, Status.RUNNING, Status.QUEUED, Status.DONE)
}


def _retry_all(_user: User, jobs: QuerySet[Job]) -> None:
    for job in jobs.order_by("pk"):
        retry(job)


RETRY = ListAction(
    name="retry",
    label=_("Try again"),
    explanation=_("Jobs that failed start again from their beginning, the oldest first."),
    roles=list(Role),
    applies_to=lambda jobs: jobs.filter(status=Status.FAILED),
    perform=_retry_all,
)


class JobTable(columns.ListTable):
    job = columns.MessageColumn(_("Job"), accessor="title", sort_by=["pk"])
    started_by = columns.PersonColumn(_("Started by"), accessor="user", default=_("The schedule"))
    created_at = columns.MomentColumn(_("When"), sort_by=["pk"])
    finished_at = columns.MomentColumn(visible=False)
    state = columns.StateColumn(JOB_STATES)

    def render_job(self, record: Job) -> Any:
        # A finished job leads to its result, which is not an administrator's to see.
        if record.status == Status.DONE and self.record_list.user.role == Role.ADMIN:
            return record.title
        return columns.link(record.title, record.get_absolute_url())


class JobFilters(filters.ListFilters):
    q = filters.SearchFilter(method="search")
    state = filters.StateFilter(JOB_STATES)
    since = filters.SinceFilter("created_at")
    until = filters.UntilFilter("created_at")

    def search(self, jobs: QuerySet, _name: str, text: str) -> QuerySet:
        if self.record_list.user.role == Role.ADMIN:
            # A search of hidden names would give them away, one guess at a time.
            search = filters.SearchFilter("user__name", "user__email", wordings=["title"])
        else:
            search = filters.SearchFilter("user__name", "user__email", messages=["title"])
        return search.filter(jobs, text)


class JobList(RecordList):
    name = "jobs"
    title = msg("Background jobs")
    table_class = JobTable
    filters_class = JobFilters
    sorted_by = "-created_at"
    actions = [RETRY]

    def records(self) -> QuerySet:
        # To a user, a job that runs in parts is simply running.
        state_code = Case(When(status=Status.SPLIT, then=Value(Status.RUNNING)), default=F("status"))
        return jobs_for(self.user).defer("params", "problems", "part_result").annotate(state_code=state_code)

    def rows_of(self, records: Any) -> list[Job]:
        return [as_seen_by(self.user, job) for job in records]
