"""Confirming a preview, and saying by hand what is in which column."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.tables.cells import plain, shown
from portal.tables.error_cells import column_letters
from portal.tables.grid import HEAD_ROWS
from portal.tables.headers import MONTHS, header_cells, unit_choices
from portal.tables.layouts import Layout
from portal.tables.read import DATED, NUMERIC, Column
from portal.uploads.models import TableUpload

SAMPLES = 3
# Django takes a thousand fields in one form.
MOST_COLUMNS = 300


class ConfirmForm(forms.Form):
    seen = forms.CharField(widget=forms.HiddenInput)
    take_the_rest = forms.BooleanField(label=_("Leave out the bad rows and take the rest"))
    is_checked = forms.BooleanField(label=_("I have checked the warnings, and the file is right"))

    def __init__(self, *args: Any, upload: TableUpload, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.initial["seen"] = upload.effect.digest if upload.effect else ""
        if not upload.bad_row_count:
            del self.fields["take_the_rest"]
        if not upload.effect or not upload.effect.warnings:
            del self.fields["is_checked"]


class HeaderForm(forms.Form):
    """Where the table is. It is sent first, since the columns to choose from depend on it."""

    sheet = forms.ChoiceField(label=_("Sheet"), required=False)
    header_row = forms.IntegerField(
        label=_("Row of the header"),
        min_value=0,
        max_value=HEAD_ROWS,
        help_text=_("0 if the file has no header."),
    )

    def __init__(self, *args: Any, sheets: Sequence[str], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["sheet"].choices = [(sheet, sheet) for sheet in sheets]  # type: ignore[attr-defined]
        if len(sheets) == 1:
            self.fields["sheet"].widget = forms.HiddenInput()


@dataclass(frozen=True)
class FileColumn:
    """One line of the mapping page."""

    letters: str
    heading: str
    samples: list[str]
    field: forms.BoundField


class MappingForm(forms.Form):
    """For each column of the file, what it holds. `layout` is the reader's guess, or the last answer."""

    decimal_mark = forms.ChoiceField(
        label=_("Decimal mark"),
        required=False,
        choices=[("", _("As the file shows")), (".", "1,234.5"), (",", "1.234,5")],
    )
    date_order = forms.ChoiceField(
        label=_("Dates"),
        required=False,
        choices=[("", _("As the file shows")), ("dmy", _("Day first")), ("mdy", _("Month first"))],
    )
    save_as = forms.CharField(
        label=_("Save as a format named"),
        required=False,
        max_length=100,
        help_text=_("Your organisation's files with the same header are then read this way, unasked."),
    )

    def __init__(
        self, *args: Any, columns: Sequence[Column], head: list[list[str]], layout: Layout, **kwargs: Any
    ) -> None:
        super().__init__(*args, **kwargs)
        self.columns = columns
        self.layout = layout
        self.header = header_cells(head, layout.header_row)
        self.body = head[layout.header_row :]
        self.width = min(max(map(len, [self.header, *self.body])), MOST_COLUMNS)
        self.initial.update(decimal_mark=layout.decimal_mark, date_order=layout.date_order)
        self._add_meanings()
        for column in columns:
            self._add_details_of(column)
        if not any(column.kind in NUMERIC for column in columns):
            del self.fields["decimal_mark"]
        if not any(column.kind in DATED for column in columns):
            del self.fields["date_order"]
        if not layout.header_row:
            del self.fields["save_as"]

    def _add_meanings(self) -> None:
        choices = [("", _("Not used")), *((column.name, self._label(column)) for column in self.columns)]
        meanings = {place: name for name, places in self.layout.places.items() for place in places}
        for place in range(self.width):
            label = _("Column %(name)s") % {"name": column_letters(place)}
            self.fields[f"column_{place}"] = forms.ChoiceField(
                label=label,
                choices=choices,
                required=False,
                initial=meanings.get(place, ""),
                widget=forms.Select({"class": "form-select form-select-sm", "aria-label": label}),
            )

    @staticmethod
    def _label(column: Column) -> str:
        label = column.name
        if column.monthly:
            label = _("%(column)s, or one of its twelve months") % {"column": label}
        return f"{label} *" if column.required else label

    def _add_details_of(self, column: Column) -> None:
        if units := unit_choices(column):
            self.fields[f"unit_{column.name}"] = forms.ChoiceField(
                label=_("Unit of %(column)s") % {"column": column.name},
                choices=[("", _("As the file shows")), *((unit, unit) for unit in units)],
                required=False,
                initial=self.layout.units.get(column.name, ""),
            )
        # The first column tells the rows apart, so it cannot be the same in all.
        if column.required and column is not self.columns[0]:
            self.fields[f"fixed_{column.name}"] = forms.CharField(
                label=column.name,
                required=False,
                max_length=200,
                initial=self.layout.fixed.get(column.name, ""),
            )

    def file_columns(self) -> list[FileColumn]:
        lines = []
        for place in range(self.width):
            cells = [row[place] for row in self.body if place < len(row) and plain(row[place])]
            heading = shown(self.header[place]) if place < len(self.header) else ""
            samples = [shown(cell) for cell in cells[:SAMPLES]]
            lines.append(FileColumn(column_letters(place), heading, samples, self[f"column_{place}"]))
        return lines

    def fixed_fields(self) -> list[forms.BoundField]:
        return [field for field in self if field.name.startswith("fixed_")]

    def number_fields(self) -> list[forms.BoundField]:
        return [field for field in self if field.name.startswith(("unit_", "decimal_mark", "date_order"))]

    def _places(self) -> dict[str, list[int]]:
        places = defaultdict(list)
        for place in range(self.width):
            if name := self.cleaned_data.get(f"column_{place}"):
                places[name].append(place)
        return dict(places)

    def _chosen(self, prefix: str) -> dict[str, str]:
        values = {column.name: self.cleaned_data.get(f"{prefix}_{column.name}") for column in self.columns}
        return {name: value for name, value in values.items() if value}

    def clean(self) -> None:
        places = self._places()
        fixed = self._chosen("fixed")
        for column in self.columns:
            count = len(places.get(column.name, []))
            names = {"column": column.name}
            if count and column.name in fixed:
                self.add_error(
                    None, _("%(column)s has a column and a value for every row. Keep one.") % names
                )
            elif column.required and not count and column.name not in fixed:
                self.add_error(None, _("Say which column holds %(column)s.") % names)
            elif count > 1 and not column.monthly:
                self.add_error(None, _("Choose only one column for %(column)s.") % names)
            elif count > 1 and count % MONTHS:
                self.add_error(None, _("Choose one column for %(column)s, or all twelve months.") % names)

    def chosen_layout(self) -> Layout:
        return Layout(
            self.layout.sheet,
            self.layout.header_row,
            self._places(),
            self._chosen("unit"),
            self._chosen("fixed"),
            self.cleaned_data.get("decimal_mark", ""),
            self.cleaned_data.get("date_order", ""),
        )
