"""A list on its page. The page's address also gives the list's files and the check page of an action."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
from django import forms
from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.core.paginator import Page
from django.db import transaction
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _
from django_tables2.rows import BoundRows

from portal.errors import InputError
from portal.lists.actions import ACTION, SELECTION_PARAMETERS, ListAction, selected
from portal.lists.files import download
from portal.lists.records import SORT, RecordList
from portal.pages import bound, form_page, paginate
from portal.text import msg

FORMAT = "format"
PAGE = "page"
ROWS_ON_CHECK_PAGE = 20


def _without(query: QueryDict, names: Collection[str]) -> QueryDict:
    rest = query.copy()
    for name in names:
        rest.pop(name, None)
    return rest


def _pairs(query: QueryDict) -> list[tuple[str, str]]:
    return [(name, value) for name, values in query.lists() for value in values]


@dataclass(frozen=True)
class ListPage:
    """What "lists/list.html" shows: one page of a list, with its filters."""

    record_list: RecordList
    page: Page

    @property
    def table(self) -> Any:
        return self.record_list.table

    @property
    def rows(self) -> BoundRows:
        return BoundRows(self.page.object_list, self.table)

    @property
    def is_empty(self) -> bool:
        """Whether there is nothing to list, as opposed to nothing that matches."""
        return not self.page.paginator.count and not self.record_list.filters.is_narrowing

    @property
    def filter_fields(self) -> list[Any]:
        """The filters to show. A choice of one thing is no choice."""
        fields = []
        for field in self.record_list.filters.form.visible_fields():
            is_choice = isinstance(field.field, forms.ChoiceField)
            # The first choice is always "All".
            if is_choice and len(field.field.choices) <= 2 and not field.data:
                continue
            field.field.widget.attrs["class"] = "form-select" if is_choice else "form-control"
            fields.append(field)
        return fields

    @property
    def other_parameters(self) -> list[tuple[str, str]]:
        """What the address says beside the shown filters, and what the filter form must therefore repeat."""
        names = [field.name for field in self.record_list.filters.form.visible_fields()]
        return _pairs(_without(self.record_list.query, [*names, SORT, PAGE]))

    @property
    def parameters(self) -> list[tuple[str, str]]:
        """All that the address says, for the form that selects rows."""
        return _pairs(_without(self.record_list.query, [PAGE]))

    @property
    def unfiltered_query(self) -> str:
        return _without(self.record_list.query, [*self.record_list.filters.filters, PAGE]).urlencode()


def _read_whole(matching: QuerySet, on_page: Any) -> QuerySet:
    """A page's records. Finding their ids first spares the database joining and sorting every whole row."""
    return matching.filter(pk__in=list(on_page.values_list("pk", flat=True)))


def list_context(request: HttpRequest, record_list: RecordList) -> dict[str, Any]:
    """`list` for the template "lists/list.html", and its `page`."""
    matching = record_list.matching
    if isinstance(matching, pd.DataFrame):
        page = paginate(request, range(len(matching)), record_list.rows_a_page)
        records = matching.iloc[list(page)]
    else:
        page = paginate(request, matching, record_list.rows_a_page)
        records = _read_whole(matching, page.object_list)
    page.object_list = record_list.rows_of(records)
    record_list.log_look(page.object_list, request.path)
    return {"list": ListPage(record_list, page), "page": page}


def _check_page(request: HttpRequest, record_list: RecordList, action: ListAction) -> HttpResponse:
    """Show what an action would change, and carry it out once that is confirmed."""
    record_list.check_filters()
    back_url = f"{request.path}?{_without(request.GET, SELECTION_PARAMETERS).urlencode()}".rstrip("?")
    selection = selected(record_list.matching, request.GET)
    selected_count = selection.count()
    if not selected_count:
        messages.warning(request, _("Nothing was changed, because no row of this list is ticked."))
        return redirect(back_url)

    affected = action.applies_to(selection)
    affected_ids = list(affected.values_list("pk", flat=True))
    fingerprint = action.fingerprint(affected)
    first_rows = record_list.rows_of(affected[:ROWS_ON_CHECK_PAGE])
    if request.method == "GET":
        record_list.log_look(first_rows, request.path)

    @transaction.atomic
    def perform(form: forms.Form) -> str:
        if not affected_ids or request.POST.get("checked") != fingerprint:
            raise InputError(msg("The rows have changed since you opened this page. Check them again."))
        # By id, so that a row which arrives at this moment is not changed unseen.
        checked = affected.model._default_manager.filter(pk__in=affected_ids)
        action.perform(request.user, checked, **form.cleaned_data)
        return back_url

    return form_page(
        request,
        bound(request, action.form_class),
        perform,
        title=action.label,
        done=_("Done. Rows changed: %(count)s.") % {"count": len(affected_ids)},
        template="lists/check.html",
        intro=action.explanation,
        submit=action.label,
        back_url=back_url,
        record_list=record_list,
        rows=BoundRows(first_rows, record_list.table),
        affected_count=len(affected_ids),
        skipped_count=selected_count - len(affected_ids),
        fingerprint=fingerprint,
    )


def file_or_action(request: HttpRequest, record_list: RecordList) -> HttpResponse | None:
    """The answer to a request for the list's file or for an action. None if it asks for the page."""
    if record_list.has_files and (file_format := request.GET.get(FORMAT)):
        return download(request, record_list, file_format)
    for action in record_list.actions:
        if action.name == request.GET.get(ACTION):
            if action not in record_list.allowed_actions:
                raise PermissionDenied
            return _check_page(request, record_list, action)
    return None


def list_page(
    request: HttpRequest, record_list: RecordList, template: str, context: Mapping[str, Any] | None = None
) -> HttpResponse:
    """All that a view of a list does. A page with more to it calls `file_or_action` and `list_context`."""
    if response := file_or_action(request, record_list):
        return response
    status = 200 if record_list.filters.is_valid() else 400
    return render(request, template, {**list_context(request, record_list), **(context or {})}, status=status)
