"""The list of the system load's uploads."""

from django.db.models import QuerySet

from clp.series.lists import IS_WITHDRAWN, LAYER_STATES, LayerFilters, LayerTable
from clp.system.models import LoadUpload
from portal.lists import columns, filters
from portal.lists.columns import first_that_holds
from portal.lists.records import RecordList
from portal.text import msg


class LoadUploadTable(LayerTable):
    state = columns.StateColumn(LAYER_STATES)


class LoadUploadFilters(LayerFilters):
    state = filters.StateFilter(LAYER_STATES)


class LoadUploadList(RecordList):
    name = "system-load-uploads"
    title = msg("Uploads")
    table_class = LoadUploadTable
    filters_class = LoadUploadFilters
    sorted_by = "-created_at"
    rows_a_page = 15

    def records(self) -> QuerySet:
        state_code = first_that_holds(withdrawn=IS_WITHDRAWN, otherwise="in_use")
        return LoadUpload.objects.listed().annotate(state_code=state_code)
