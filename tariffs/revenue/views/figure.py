"""The page of one figure."""

from django.http import Http404, HttpResponse
from django.utils.translation import gettext as _

from portal.accounts.access import UserRequest
from portal.errors import InputError
from portal.pages import bound, form_page
from portal.templatetags.portal import figure as in_digits
from portal.text import Text
from tariffs.revenue import operations
from tariffs.revenue.calc.carryover import NOT_TYPED
from tariffs.revenue.calc.expression import Cell, Key, Style
from tariffs.revenue.calc.inputs import InputEntry
from tariffs.revenue.calc.terms import term_of
from tariffs.revenue.forms import FigureForm
from tariffs.revenue.views.opened import Opened
from tariffs.revenue.views.reading import model_users


def _inputs_of(cell: Cell) -> list[Key]:
    """The figures that a line's formula uses. An input uses none."""
    return [used.key for used in cell.formula.cells()] if cell.formula else []


@model_users
def figure(request: UserRequest, pk: int, key: str) -> HttpResponse:
    """One figure: its formula, what goes into it, what it goes into, and the form that changes it."""
    opened = Opened(request, pk, key.partition(":")[0] or "?")
    cell = next((cell for cell in opened.book.cells.values() if str(cell.key) == key), None)
    if cell is None:
        raise Http404
    entry = opened.sector.entry(cell.key)

    def save(form: FigureForm) -> str:
        opened.require_editing()
        value = form.cleaned_data["value"]
        if value == form.initial["value"] and not form.cleaned_data["reason"]:
            return request.path
        changes = {cell.key: None if value is None else InputEntry(value=value)}
        try:
            operations.set_entries(request.user, opened.scenario, changes, form.cleaned_data["reason"])
        except InputError as error:
            error.field = "value" if error.field == key else error.field
            raise
        return request.path

    def listed(keys: list[Key]) -> list[tuple]:
        def label(key: Key) -> Text:
            is_near = key.part == cell.key.part and key.year in (None, cell.key.year)
            return opened.book.label(key.name) if is_near else opened.book.place(key)

        return [(label(key), opened.figure(key), term_of(key.name).unit) for key in dict.fromkeys(keys)]

    lines_seen = [line for line in opened.book.cells.values() if line.key.part in opened.parts]
    used_in = [line.key for line in lines_seen if cell.key in _inputs_of(line)]
    is_set_by_decision = cell.is_decided or (opened.sector.follows_decisions and cell.key.name in NOT_TYPED)
    context = opened.context(
        cell=cell,
        is_editable=opened.part in opened.editable and not is_set_by_decision,
        entry=entry,
        term=term_of(cell.key.name),
        sources=opened.sources([cell.key]),
        problem=opened.book.problems().get(cell.key),
        tables=[
            (_("Made from"), listed(_inputs_of(cell))),
            (_("Used in"), listed(used_in)),
        ],
    )
    if cell.formula and not cell.is_decided:
        context["in_words"] = cell.formula.write(Style(lambda used: f"[{opened.book.label(used.key.name)}]"))
        context["in_numbers"] = cell.formula.write(Style(lambda used: in_digits(used.value)))
    form = bound(
        request, FigureForm, initial={"value": entry.value if entry and entry.source != "parameter" else None}
    )
    title = opened.book.label(cell.key.name)
    return form_page(
        request, form, save, title=title, done=_("Saved."), template="revenue/figure.html", **context
    )
