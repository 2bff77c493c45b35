"""A list's filter set and its kinds of filter. A filter's name is its parameter in the address.

Any filter can name a `method(records, name, value)` of its set instead, as in django-filter.
"""

from collections.abc import Mapping, Sequence
from datetime import date, datetime, time
from typing import Any

import django_filters as filters
import pandas as pd
from django import forms
from django.db.models import DateTimeField, Q, QuerySet
from django.db.models.lookups import IContains
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy
from django_filters.constants import EMPTY_VALUES
from django_filters.utils import get_model_field

from portal.formats.fields import FloatField
from portal.lists.columns import Badge, Records, SortableRecords
from portal.lists.wordings import values_in, wordings_in
from portal.pages import DateInput

LARGEST_ID = 2**62
LONGEST_SEARCH = 200
MOST_WORDS = 8


class SearchFilter(filters.CharFilter):
    """Keeps the rows that have every typed word in one of `fields`, in capitals or not.

    `messages` are `MessageField`s, which are searched as the reader sees them. Of `wordings` only the fixed
    words are searched, for a reader from whom the values are hidden.
    """

    def __init__(
        self,
        *fields: str,
        messages: Sequence[str] = (),
        wordings: Sequence[str] = (),
        example: Any = "",
        **options: Any,
    ) -> None:
        options.setdefault("label", pgettext_lazy("noun", "Search"))
        box = forms.SearchInput({"placeholder": example or False})
        super().__init__(max_length=LONGEST_SEARCH, widget=box, **options)
        self.fields = fields
        self.messages = messages
        self.wordings = wordings

    def filter(self, qs: Records, value: str) -> Records:
        words = value.split()[:MOST_WORDS]
        if not words:
            return qs
        if isinstance(qs, pd.DataFrame):
            return self._search_frame(qs, words)
        return self._search_queryset(qs, words)

    def _search_frame(self, frame: pd.DataFrame, words: list[str]) -> pd.DataFrame:
        for word in words:
            has_word = pd.Series(False, frame.index)
            for field in self.fields:
                has_word |= frame[field].astype(str).str.contains(word, case=False, regex=False)
            frame = frame[has_word]
        return frame

    def _search_queryset(self, records: QuerySet, words: list[str]) -> QuerySet:
        wordings = {field: wordings_in(records, field) for field in [*self.messages, *self.wordings]}
        for word in words:
            has_word = Q(pk__in=[])
            for field in self.fields:
                has_word |= Q((f"{field}__icontains", word))
            for field in self.messages:
                has_word |= Q(IContains(values_in(field), word))
            for field, by_template in wordings.items():
                for template, wording in by_template.items():
                    if word.casefold() in wording.casefold():
                        has_word |= Q((f"{field}__template", template))
            records = records.filter(has_word)
        return records


class ChoiceFilter(filters.ChoiceFilter):
    """One code out of `labels`. Without them, the list's `choices` supply them."""

    def __init__(self, label: Any, labels: Any = (), **options: Any) -> None:
        options.setdefault("empty_label", _("All"))
        super().__init__(label=label, choices=list(dict(labels).items()), **options)

    def filter(self, qs: Records, value: str) -> Records:
        if isinstance(qs, pd.DataFrame) and value:
            # An address holds only text, whatever the type of the codes.
            code_by_text = {str(code): code for code, _label in self.extra["choices"]}
            return qs[qs[self.field_name] == code_by_text[value]]
        return super().filter(qs, value)


class StateFilter(ChoiceFilter):
    def __init__(self, badges: Mapping[str, Badge], field_name: str = "state_code", **options: Any) -> None:
        labels = {code: badge.label for code, badge in badges.items()}
        super().__init__(_("State"), labels, field_name=field_name, **options)


class LimitFilter(filters.Filter):
    """A number that a field must reach (`gte`) or not pass (`lte`). Rows that lack the field are left out."""

    field_class = FloatField

    def __init__(self, label: Any, field_name: str, lookup_expr: str) -> None:
        super().__init__(field_name, lookup_expr, label=label)

    def filter(self, qs: Records, value: Any) -> Records:
        if not isinstance(qs, pd.DataFrame) or value is None:
            return super().filter(qs, value)
        values = qs[self.field_name]
        if self.lookup_expr == "gte":
            return qs[values >= value]
        return qs[values <= value]


class _DayFilter(filters.DateFilter):
    time_of_day: time

    def filter(self, qs: QuerySet, value: date | None) -> QuerySet:
        # Comparing moments can use an index, which taking each moment's date cannot.
        if value and isinstance(get_model_field(qs.model, self.field_name), DateTimeField):
            value = timezone.make_aware(datetime.combine(value, self.time_of_day))
        return super().filter(qs, value)


class SinceFilter(_DayFilter):
    """From the start of a day in Kosovo."""

    time_of_day = time.min

    def __init__(self, field_name: str) -> None:
        super().__init__(field_name, "gte", label=_("First day"), widget=DateInput)


class UntilFilter(_DayFilter):
    """Up to the end of a day in Kosovo."""

    time_of_day = time.max

    def __init__(self, field_name: str) -> None:
        super().__init__(field_name, "lte", label=_("Last day"), widget=DateInput)


class LinkedIdFilter(filters.Filter):
    """A record's id, which only a link from another page sets."""

    field_class = forms.IntegerField

    def __init__(self, label: Any, **options: Any) -> None:
        super().__init__(label=label, min_value=1, max_value=LARGEST_ID, widget=forms.HiddenInput, **options)


class ListFilters(filters.FilterSet):
    """The base of every list's filter set. `record_list` is the list that it belongs to."""

    def __init__(self, record_list: Any) -> None:
        self.record_list = record_list
        # The records come later, to `narrow`. Here django-filter only asks for their model.
        super().__init__(record_list.query, queryset=SortableRecords(None))
        for name in record_list.left_out():
            self.filters.pop(name, None)
        for name, declared in self.filters.items():
            if isinstance(declared, ChoiceFilter) and not declared.extra["choices"]:
                declared.extra["choices"] = list(record_list.choices[name].items())

    @property
    def is_narrowing(self) -> bool:
        """Whether the address chooses anything, rightly or wrongly."""
        if not self.is_valid():
            return True
        return any(value not in EMPTY_VALUES for value in self.form.cleaned_data.values())

    def narrow(self, records: Records) -> Records:
        """The records that match. A filter that cannot be read matches nothing, so no action is too wide."""
        if not self.is_valid():
            if isinstance(records, pd.DataFrame):
                return records.iloc[:0]
            return records.none()
        for name, value in self.form.cleaned_data.items():
            records = self.filters[name].filter(records, value)
        return records
