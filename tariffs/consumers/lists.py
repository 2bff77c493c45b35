"""The list of clustering studies."""

from django.db.models import Count, QuerySet
from django.utils.translation import gettext_lazy as _

from portal.lists import columns, filters
from portal.lists.records import RecordList
from portal.text import msg
from tariffs.consumers.models import Study


class StudyTable(columns.ListTable):
    study = columns.NumberColumn(_("Study"), accessor="pk", linkify=True, attrs={})
    first_day = columns.DayColumn(_("Measured year starts"))
    meters = columns.NumberColumn(_("Meters"))
    cluster_count = columns.NumberColumn(_("Clusters"))
    created_at = columns.MomentColumn(_("Made"))

    def render_study(self, value: int) -> str:
        return _("Clustering study %(number)s") % {"number": value}


class StudyFilters(filters.ListFilters):
    since = filters.SinceFilter("created_at")
    until = filters.UntilFilter("created_at")


class StudyList(RecordList):
    name = "clustering-studies"
    title = msg("Clusters")
    table_class = StudyTable
    filters_class = StudyFilters
    sorted_by = "-study"

    def records(self) -> QuerySet:
        return Study.objects.annotate(cluster_count=Count("clusters"))
