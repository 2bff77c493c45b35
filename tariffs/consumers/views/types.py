from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from portal.accounts.access import STAFF, UserRequest, allow
from portal.errors import InputError
from portal.lists.pages import list_page
from portal.pages import bound, form_page
from tariffs.consumers import operations
from tariffs.consumers.calc.selection import SelectionStep
from tariffs.consumers.forms import ACTIVITY_NAMES, TemplatesForm, TypeForm
from tariffs.consumers.lists import TypeConsumerList
from tariffs.consumers.models import Study, TypeConsumer
from tariffs.consumers.queries.studies import members_of, segment_names
from tariffs.consumers.queries.types import models_for, set_of


@allow(*STAFF)
def types(request: UserRequest) -> HttpResponse:
    consumers = TypeConsumerList(request.user, request.GET)
    context = {"title": _("Type consumers"), "study": consumers.study}
    return list_page(request, consumers, "consumers/types.html", context)


@allow(*STAFF)
def type_consumer(request: UserRequest, pk: int) -> HttpResponse:
    consumer = get_object_or_404(TypeConsumer, pk=pk)
    study = Study.objects.first()
    selection_steps: list[SelectionStep] = []
    if study:
        _is_member, selection_steps = set_of(consumer, members_of(study), list(study.clusters.all()))
    context = {
        "title": consumer,
        "consumer": consumer,
        "activities": [ACTIVITY_NAMES.get(code, code) for code in consumer.activities],
        "study": study,
        "selection_steps": selection_steps,
        "versions": models_for(request.user).filter(consumer=consumer),
    }
    return render(request, "consumers/type.html", context)


@allow(*STAFF)
def edit(request: UserRequest, pk: int | None = None) -> HttpResponse:
    consumer = get_object_or_404(TypeConsumer, pk=pk) if pk else None
    return form_page(
        request,
        bound(request, TypeForm, instance=consumer, segments=segment_names(Study.objects.first())),
        lambda form: operations.save_type(request.user, form.instance),
        title=str(consumer or _("Add a type consumer")),
        back_url=consumer.get_absolute_url() if consumer else reverse("consumers:types"),
    )


@allow(*STAFF)
def templates(request: UserRequest) -> HttpResponse:
    def save(form: TemplatesForm) -> str:
        operations.add_templates(request.user, [key for keys in form.cleaned_data.values() for key in keys])
        return "consumers:types"

    form = bound(request, TemplatesForm)
    back_url = reverse("consumers:types")
    return form_page(request, form, save, title=_("Add from templates"), submit=_("Add"), back_url=back_url)


@allow(*STAFF)
@require_POST
def build(request: UserRequest, pk: int | None = None) -> HttpResponse:
    """Start building the model of one type consumer, or of all that are in use."""
    consumers = [get_object_or_404(TypeConsumer, pk=pk)] if pk else TypeConsumer.objects.filter(in_use=True)
    jobs = []
    for consumer in consumers:
        try:
            jobs.append(operations.start_build(request.user, consumer))
        except InputError as error:
            messages.error(request, f"{consumer}: {error.message}")
    if len(jobs) > 1:
        return redirect("jobs:jobs")
    if jobs:
        return redirect(jobs[0])
    if pk:
        return redirect(consumers[0])
    return redirect("consumers:types")
