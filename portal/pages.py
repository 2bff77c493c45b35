"""Small helpers that keep views to one call."""

from collections.abc import Callable
from typing import Any, TypeVar

from django import forms
from django.contrib import messages
from django.core.paginator import Page, Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext_lazy as _

from portal.errors import InputError
from portal.forms.merging import merge_with_stored
from portal.query_strings import checked_query

F = TypeVar("F", bound=forms.BaseForm)
PROBLEMS_SHOWN = 50

# For a model form's `error_messages`. Django's own message names the model, in English.
ALREADY_EXISTS = {"unique": _("This value already exists. Choose another.")}


class DateInput(forms.DateInput):
    input_type = "date"

    def __init__(self, attrs: dict[str, Any] | None = None) -> None:
        super().__init__(attrs, format="%Y-%m-%d")


def bound(request: HttpRequest, form_class: type[F], **options: Any) -> F:
    """The form, filled with what was sent if this is a POST."""
    if request.method == "POST":
        return form_class(request.POST, request.FILES, **options)
    return form_class(**options)


def chosen(request: HttpRequest, form_class: type[forms.Form], **defaults: Any) -> dict[str, Any]:
    """The address's query, checked by a form. What it leaves out comes from `defaults`."""
    values = checked_query(form_class(request.GET))
    return {name: defaults.get(name) if value in (None, "") else value for name, value in values.items()}


class ReasonForm(forms.Form):
    reason = forms.CharField(label=_("Reason"), max_length=2000, widget=forms.Textarea({"rows": 3}))


def add_error(form: forms.BaseForm, error: InputError) -> None:
    form.add_error(error.field if error.field in form.fields else None, str(error.message))
    for problem in error.problems[:PROBLEMS_SHOWN]:
        form.add_error(None, str(problem))


def form_page(
    request: HttpRequest,
    form: F,
    save: Callable[[F], Any],
    *,
    title: Any,
    done: Any = "",
    template: str = "portal/form.html",
    **context: Any,
) -> HttpResponse:
    """Show a form; when it is valid, call `save` and go to the URL or object that it returns.

    An `InputError` from `save` is shown on the form, which keeps what was typed.
    An edit of something stored is merged with what others saved meanwhile: see `portal.forms.merging`.
    The template also takes `intro`, `submit`, `back_url` and `template_url`.
    """
    merge_with_stored(form)
    if form.is_bound and form.is_valid():
        try:
            target = save(form)
        except InputError as error:
            add_error(form, error)
        else:
            if done:
                messages.success(request, done)
            return redirect(target)
    return render(request, template, {"form": form, "title": title, **context})


def paginate(request: HttpRequest, items: Any, per_page: int = 50) -> Page:
    return Paginator(items, per_page).get_page(request.GET.get("page"))
