from typing import Any

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.cache import patch_cache_control
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from portal.accounts.access import UserRequest, allow
from portal.accounts.models import Role
from portal.casework import filing, instruments, operations, queries
from portal.casework.contents import Contents
from portal.casework.decision import decision_file
from portal.casework.forms import CommentForm, DraftForm, PapersForm, StepForm, WordingForm
from portal.casework.kinds import kind_of
from portal.casework.models import Case, Document, Entry, Version
from portal.casework.safeguards import changes_awaiting_decision, figures_digest, unfiled_figures
from portal.downloads import file_response
from portal.files import ErasedError
from portal.jobs.files import file_by_job
from portal.jobs.models import Job
from portal.jobs.waiting import raise_if_refused, wait_in_request
from portal.notifications.operations import mark_read
from portal.pages import bound, form_page
from portal.safeguards.pages import gate_page
from portal.safeguards.queries import changes_under
from portal.text import msg

parties = allow(*queries.CASE_ROLES)
STEP_ARGUMENTS = (
    "reasons",
    "due",
    "seen",
    "take_new_figures",
    "why_figures_kept",
    "decision_number",
    "meeting_date",
    "legal_basis",
    "figures_seen",
)


def _case(request: UserRequest, pk: int) -> Case:
    return get_object_or_404(queries.cases_for(request.user), pk=pk)


def _draft_or_version(request: UserRequest, case: Case, number: int | None = None) -> dict[str, Any]:
    """The version asked for; otherwise the draft for its editor, and the last version for the other side."""
    may_edit = number is None and queries.may_edit(request.user, case)
    version = case.latest_version if number is None else get_object_or_404(case.versions, number=number)
    if may_edit:
        return _contents(request, Contents.of_draft(case, timezone.localdate()), may_edit=True)
    return _contents(request, Contents.of_version(version)) if version else {"case": case}


def _contents(request: UserRequest, contents: Contents, *, may_edit: bool = False) -> dict[str, Any]:
    case = contents.case
    previous = contents.previous()
    return {
        **kind_of(case).panel_context(case, contents.snapshot, request.user),
        "case": case,
        "contents": contents,
        "snapshot": contents.snapshot,
        "version": contents.version,
        "may_edit": may_edit,
        "recalculation": kind_of(case).recalculation(case) if contents.input_changes else None,
        "previous": previous,
        "changes": contents.changes_since(previous) if previous else [],
    }


@parties
def case(request: UserRequest, pk: int, number: int | None = None) -> HttpResponse:
    case = _case(request, pk)
    mark_read(request.user, case.get_absolute_url())

    def save(form: CommentForm) -> str:
        text = form.cleaned_data["text"]
        internal = form.cleaned_data["internal"]
        entry = operations.comment(request.user, case, text, attach=form.new_files(), internal=internal)
        return f"{case.get_absolute_url()}#entry-{entry.pk}"

    entries = list(queries.entries_for(request.user, case))
    steps = [entry for entry in entries if entry.action != Entry.COMMENT]
    context: dict[str, Any] = _draft_or_version(request, case, number) | {
        "entries": entries,
        "ruling": steps[-1] if steps[-1].is_decision else None,
        "numbers": list(case.versions.values_list("number", flat=True)),
        "has_draft": queries.may_edit(request.user, case),
        "is_my_turn": case.waits_for == queries.side_of(request.user),
        "steps": queries.steps_for(request.user, case),
        "links": list(kind_of(case).links(case, request.user)),
        "way_back": kind_of(case).way_back(case),
    }
    if kind_of(case).publishes_papers(case):
        context["public_ids"] = set(queries.public_documents(case).values_list("pk", flat=True))
    context["chooses_papers"] = request.user.role == Role.ERO and "public_ids" in context
    context["filed_changes"] = changes_awaiting_decision(case)
    # Submitting is not the next thing to do while a check blocks it.
    context["needs_mending"] = context.get("may_edit") and not context["contents"].can_be_filed
    form = bound(request, CommentForm)
    return form_page(request, form, save, title=case.title, template="casework/case.html", **context)


@parties
def draft(request: UserRequest, pk: int) -> HttpResponse:
    case = _case(request, pk)
    if request.method != "POST" and not queries.may_edit(request.user, case):
        return redirect(case)

    def save(form: DraftForm) -> Case:
        note = form.cleaned_data["note"]
        remove = form.cleaned_data.get("remove", [])
        operations.save_draft(request.user, case, note=note, attach=form.new_files(), remove=remove)
        return case

    form = bound(request, DraftForm, case=case)
    title = _("Note and attachments")
    context = {"intro": case.title, "back_url": case.get_absolute_url()}
    return form_page(request, form, save, title=title, done=_("The draft is saved."), **context)


@parties
@require_POST
def recalculate(request: UserRequest, pk: int) -> HttpResponse:
    url = operations.recalculate(request.user, _case(request, pk))
    messages.success(
        request, _("The draft now rests on today's inputs. Check its figures before you submit.")
    )
    return redirect(url)


@parties
def step(request: UserRequest, pk: int, name: str) -> HttpResponse:
    case = _case(request, pk)
    offered = [each for each in queries.steps_for(request.user, case) if each.name == name]
    named = offered or [each for each in kind_of(case).transitions if each.name == name]
    if not named:
        raise Http404
    transition = named[0]
    if not offered and (request.method != "POST" or transition.by != queries.side_of(request.user)):
        messages.warning(request, str(operations.STALE))
        return redirect(case)

    def save(form: StepForm) -> Any:
        given = {key: form.cleaned_data[key] for key in STEP_ARGUMENTS if key in form.fields}
        if transition.freezes:
            return _filed(request, filing.start(request.user, case, name, data=form.own_data(), **given))
        if transition.asks_papers:
            given |= {"attach": form.new_files(), "papers": form.cleaned_data.get("papers")}
            return _filed(request, filing.start(request.user, case, name, data=form.own_data(), **given))
        entry = operations.act(
            request.user, case, name, data=form.own_data(), attach=form.new_files(), **given
        )
        messages.success(request, f"{entry.label}: {case.title}")
        return case

    form = bound(request, StepForm, case=case, step=transition)
    version = case.latest_version
    context: dict[str, Any] = {
        "title": transition.label,
        "case": case,
        "step": transition,
        "submit": transition.label,
        "back_url": case.get_absolute_url(),
    }
    if transition.freezes and offered:
        context |= _contents(request, Contents.of_draft(case, timezone.localdate()))
        return form_page(request, form, save, template="casework/check.html", **context)
    if offered and kind_of(case).approves(transition):
        if version:
            return _approval_page(request, version, form, save, context)
        form.remember_figures(figures_digest(unfiled_figures(case)))
        return gate_page(request, case, form, save, template="casework/approval.html", **context)
    context |= {"version": version, "findings": version.findings if version else []}
    return form_page(request, form, save, template="casework/step.html", **context)


def _filed(request: UserRequest, job: Job) -> str:
    """The address of the receipt or, while the papers are still being typeset, of their progress."""
    job = wait_in_request(request, job)
    raise_if_refused(job)
    return job.result_url or job.get_absolute_url()


def _approval_page(
    request: UserRequest, version: Version, form: StepForm, save: Any, context: dict[str, Any]
) -> HttpResponse:
    case = version.case
    new_figures = None
    if changes_under(version):
        new_figures = kind_of(case).new_figures(case, version)
        form.ask_about_figures(can_take_new=new_figures is not None)
    form.remember_figures(figures_digest([new_figures]))
    return gate_page(
        request,
        version,
        form,
        save,
        template="casework/approval.html",
        accepts_changes=True,
        version=version,
        new_figures=new_figures,
        **context,
    )


@allow(Role.ERO)
def papers(request: UserRequest, pk: int) -> HttpResponse:
    case = _case(request, pk)

    def save(form: PapersForm) -> Case:
        operations.choose_papers(
            request.user, case, form.cleaned_data["papers"], seen=form.cleaned_data["seen"]
        )
        return case

    return form_page(
        request,
        bound(request, PapersForm, case=case),
        save,
        title=_("Public papers"),
        intro=_("%(title)s. To take a paper down, remove its tick.") % {"title": case.title},
        done=_("Saved."),
        back_url=case.get_absolute_url(),
    )


@allow(Role.ERO)
def wording(request: UserRequest) -> HttpResponse:
    def save(form: WordingForm) -> str:
        instruments.save_wording(request.user, **form.cleaned_data)
        return request.path

    return form_page(
        request,
        bound(request, WordingForm, instance=instruments.wording_now()),
        save,
        title=_("Wording of decisions"),
        intro=_(
            "For the language that you are working in. Decisions that are already made keep their wording."
        ),
        done=_("Saved."),
        back_url=reverse("casework:cases"),
    )


@parties
def receipt(request: UserRequest, pk: int, number: int) -> HttpResponse:
    case = _case(request, pk)
    version = get_object_or_404(case.versions, number=number)
    context = {
        "title": _("Receipt"),
        "case": case,
        "version": version,
        "way_back": kind_of(case).way_back(case),
    }
    return render(request, "casework/receipt.html", context)


def _private(response: HttpResponse) -> HttpResponse:
    patch_cache_control(response, private=True, no_cache=True)
    return response


def document(request: HttpRequest, pk: int) -> HttpResponse:
    paper = get_object_or_404(Document, pk=pk)
    if not queries.may_download(request.user, paper):
        raise Http404
    if paper.size_bytes and not paper.content:
        raise ErasedError
    return _private(file_response(bytes(paper.content), paper.name))


def decision(request: HttpRequest, pk: int) -> HttpResponse:
    entry = get_object_or_404(Entry, pk=pk, is_decision=True)
    if not queries.may_read_decision(request.user, entry):
        raise Http404
    title = msg("Decision (PDF)")
    return _private(file_by_job(request, title, decision_file, entry_id=entry.pk, inputs=()))
