"""The public's pages: network charges and consultations, and ERO's moderation of them."""

from datetime import date

from allauth.account.adapter import get_adapter
from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from portal.accounts.access import UserRequest, allow
from portal.accounts.models import Role
from portal.casework.queries import public_documents
from portal.charts import BarChart, Series
from portal.downloads import file_response
from portal.errors import InputError
from portal.known_names import unit_name
from portal.lists.pages import file_or_action, list_context, list_page
from portal.pages import bound, form_page
from portal.text import msg
from tariffs.reviews import operations, queries
from tariffs.reviews.forms import ModerationForm, PublicCommentForm
from tariffs.reviews.lists import CommentList, ConsultationList, FigureList
from tariffs.reviews.models import ApprovedFigure, Comment, Paper


def _day(request: HttpRequest) -> date:
    try:
        return forms.DateField(required=False).clean(request.GET.get("day")) or timezone.localdate()
    except forms.ValidationError as error:
        raise InputError(msg("Write the day as 2025-12-31."), field="day") from error


def _history_chart(title: str, history: list[ApprovedFigure], unit: str) -> BarChart | None:
    figures = [row for row in history if row.unit == unit]
    if not figures:
        return None
    days = sorted({row.valid_from for row in figures})
    values = {(row.label, row.valid_from): row.value for row in figures}
    labels = dict.fromkeys(row.label for row in figures)
    bars = [Series(label, [values.get((label, day)) for day in days]) for label in labels]
    x = [date_format(day) for day in days]
    return BarChart(title, x, bars, x_title=_("Valid from"), y_title=unit_name(unit))


def charges(request: HttpRequest) -> HttpResponse:
    day = _day(request)
    history = list(queries.approved_figures())
    current = queries.in_force(day)
    charts = [
        _history_chart(_("DUOS charges"), history, "€c/kWh"),
        _history_chart(_("TUOS charges"), history, "€/kW/year"),
    ]
    context = {
        "day": day,
        "charges": [row for row in current if row.name != "mar_keur"],
        "revenues": [row for row in current if row.name == "mar_keur"],
        "coming": [row for row in history if row.valid_from > day >= timezone.localdate()],
        "charts": [chart for chart in charts if chart],
    }
    return list_page(request, FigureList(request.user, request.GET), "reviews/charges.html", context)


def consultations(request: HttpRequest) -> HttpResponse:
    return list_page(request, ConsultationList(request.user, request.GET), "reviews/consultations.html")


def consultation(request: HttpRequest, pk: int) -> HttpResponse:
    consulted = get_object_or_404(queries.consultations(), pk=pk)
    comments = CommentList(request.user, request.GET, consultation_id=consulted.pk)
    if file := file_or_action(request, comments):
        return file
    is_limited = False

    def save(form: PublicCommentForm) -> str:
        nonlocal is_limited
        try:
            operations.send_comment(
                consulted, get_adapter(request).get_client_ip(request), **form.cleaned_data
            )
        except operations.TooManyComments:
            is_limited = True
            raise
        return consulted.get_absolute_url()

    case = consulted.case
    response = form_page(
        request,
        bound(request, PublicCommentForm),
        save,
        title=case.title,
        done=_("Thank you. Your comment will appear once ERO has read it."),
        template="reviews/consultation.html",
        consultation=consulted,
        own_papers=consulted.papers.filter(takedown=None).defer("content"),
        papers=public_documents(case),
        decisions=[e for e in case.entries.filter(is_decision=True) if case.definition.publishes_decision(e)],
        is_ero=comments.is_for_ero,
        **list_context(request, comments),
    )
    response.status_code = 429 if is_limited else response.status_code
    return response


def paper(request: HttpRequest, pk: int) -> HttpResponse:
    is_ero = getattr(request.user, "role", None) == Role.ERO
    own_paper = get_object_or_404(
        Paper.objects.all() if is_ero else Paper.objects.filter(takedown=None), pk=pk
    )
    return file_response(bytes(own_paper.content), own_paper.name)


@allow(Role.ERO)
@require_POST
def take_down(request: UserRequest, pk: int) -> HttpResponse:
    own_paper = get_object_or_404(Paper, pk=pk)
    operations.take_down(request.user, own_paper)
    return redirect(own_paper.consultation)


@allow(Role.ERO)
def moderate(request: UserRequest, pk: int) -> HttpResponse:
    comment = get_object_or_404(Comment, pk=pk)

    def save(form: ModerationForm) -> str:
        operations.moderate(request.user, comment, **form.cleaned_data)
        following = queries.waiting_comments().filter(consultation=comment.consultation).first()
        return reverse("reviews:moderate", args=[following.pk]) if following else back

    back = comment.consultation.get_absolute_url()
    form = bound(request, ModerationForm, initial={"state": comment.state, "response": comment.response})
    context = {"comment": comment, "intro": comment.consultation, "back_url": back}
    return form_page(
        request,
        form,
        save,
        title=_("Moderate a comment"),
        done=_("Saved."),
        template="reviews/moderate.html",
        **context,
    )
