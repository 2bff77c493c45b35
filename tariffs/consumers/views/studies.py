from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext as _

from portal.accounts.access import STAFF, UserRequest, allow
from portal.lists.pages import file_or_action, list_context
from portal.pages import bound, form_page
from tariffs.consumers import operations
from tariffs.consumers.forms import ACTIVITY_NAMES, NamesForm, StudyForm
from tariffs.consumers.lists import StudyList
from tariffs.consumers.models import Study
from tariffs.consumers.queries.studies import ClusterRow, cluster_rows
from tariffs.consumers.views import charts


@allow(*STAFF)
def studies(request: UserRequest) -> HttpResponse:
    study_list = StudyList(request.user, request.GET)
    if response := file_or_action(request, study_list):
        return response
    last = Study.objects.first()
    initial = {"first_day": last.first_day, "count": last.clusters.count() + 1} if last else {}
    return form_page(
        request,
        bound(request, StudyForm, initial=initial),
        lambda form: operations.start_study(request.user, **form.cleaned_data),
        title=_("Clusters"),
        intro=_(
            "Group the meters by the shape of their load. Type consumers are chosen from the newest study."
        ),
        submit=_("Cluster the meters"),
        template="consumers/studies.html",
        **list_context(request, study_list),
    )


def _content(row: ClusterRow) -> dict[str, object]:
    return {
        "row": row,
        "groups": [(int(group), share) for group, share in row.shares("tariff_group")],
        "activities": [(ACTIVITY_NAMES.get(code, code), share) for code, share in row.shares("activity")],
        "fuses": row.shares("fuse"),
    }


@allow(*STAFF)
def study(request: UserRequest, pk: int) -> HttpResponse:
    stored = get_object_or_404(Study, pk=pk)
    rows = cluster_rows(stored)
    form = bound(request, NamesForm, clusters=[row.cluster for row in rows])

    def save(form: NamesForm) -> Study:
        operations.name_clusters(request.user, stored, form.names())
        return stored

    return form_page(
        request,
        form,
        save,
        title=_("Clustering study %(number)s") % {"number": pk},
        done=_("The names are saved."),
        template="consumers/study.html",
        study=stored,
        charts=charts.segment_charts(rows),
        rows=[
            _content(row) | {name: form[f"{name}_{row.cluster.number}"] for name in ("name", "merge")}
            for row in rows
        ],
    )


@allow(*STAFF)
def cluster(request: UserRequest, pk: int, number: int) -> HttpResponse:
    stored = get_object_or_404(Study, pk=pk)
    row = next((row for row in cluster_rows(stored) if row.cluster.number == number), None)
    if not row:
        raise Http404
    context = {"study": stored, "week": charts.week_chart(row), "charts": charts.segment_charts([row])}
    title = row.cluster.name or _("Cluster %(number)s") % {"number": number}
    return render(request, "consumers/cluster.html", context | _content(row) | {"title": title})
