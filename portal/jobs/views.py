from django.http import HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from portal.accounts.access import UserRequest, allow, is_for_role, signed_in
from portal.accounts.models import Role
from portal.jobs import operations
from portal.jobs.lists import JobList
from portal.jobs.models import Job
from portal.jobs.queries import as_seen_by, jobs_for
from portal.jobs.status import current_status
from portal.lists.pages import list_page


@signed_in
def jobs(request: UserRequest) -> HttpResponse:
    return list_page(request, JobList(request.user, request.GET), "jobs/jobs.html")


@allow(Role.ADMIN)
def status(request: UserRequest) -> HttpResponse:
    return render(request, "jobs/status.html", {"site": current_status()})


@signed_in
def job(request: UserRequest, pk: int) -> HttpResponse:
    job = get_object_or_404(jobs_for(request.user), pk=pk)
    if job.status == Job.Status.DONE and is_for_role(job.result_url, request.user.role):
        return redirect(job.result_url)
    return render(request, "jobs/job.html", {"job": as_seen_by(request.user, job)})


@signed_in
def progress(request: UserRequest, pk: int) -> HttpResponse:
    job = get_object_or_404(jobs_for(request.user), pk=pk)
    return JsonResponse(job.progress_json(outlined=request.user.role == Role.ADMIN))


@signed_in
@require_POST
def retry(request: UserRequest, pk: int) -> HttpResponse:
    job = get_object_or_404(jobs_for(request.user), pk=pk)
    operations.retry(job)
    return redirect(job)
