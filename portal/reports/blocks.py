"""What a report is made of. Charts are in `portal.charts`."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from numbers import Real
from typing import Any, Protocol

from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext as _

from portal.calculations.calc import Finding, Step
from portal.known_names import cited, unit_name
from portal.templatetags.portal import figure, num

Json = dict[str, Any]


class ReportBlock(Protocol):
    def to_json(self) -> Json: ...


def is_number(value: Any) -> bool:
    return isinstance(value, Real | Decimal) and not isinstance(value, bool)


def shown(value: Any, decimals: int | None = None) -> str:
    """A value as a reader should see it. Numbers are grouped, so pass a year as text."""
    if isinstance(value, bool):
        return _("Yes") if value else _("No")
    if is_number(value):
        return figure(float(value)) if decimals is None else num(value, decimals)
    if isinstance(value, datetime):
        return date_format(timezone.localtime(value) if value.tzinfo else value, "DATETIME_FORMAT")
    if isinstance(value, date):
        return date_format(value)
    return "–" if value is None else str(value).replace("\r\n", "\n")


@dataclass(frozen=True)
class Report:
    """A whole PDF. `cover` gives the title, the facts and a table of contents a page of their own.

    `mark` stands at the head of every page, such as to say that this is a preview.
    """

    title: Any
    blocks: Sequence[ReportBlock]
    subtitle: Any = ""
    facts: Sequence[tuple[Any, Any]] = ()
    issuer: Any = ""
    cover: bool = True
    mark: Any = ""


@dataclass(frozen=True)
class Heading:
    text: Any
    level: int = 1

    def to_json(self) -> Json:
        return {"type": "heading", "text": str(self.text), "level": self.level}


@dataclass(frozen=True)
class Paragraph:
    """Running text. `note` sets it small and grey, and `key` sets it in a box, for a conclusion."""

    text: Any
    note: bool = False
    key: bool = False

    def to_json(self) -> Json:
        style = "paragraph"
        if self.key:
            style = "key"
        elif self.note:
            style = "note"
        return {"type": style, "text": shown(self.text)}


@dataclass(frozen=True)
class Bullets:
    items: Iterable[Any]

    def to_json(self) -> Json:
        return {"type": "bullets", "items": [shown(item) for item in self.items]}


@dataclass(frozen=True)
class Points:
    """A numbered list, such as the operative points of a decision."""

    items: Iterable[Any]

    def to_json(self) -> Json:
        return {"type": "points", "items": [shown(item) for item in self.items]}


@dataclass(frozen=True)
class Signatures:
    """A line to sign on for each of `signatories`, under the name of the body for which they sign."""

    body: Any
    signatories: Iterable[Any]

    def to_json(self) -> Json:
        return {
            "type": "signatures",
            "body": str(self.body),
            "names": [str(name) for name in self.signatories],
        }


@dataclass(frozen=True)
class Facts:
    """Labels, each with its value beside it."""

    rows: Iterable[tuple[Any, Any]]

    def to_json(self) -> Json:
        return {"type": "facts", "rows": [[str(label), shown(value)] for label, value in self.rows]}


@dataclass(frozen=True)
class Table:
    """Rows under column headings. `total` makes the last row bold.

    Columns that hold numbers align right, and `right` adds others by index. `decimals` is one number for
    all columns or one for each. None gives about six significant digits.
    """

    columns: Sequence[Any]
    rows: Iterable[Sequence[Any]]
    caption: Any = ""
    decimals: int | Sequence[int | None] | None = None
    right: Sequence[int] = ()
    total: bool = False
    note: Any = ""
    # A table of up to this many rows is never split between two pages.
    whole_up_to: int = 13
    # It stands on one page with the start of the block after it.
    keep_with_next: bool = False

    def _cells(self, row: Sequence[Any]) -> list[str]:
        by_column = (
            self.decimals if isinstance(self.decimals, Sequence) else [self.decimals] * len(self.columns)
        )
        return [shown(value, decimals) for value, decimals in zip(row, by_column, strict=True)]

    def to_json(self) -> Json:
        rows = [list(row) for row in self.rows]
        indexes = range(len(self.columns))
        is_on_right = [
            index in self.right or _holds_numbers([row[index] for row in rows]) for index in indexes
        ]
        return {
            "type": "table",
            "caption": str(self.caption),
            "columns": [str(column) for column in self.columns],
            "rows": [self._cells(row) for row in rows],
            "right": is_on_right,
            "total": self.total,
            "whole": len(rows) <= self.whole_up_to,
            "keep": self.keep_with_next and len(rows) <= self.whole_up_to,
            "note": str(self.note),
        }


def _holds_numbers(column: Sequence[Any]) -> bool:
    return any(map(is_number, column)) or all(value is None for value in column)


@dataclass(frozen=True)
class Findings:
    """What the automatic checks found, or a sentence that they found nothing."""

    findings: Iterable[Finding]

    def to_json(self) -> Json:
        labels = {"error": _("Error"), "warning": _("Warning"), "info": _("Note")}
        rows = [[item.severity, labels[item.severity], str(item.message)] for item in self.findings]
        if not rows:
            return Paragraph(_("The automatic checks found nothing.")).to_json()
        return {"type": "findings", "rows": rows}


@dataclass(frozen=True)
class Trace:
    """A calculation's steps, each with its formula, inputs and legal reference."""

    steps: Iterable[Step]

    def to_json(self) -> Json:
        steps = [_step_json(step) for step in self.steps]
        return {"type": "trace", "columns": [_("Step"), _("Value"), _("Unit")], "steps": steps}


def _step_json(step: Step) -> Json:
    worded = {
        "label": str(step.label),
        "formula": step.formula,
        "inputs": "; ".join(f"{name} = {shown(value)}" for name, value in step.inputs.items()),
        "reference": cited(step.reference),
    }
    if step.unit == "year":
        # A year is a name, so its thousands are not grouped.
        return worded | {"value": f"{step.value:.0f}", "unit": ""}
    return worded | {"value": shown(step.value), "unit": unit_name(step.unit)}


@dataclass(frozen=True)
class PageBreak:
    def to_json(self) -> Json:
        return {"type": "break"}


# Names of 0.1.0
Block = ReportBlock
