"""A list's table and its kinds of column. Each kind knows how it is shown, sorted and written to a file.

As in django-tables2, a table's `render_NAME` replaces a column's cell and `order_NAME` its sorting.
`value_NAME(record)` replaces its value in a file. A column with `visible=False` is only in files.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from typing import Any, NamedTuple, TypeAlias

import django_tables2 as tables
import pandas as pd
from django.db.models import Case, CharField, F, Q, QuerySet, TextField, Value, When
from django.db.models.functions import Coalesce, Lower, NullIf
from django.template.defaultfilters import yesno
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _
from django_filters.utils import get_model_field
from django_tables2.data import TableData

from portal.lists.wordings import wordings_in
from portal.templatetags.portal import figure, num, status

Records: TypeAlias = QuerySet | pd.DataFrame
MISSING = "–"


class Badge(NamedTuple):
    """How a state is shown. The tones are those of the `status` tag."""

    label: Any
    tone: str = "plain"


def first_that_holds(*, otherwise: str, **conditions: Q) -> Case:
    """A record's state as an annotation: the name of the first condition that it meets."""
    branches = [When(condition, then=Value(code)) for code, condition in conditions.items()]
    return Case(*branches, default=Value(otherwise))


def with_note(content: Any, note: Any) -> Any:
    """A cell with a second, smaller line."""
    if not note:
        return content
    return format_html('{}<div class="note">{}</div>', content, note)


def with_badge(content: Any, label: Any, tone: str = "plain") -> str:
    """A cell that ends with a state."""
    return format_html("{} {}", content, status(label, tone))


def link(content: Any, url: str) -> str:
    """For a cell of which only a part is a link. Otherwise give the column `linkify`."""
    return format_html('<a href="{}">{}</a>', url, content)


def days(first_day: date, last_day: date) -> str:
    """A period, for a column that shows its first and last day together."""
    if first_day == last_day:
        return date_format(first_day)
    return f"{date_format(first_day)} – {date_format(last_day)}"


def _position_among(field: str, values: Sequence[Any]) -> Case:
    """A sort key: where a record's `field` stands among `values`."""
    return Case(*(When(Q((field, value)), then=position) for position, value in enumerate(values)))


def _directed(key: Any, is_descending: bool) -> Any:
    """Missing values come last in both directions."""
    expression = key
    if isinstance(key, str):
        expression = F(key)
    # An id is never missing, and PostgreSQL reads its index backwards only if nothing is said of nulls.
    nulls_last = None if key == "pk" else True
    if is_descending:
        return expression.desc(nulls_last=nulls_last)
    return expression.asc(nulls_last=nulls_last)


class TextColumn(tables.Column):
    """Any value, as text. `sort_by` names the fields or expressions to sort by, if not the value itself."""

    cell_class = ""
    holds_dates = False

    def __init__(self, heading: Any = "", *, sort_by: Sequence[Any] = (), **options: Any) -> None:
        options.setdefault("attrs", {"cell": {"class": self.cell_class or None}})
        super().__init__(heading, **options)
        self.sort_by = sort_by

    def in_file(self, value: Any) -> Any:
        """What a file holds for a value that is not missing."""
        return str(value)

    def sort_keys(self, records: QuerySet) -> Sequence[Any]:
        if self.sort_by:
            return self.sort_by
        field = str(self.accessor)
        if isinstance(get_model_field(records.model, field), CharField):
            # The database would put every capital before every small letter.
            return [Lower(field)]
        return [field]

    def sort_values(self, values: pd.Series) -> pd.Series:
        """What a frame is sorted by, for each of the column's values."""
        if isinstance(values.dtype, pd.CategoricalDtype):
            return values.cat.reorder_categories(sorted(values.cat.categories, key=str.casefold))
        if isinstance(values.dtype, pd.StringDtype):
            return values.str.casefold()
        return values

    def order(self, queryset: Records, is_descending: bool) -> tuple[Records, bool]:
        """Equal rows keep the list's own order, so that no row is on two pages."""
        if isinstance(queryset, pd.DataFrame):
            names = list(self.sort_by or [str(self.accessor)])
            frame = queryset.sort_values(
                names, ascending=not is_descending, kind="stable", key=self.sort_values
            )
            return frame, True
        keys = [_directed(key, is_descending) for key in self.sort_keys(queryset)]
        list_order = queryset.query.order_by or queryset.model._meta.ordering
        return queryset.order_by(*keys, *list_order, "pk"), True


class NumberColumn(TextColumn):
    """Aligned right and rounded to `decimals`. A file has the number as it is stored."""

    cell_class = "num"

    def __init__(self, heading: Any = "", *, decimals: int = 0, **options: Any) -> None:
        super().__init__(heading, initial_sort_descending=True, **options)
        self.decimals = decimals

    def render(self, value: Any) -> str:
        return num(value, self.decimals)

    def in_file(self, value: Any) -> Any:
        return value


class FigureColumn(NumberColumn):
    """A number of any size, to about six significant digits."""

    def render(self, value: Any) -> str:
        return figure(value)


class DayColumn(TextColumn):
    """A date, or the day of a moment in Kosovo."""

    cell_class = "nowrap"
    holds_dates = True

    def __init__(self, heading: Any = "", **options: Any) -> None:
        super().__init__(heading, initial_sort_descending=True, **options)

    def render(self, value: Any) -> str:
        return date_format(self.in_file(value))

    def in_file(self, value: Any) -> Any:
        return timezone.localdate(value) if isinstance(value, datetime) else value


class MomentColumn(DayColumn):
    """A date and time in Kosovo. A CSV file also has its offset from UTC."""

    def render(self, value: Any) -> str:
        return date_format(timezone.localtime(value), "DATETIME_FORMAT")

    def in_file(self, value: Any) -> Any:
        return timezone.localtime(value).isoformat(timespec="seconds")


class YesNoColumn(TextColumn):
    def render(self, value: Any) -> str:
        return str(yesno(value))

    def in_file(self, value: Any) -> Any:
        return bool(value)


class PersonColumn(TextColumn):
    """A user, by name or else by email. Give it a `default` if work can be done by nobody."""

    def sort_keys(self, records: QuerySet) -> Sequence[Any]:
        name = NullIf(f"{self.accessor}__name", Value(""))
        return [Lower(Coalesce(name, f"{self.accessor}__email", output_field=TextField()))]


class ChoiceColumn(TextColumn):
    """A code, shown by its label. Without `labels`, the list's `choices` supply them.

    It sorts by the alphabet or, with `keeps_order`, in the order of the labels.
    """

    def __init__(
        self, heading: Any = "", labels: Any = (), *, keeps_order: bool = False, **options: Any
    ) -> None:
        super().__init__(heading, **options)
        self.labels = dict(labels)
        self.keeps_order = keeps_order

    def render(self, record: Any) -> Any:
        return self.in_file(self.accessor.resolve(record))

    def in_file(self, value: Any) -> Any:
        return str(self.labels.get(value, value))

    def codes_in_order(self) -> list[Any]:
        if self.keeps_order:
            return list(self.labels)
        return sorted(self.labels, key=lambda code: str(self.labels[code]).casefold())

    def sort_keys(self, records: QuerySet) -> Sequence[Any]:
        if self.sort_by or not self.labels:
            return super().sort_keys(records)
        return [_position_among(str(self.accessor), self.codes_in_order())]

    def sort_values(self, values: pd.Series) -> pd.Series:
        positions = {code: position for position, code in enumerate(self.codes_in_order())}
        return values.map(positions).astype(float)


class StateColumn(ChoiceColumn):
    """A badge. States sort in the order in which they are declared, so put first what needs attention."""

    def __init__(self, badges: Mapping[str, Badge], accessor: str = "state_code", **options: Any) -> None:
        labels = {code: badge.label for code, badge in badges.items()}
        heading = options.pop("heading", _("State"))
        super().__init__(heading, labels, accessor=accessor, keeps_order=True, **options)
        self.badges = badges

    def render(self, record: Any) -> str:
        return status(*self.badges[self.accessor.resolve(record)])


class MessageColumn(TextColumn):
    """A stored message. It sorts by its wording in the reader's language, and then by its values."""

    def sort_keys(self, records: QuerySet) -> Sequence[Any]:
        field = str(self.accessor)
        wordings = wordings_in(records, field)
        if not wordings:
            return [field]
        templates = sorted(wordings, key=lambda template: wordings[template].casefold())
        return [_position_among(f"{field}__template", templates), *(self.sort_by or [field])]


class ButtonsColumn(TextColumn):
    """Links to what can be done with one row, which the table's `render_NAME` makes."""

    cell_class = "list-buttons"

    def __init__(self) -> None:
        super().__init__(orderable=False, exclude_from_export=True, empty_values=())


class SortableRecords(TableData):
    """A queryset or a frame, which a table sorts without reading it."""

    data: Any

    def __len__(self) -> int:
        if isinstance(self.data, pd.DataFrame):
            return len(self.data)
        return self.data.count()

    def order_by(self, aliases: Sequence[Any]) -> None:
        for alias in aliases:
            column = self.table.columns[alias.bare]
            self.data, _is_sorted = column.order(self.data, alias.is_descending)


class ListTable(tables.Table):
    """The base of every list's table. `record_list` is the list that it belongs to."""

    def __init__(self, records: Records, record_list: Any) -> None:
        self.record_list = record_list
        super().__init__(SortableRecords(records), exclude=tuple(record_list.left_out()), default=MISSING)
        for column in self.columns.iterall():
            if isinstance(column.column, ChoiceColumn) and not column.column.labels:
                column.column.labels = record_list.choices[column.name]

    @property
    def sortable_columns(self) -> list[Any]:
        return [column for column in self.columns if column.orderable]

    @property
    def file_columns(self) -> list[Any]:
        return [column for column in self.columns.iterall() if not column.column.exclude_from_export]

    def file_rows(self, records: Iterator[Any]) -> Iterator[list[Any]]:
        """The records' plain values. Unlike `as_values`, it never falls back on a cell's HTML."""
        columns = self.file_columns
        for record in records:
            yield [self._file_value(column, record) for column in columns]

    def _file_value(self, column: Any, record: Any) -> Any:
        if custom_value := getattr(self, f"value_{column.name}", None):
            return custom_value(record)
        value = column.accessor.resolve(record, quiet=True)
        if value is None:
            return None
        return column.column.in_file(value)
