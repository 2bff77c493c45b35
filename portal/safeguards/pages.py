"""The gate's page, for any app's view that publishes, releases or approves."""

from collections.abc import Callable
from typing import Any, TypeVar

from django import forms
from django.contrib import messages
from django.db.models import Model
from django.http import HttpResponse
from django.utils.functional import SimpleLazyObject
from django.utils.translation import gettext as _

from portal.accounts.access import UserRequest
from portal.accounts.models import User
from portal.pages import form_page
from portal.safeguards import operations, queries
from portal.safeguards.kinds import kind_of_result

F = TypeVar("F", bound=forms.BaseForm)


def _typed_into(form: forms.BaseForm) -> dict[str, Any]:
    return {
        field.name: field.data
        for field in form.visible_fields()
        if not isinstance(field.field, forms.FileField)
    }


def _has_colleague(user: User) -> bool:
    alike = User.objects.filter(role=user.role, organisation=user.organisation, is_active=True)
    return alike.exclude(pk=user.pk).exists()


def gate_page(
    request: UserRequest,
    result: Model,
    form: F,
    save: Callable[[F], Any],
    *,
    done: Any = "",
    template: str = "safeguards/gate.html",
    accepts_changes: bool = False,
    **context: Any,
) -> HttpResponse:
    """Like `form_page`, under the result's review. `save` calls an operation that calls `pass_gate`.

    Where one person is not enough, sending the form asks a colleague, who then finds it filled in.
    A template of the app's own extends `safeguards/gate.html`, and fills its block `about`.
    With `accepts_changes` the form is offered although the inputs have changed.
    """
    kind = kind_of_result(result)

    def save_or_ask(form: F) -> Any:
        try:
            target = save(form)
        except operations.SecondPersonNeededError as needed:
            operations.ask_second_person(request.user, needed, request.path, _typed_into(form))
            messages.info(request, _("Nothing has gone out yet. It waits for a colleague to confirm it."))
            return kind.url(result)
        if done:
            messages.success(request, done)
        return target

    verdict = queries.verdict_on(result)
    waiting = queries.open_request_for(result) if verdict.needs_second_person else None
    if waiting and not form.is_bound:
        form.initial = {**form.initial, **waiting.typed}
    is_second_person = bool(waiting and waiting.user != request.user)
    if verdict.needs_second_person and not is_second_person:
        context["submit"] = _("Ask a colleague to confirm")
    return form_page(
        request,
        form,
        save_or_ask,
        template=template,
        result=result,
        verdict=verdict,
        # A form that is accepted shows no page, and a national overview takes a while.
        overview=SimpleLazyObject(lambda: kind.overview(result)),
        is_stopped=bool(verdict.changes) and not accepts_changes,
        recalculation=kind.recalculation(result),
        waiting=waiting,
        is_second_person=is_second_person,
        lacks_colleague=verdict.needs_second_person and not _has_colleague(request.user),
        second_person_is_on=queries.second_person_is_on(),
        **context,
    )
