"""The page on which staff see how an upload is understood, answer what is open, and start the import."""

from dataclasses import dataclass, field, replace
from typing import Any

from django.http import HttpResponse, QueryDict
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.utils.translation import gettext as _

from clp.metering import charts, wording
from clp.metering.calc.points import unknown_meters
from clp.metering.forms import OptionsForm
from clp.metering.models import Upload
from clp.metering.operations import uploads
from clp.metering.queries.preview import would_change
from clp.metering.reader import Options, Question, Readings, TableSample, preview_files, samples
from clp.metering.reader.options import ANSWERS, LISTS, SAME_HEADER, Unmapped, answer_from
from clp.metering.views.mapping import Choice, mapping_context
from clp.register.queries import directory
from portal.accounts.access import UserRequest, allow
from portal.accounts.models import Role
from portal.errors import InputError

PROBLEMS_PREVIEWED = 10
QUESTIONS_SHOWN = 10


@dataclass
class Seen:
    """What the start of the upload gives. `questions` are open, and all but `may_wait` bar the import."""

    tables: list[TableSample]
    error: InputError | None = None
    questions: list[Question] = field(default_factory=list)
    may_wait: list[Question] = field(default_factory=list)
    signature: str = ""
    side: str | None = None
    shown: dict[str, Any] = field(default_factory=dict)

    @property
    def is_mixed(self) -> bool:
        return len({table.key for table in self.tables}) > 1

    @property
    def is_ready(self) -> bool:
        return not self.error and self.questions == self.may_wait

    def table(self, name_or_key: str) -> TableSample | None:
        return next((table for table in self.tables if name_or_key in (table.name, table.key)), None)


def _shown(readings: Readings, options: Options, secondary: bool) -> dict[str, Any]:
    known = directory(readings.meter_names, timezone.localdate())
    problems = [*readings.bad_rows, *unknown_meters(readings.meter_names, known, readings.first_row)]
    first = next((meter for meter in readings.meters() if any(meter.channels.values())), None)
    spans = next(spans for _channel, spans in sorted(first.channels.items()) if spans) if first else []
    return {
        "understood": readings.understood,
        "notes": readings.notes,
        "effect": would_change(readings, options.zone, secondary),
        "problems": problems[:PROBLEMS_PREVIEWED],
        "problem_count": len(problems),
        "chart": charts.preview_chart(first.meter, spans, options.zone) if first else None,
    }


def _look(upload: Upload, options: Options, focus: str) -> Seen:
    options = replace(options, skip_bad_rows=True, assume_nothing=False)
    with uploads.on_disk(upload) as files:
        seen = Seen(list(samples(files, options, focus)))
        try:
            with preview_files(files, options, focus) as readings:
                seen.shown = _shown(readings, options, upload.secondary)
                seen.signature = readings.signature
                seen.side = readings.side
                seen.questions = list(readings.assumptions)
                # The end of a large file may yet show which end its stamps name.
                seen.may_wait = [own for own in seen.questions if readings.partial and own.option == "stamps"]
        except InputError as error:
            seen.error = error
            seen.questions = [error] if isinstance(error, Question) else []
    return seen


def _is_answered(question: Question, options: Options, table: TableSample | None) -> bool:
    given = options.with_answers(options.answers_for(question.file, table.key if table else "")).answers
    return any(
        value in given.get(option, ()) if option in LISTS else option in given
        for option, value in question.answers
    )


def _with_chosen_answers(options: Options, sent: QueryDict) -> Options:
    """Each question's buttons send `answer-N`. In a mixed upload, `scope-N` says for which files."""
    for number in range(QUESTIONS_SHOWN):
        option, _space, text = sent.get(f"answer-{number}", "").partition(" ")
        if option in ANSWERS:
            scope = sent.get(f"scope-{number}") or None
            options = options.with_answers({option: answer_from(option, text)}, scope)
    return options


def _edited(stored: Options, form: OptionsForm, scope: str) -> Options:
    """The stored options, with what the form says of all files or of one."""
    typed = form.options(stored.zone)
    if scope:
        per_file = {key: own for key, own in {**stored.per_file, scope: typed.answers}.items() if own}
        return replace(stored, per_file=per_file, skip_bad_rows=typed.skip_bad_rows)
    # A format's answers are bound to its layout only as long as they are the format's.
    is_unchanged = replace(typed, map=()).answers == replace(stored, map=()).answers
    layout = (
        stored.layout
        if is_unchanged and form.data.get("map_as_opened", "").splitlines() == [*typed.map]
        else None
    )
    return replace(
        typed,
        per_file=stored.per_file,
        usual_stamps=stored.usual_stamps,
        assume_nothing=stored.assume_nothing,
        layout=layout,
    )


def _question_context(number: int, question: Question, seen: Seen, scope: str) -> dict[str, Any]:
    """A question with its buttons. One that a single field of the form answers has none."""
    is_for_one = seen.is_mixed or question.option == "meter" or bool(scope)
    has_field = question.option not in LISTS and len(question.answers) == len(question.choices)
    table = seen.table(question.file)
    scopes = [
        Choice(table.key if table else question.file, _("All files with this header")),
        Choice(
            question.file,
            _("Only %(name)s") % {"name": question.file},
            question.option == "meter" or bool(scope),
        ),
        Choice("", _("All files that leave it open")),
    ]
    offered = list(question.answers)
    if not is_for_one and table in seen.tables[:1]:
        # The list of columns stands right under it, and says more than buttons would.
        if isinstance(question, Unmapped):
            offered = []
        elif question.option == "column":
            offered = [answer for answer in offered if answer.option != "map"]
    answers = [Choice(f"{answer.option} {answer.value}", wording.worded(answer)) for answer in offered]
    return {
        "number": number,
        "scope_name": f"scope-{number}",
        "message": question.message,
        "field": question.option if has_field and not is_for_one else "",
        "answers": [] if has_field and not is_for_one else answers,
        "scopes": scopes if is_for_one else [],
    }


def _start(request: UserRequest, upload: Upload, options: Options, seen: Seen, form: OptionsForm) -> Upload:
    secondary = form.cleaned_data["secondary"]
    options = replace(options, assume_nothing=True)
    if name := form.cleaned_data["format_name"]:
        first = next((table for table in seen.tables if table.signature == seen.signature), None)
        own = options.with_answers(options.answers_for(first.name, first.key) if first else {})
        uploads.remember_format(
            request.user, name, seen.signature, replace(own, usual_stamps=seen.side), secondary
        )
    return uploads.start(upload, options=options.stored(), secondary=secondary)


@allow(Role.DSO)
def preview(request: UserRequest, pk: int) -> HttpResponse:
    """With `?file=`, the form holds the answers for one file, or for all files with one header."""
    upload = get_object_or_404(Upload, pk=pk)
    if not upload.is_open:
        return redirect(upload)
    scope = request.GET.get("file", "")
    options = Options(**upload.options)
    # A question can also come from further into the upload than the preview goes.
    from_import = Question.from_message(upload.job.error) if upload.job else None
    focus = scope if scope and not scope.startswith(SAME_HEADER) else from_import.file if from_import else ""

    form = OptionsForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        try:
            options = _with_chosen_answers(_edited(options, form, scope), request.POST)
        except InputError as error:
            form.add_error(error.field if error.field in form.fields else None, str(error.message))
        else:
            uploads.keep_answers(upload, options, form.cleaned_data["secondary"])
    seen = _look(upload, options, focus)
    if form.is_valid() and "import" in request.POST and seen.is_ready:
        return redirect(_start(request, upload, options, seen, form))

    own = Options(**options.per_file.get(scope, {})) if scope else options
    if not form.errors:
        kept = {"secondary": upload.secondary, "skip_bad_rows": options.skip_bad_rows}
        form = OptionsForm(initial=own.answers | kept | {"format_name": request.POST.get("format_name")})
    if (
        from_import
        and not seen.questions
        and not _is_answered(from_import, options, seen.table(from_import.file))
    ):
        seen.questions = seen.may_wait = [from_import]
    questions = [
        _question_context(number, question, seen, scope)
        for number, question in enumerate(seen.questions[:QUESTIONS_SHOWN])
    ]
    asked = {question["field"] for question in questions} | {*form.errors}
    if not questions:
        asked.add(seen.error.field if seen.error else upload.job.error_field if upload.job else "")
        asked.add("skip_bad_rows" if seen.shown.get("problems") else "")
    for question in seen.questions:
        form.offer(question.option, question.choices)
    plain_fields = [name for name in form.fields if name not in (*LISTS, "format_name")]
    open_fields = [name for name in plain_fields if name in asked or form[name].value()]

    table = seen.table(scope) or (None if scope else next(iter(seen.tables), None))
    context = {
        **seen.shown,
        **mapping_context(table, own),
        "upload": upload,
        "error": seen.error,
        "is_ready": seen.is_ready,
        "questions": questions,
        "form": form,
        "open_fields": open_fields,
        "other_fields": [name for name in plain_fields if name not in open_fields],
        "is_mapping": bool(
            own.map
            or (seen.error and not seen.questions)
            or any(question.option in ("map", "column") for question in seen.questions)
        ),
        "scope": scope,
        "files": [
            {"table": table, "answers": wording.worded_answers(options.answers_for(table.name, table.key))}
            for table in (seen.tables if len(seen.tables) > 1 else [])
        ],
    }
    return render(request, "metering/preview.html", context)
