from django.http import Http404, HttpResponse
from django.utils.translation import gettext as _

from portal.accounts.access import UserRequest
from portal.errors import InputError
from portal.pages import bound, form_page
from portal.templatetags.portal import figure as in_digits
from portal.text import Text
from tariffs.revenue import operations
from tariffs.revenue.calc.carryover import NOT_TYPED
from tariffs.revenue.calc.expression import Key, Style
from tariffs.revenue.calc.inputs import Entry
from tariffs.revenue.calc.terms import term_of
from tariffs.revenue.forms import FigureForm
from tariffs.revenue.views.opened import Opened
from tariffs.revenue.views.reading import model_users


@model_users
def figure(request: UserRequest, pk: int, key: str) -> HttpResponse:
    """One figure: its formula, what goes into it, what it goes into, and the form that changes it."""
    at = Opened(request, pk, key.partition(":")[0] or "?")
    cell = next((cell for found, cell in at.book.cells.items() if str(found) == key), None)
    if cell is None:
        raise Http404
    entry = at.sector.entry(cell.key)

    def save(form: FigureForm) -> str:
        at.require_editing()
        value = form.cleaned_data["value"]
        if value == form.initial["value"] and not form.cleaned_data["reason"]:
            return request.path
        changes = {cell.key: None if value is None else Entry(value=value)}
        try:
            operations.set_entries(request.user, at.scenario, changes, form.cleaned_data["reason"])
        except InputError as error:
            error.field = "value" if error.field == key else error.field
            raise
        return request.path

    def listed(keys: list[Key]) -> list[tuple]:
        def label(key: Key) -> Text:
            is_near = key.part == cell.key.part and key.year in (None, cell.key.year)
            return at.book.label(key.name) if is_near else at.book.place(key)

        return [(label(key), at.figure(key), term_of(key.name).unit) for key in dict.fromkeys(keys)]

    users = [
        other.key
        for other in at.book.cells.values()
        if other.formula
        and other.key.part in at.parts
        and any(u.key == cell.key for u in other.formula.cells())
    ]
    context = at.context(
        cell=cell,
        is_editable=at.part in at.editable
        and not cell.is_decided
        and not (at.sector.follows_decisions and cell.key.name in NOT_TYPED),
        entry=entry,
        term=term_of(cell.key.name),
        sources=at.sources([cell.key]),
        problem=at.book.problems().get(cell.key),
        tables=[
            (_("Made from"), listed([used.key for used in cell.formula.cells()] if cell.formula else [])),
            (_("Used in"), listed(users)),
        ],
    )
    if cell.formula and not cell.is_decided:
        context["in_words"] = cell.formula.write(Style(lambda used: f"[{at.book.label(used.key.name)}]"))
        context["in_numbers"] = cell.formula.write(Style(lambda used: in_digits(used.value)))
    form = bound(
        request, FigureForm, initial={"value": entry.value if entry and entry.source != "parameter" else None}
    )
    title = at.book.label(cell.key.name)
    return form_page(
        request, form, save, title=title, done=_("Saved."), template="revenue/figure.html", **context
    )
