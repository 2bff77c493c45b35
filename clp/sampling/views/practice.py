"""The files with which a newcomer follows the first tutorial."""

from django.http import Http404, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext as _

from clp.synthetic import practice
from portal.accounts.access import UserRequest, allow
from portal.accounts.models import Role
from portal.downloads import File
from portal.jobs.files import file_by_job
from portal.text import msg


@allow(Role.DSO)
def files(request: UserRequest) -> HttpResponse:
    contents = [
        _("The customers of a small town, with their tariff groups and yearly energy."),
        _("Their hourly readings, with a few gaps."),
        _("The energy that entered the town's grid in each quarter of an hour."),
    ]
    context = {
        "title": _("Practice files"),
        "files": zip(practice.FILES, contents, strict=True),
        "year": str(practice.YEAR),
    }
    return render(request, "sampling/practice.html", context)


def practice_file(name: str) -> File:
    return File(name, practice.FILES[name](), "text/csv")


@allow(Role.DSO)
def file(request: UserRequest, name: str) -> HttpResponse:
    if name not in practice.FILES:
        raise Http404
    return file_by_job(request, msg("Practice files"), practice_file, name=name, inputs=())
