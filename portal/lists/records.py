"""A list: the records that one user may see, narrowed and sorted as an address says."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import islice
from typing import Any, ClassVar

import pandas as pd
from django.http import QueryDict
from django.utils.module_loading import autodiscover_modules

from portal.audit.operations import record
from portal.lists import events
from portal.lists.actions import ListAction
from portal.lists.columns import ListTable, Records
from portal.lists.filters import ListFilters
from portal.query_strings import checked_query
from portal.tables.write import Sheet
from portal.text import Text

SORT = "sort"
ROWS_READ_TOGETHER = 10_000

_declared: dict[str, type["RecordList"]] = {}


def declared_lists() -> dict[str, type["RecordList"]]:
    """Every app's lists, by name."""
    autodiscover_modules("lists")
    return _declared


class RecordList:
    """The base of every list. Its page, its files and its actions all start from `records`.

    `scope` holds the ids of what the list is part of, such as a run. They are kept with a job that makes a
    file, and it is the view that checks whether the user may see them.
    """

    # Unique in the site. It also names the list's files.
    name: ClassVar[str]
    title: ClassVar[Text]
    table_class: ClassVar[type[ListTable]]
    filters_class: ClassVar[type[ListFilters]] = ListFilters
    # The column that sorts the list at first, such as "-created_at". Otherwise `records` keeps its order.
    sorted_by: ClassVar[str] = ""
    actions: ClassVar[Sequence[ListAction]] = ()
    rows_a_page: ClassVar[int] = 50
    # Whether it names customers or people, so that each download goes into the audit trail.
    is_personal: ClassVar[bool] = False
    # Off only where the page already offers the same rows in files of its own.
    has_files: ClassVar[bool] = True

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls) and _declared.setdefault(cls.name, cls) is not cls:
            raise ValueError(f"Two lists are named {cls.name}.")

    def __init__(self, user: Any, query: QueryDict, **scope: Any) -> None:
        self.user = user
        self.query = query
        self.scope = scope

    # What a list declares

    def records(self) -> Records:
        """All that the user may see: a queryset, or a frame if the rows are worked out."""
        raise NotImplementedError

    def left_out(self) -> Collection[str]:
        """The columns and filters that this user does not get."""
        return ()

    @cached_property
    def choices(self) -> Mapping[str, Mapping[Any, Any]]:
        """The labels that are known only at run time, by the name of their column or filter."""
        return {}

    def rows_of(self, records: Any) -> list[Any]:
        """Some records as the table gets them. A list adds here what is too costly to read for all."""
        if isinstance(records, pd.DataFrame):
            return records.astype(object).where(records.notna(), None).to_dict("records")
        return list(records)

    def log_look(self, rows: Collection[Any], url: str) -> None:
        """Note that a page has shown these rows, where the rules ask for that."""

    # What follows from it

    @cached_property
    def filters(self) -> ListFilters:
        return self.filters_class(self)

    @cached_property
    def table(self) -> ListTable:
        table = self.table_class(self.filters.narrow(self.records()), self)
        asked_order = self.query.get(SORT, "")
        is_known = asked_order.removeprefix("-") in [column.name for column in table.sortable_columns]
        table.order_by = asked_order if is_known else self.sorted_by
        return table

    @property
    def matching(self) -> Any:
        """The records that the address chooses, in its order."""
        return self.table.data.data

    @cached_property
    def row_count(self) -> int:
        return len(self.table.data)

    @property
    def allowed_actions(self) -> list[ListAction]:
        role = getattr(self.user, "role", None)
        return [action for action in self.actions if role in action.roles]

    @property
    def offered_actions(self) -> list[ListAction]:
        """The actions that get a button. A list may leave out those that have nothing to act on."""
        return self.allowed_actions

    def check_filters(self) -> None:
        """Refuse an address with a filter that cannot be read."""
        checked_query(self.filters.form)

    # Files

    def all_rows(self) -> Iterator[Any]:
        """Every matching row, of which only a part is in memory at a time."""
        if isinstance(self.matching, pd.DataFrame):
            for start in range(0, len(self.matching), ROWS_READ_TOGETHER):
                yield from self.rows_of(self.matching.iloc[start : start + ROWS_READ_TOGETHER])
            return
        unread = self.matching.iterator(chunk_size=ROWS_READ_TOGETHER)
        while records := list(islice(unread, ROWS_READ_TOGETHER)):
            yield from self.rows_of(records)

    def file_stem(self) -> str:
        return self.name

    def sheet(self) -> Sheet:
        """The list as a file holds it. Its headings are the columns' names, whatever the language."""
        columns = self.table.file_columns
        return Sheet(
            self.name,
            [column.name for column in columns],
            self.table.file_rows(self.all_rows()),
            dates=[column.name for column in columns if column.column.holds_dates],
        )

    def about_file(self) -> Mapping[str, Any]:
        """Facts that go with the rows in a workbook or in JSON."""
        return {}

    def log_download(self) -> None:
        if self.is_personal:
            self.record_download()

    def record_download(self) -> None:
        # The search is not kept, since it may itself name a customer.
        record(self.user, events.LIST_DOWNLOADED, name=self.file_stem(), count=self.row_count)
