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
from portal.charts import LineChart
from portal.errors import InputError

PROBLEMS_PREVIEWED = 10
QUESTIONS_SHOWN = 10


@dataclass
class FirstLook:
    """What the start of the upload gives. `questions` are open, and all but `may_wait` bar the import."""

    tables: list[TableSample]
    error: InputError | None = None
    questions: list[Question] = field(default_factory=list)
    may_wait: list[Question] = field(default_factory=list)
    signature: str = ""
    side: str | None = None
    # What the page says of the readings, if they could be read.
    context: dict[str, Any] = field(default_factory=dict)

    @property
    def is_mixed(self) -> bool:
        return len({table.key for table in self.tables}) > 1

    @property
    def is_ready(self) -> bool:
        return not self.error and self.questions == self.may_wait

    def table(self, name_or_key: str) -> TableSample | None:
        return next((table for table in self.tables if name_or_key in (table.name, table.key)), None)


def _first_chart(readings: Readings, zone: str) -> LineChart | None:
    for meter in readings.meters():
        for _channel, spans in sorted(meter.channels.items()):
            if spans:
                return charts.preview_chart(meter.meter, spans, zone)
    return None


def _readings_context(readings: Readings, options: Options, secondary: bool) -> dict[str, Any]:
    known = directory(readings.meter_names, timezone.localdate())
    problems = [*readings.bad_rows, *unknown_meters(readings.meter_names, known, readings.first_row)]
    return {
        "understood": readings.understood,
        "notes": readings.notes,
        "effect": would_change(readings, options.zone, secondary),
        "problems": problems[:PROBLEMS_PREVIEWED],
        "problem_count": len(problems),
        "chart": _first_chart(readings, options.zone),
    }


def _first_look(upload: Upload, options: Options, focus: str) -> FirstLook:
    """Read the start of the upload's first files, and of the table called `focus`."""
    options = replace(options, skip_bad_rows=True, assume_nothing=False)
    with uploads.on_disk(upload) as files:
        look = FirstLook(list(samples(files, options, focus)))
        try:
            with preview_files(files, options, focus) as readings:
                look.context = _readings_context(readings, options, upload.secondary)
                look.signature = readings.signature
                look.side = readings.side
                look.questions = list(readings.assumptions)
                if readings.partial:
                    # The end of a large file may yet show which end its stamps name.
                    look.may_wait = [question for question in look.questions if question.option == "stamps"]
        except InputError as error:
            look.error = error
            look.questions = [error] if isinstance(error, Question) else []
    return look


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
        per_file = {**stored.per_file, scope: typed.answers}
        per_file = {file: answers for file, answers in per_file.items() if answers}
        return replace(stored, per_file=per_file, skip_bad_rows=typed.skip_bad_rows)
    # A format's answers are bound to its layout only as long as they are the format's.
    has_same_answers = replace(typed, map=()).answers == replace(stored, map=()).answers
    has_same_map = form.data.get("map_as_opened", "").splitlines() == [*typed.map]
    return replace(
        typed,
        per_file=stored.per_file,
        usual_stamps=stored.usual_stamps,
        assume_nothing=stored.assume_nothing,
        layout=stored.layout if has_same_answers and has_same_map else None,
    )


def _scope_choices(question: Question, table: TableSample | None, scope: str) -> list[Choice]:
    """The files for which an answer can hold."""
    is_likely_for_one = question.option == "meter" or bool(scope)
    return [
        Choice(table.key if table else question.file, _("All files with this header")),
        Choice(question.file, _("Only %(name)s") % {"name": question.file}, is_likely_for_one),
        Choice("", _("All files that leave it open")),
    ]


def _question_context(number: int, question: Question, look: FirstLook, scope: str) -> dict[str, Any]:
    """A question with its buttons. One that a single field of the form answers has none."""
    context: dict[str, Any] = {
        "number": number,
        "scope_name": f"scope-{number}",
        "message": question.message,
        "field": "",
        "answers": [],
        "scopes": [],
    }
    table = look.table(question.file)
    offered = list(question.answers)
    if look.is_mixed or question.option == "meter" or scope:
        context["scopes"] = _scope_choices(question, table, scope)
    elif question.option not in LISTS and len(question.answers) == len(question.choices):
        return context | {"field": question.option}
    elif table in look.tables[:1]:
        # The list of columns stands right under it, and says more than buttons would.
        if isinstance(question, Unmapped):
            offered = []
        elif question.option == "column":
            offered = [answer for answer in offered if answer.option != "map"]
    context["answers"] = [
        Choice(f"{answer.option} {answer.value}", wording.worded(answer)) for answer in offered
    ]
    return context


def _start(
    request: UserRequest, upload: Upload, options: Options, look: FirstLook, form: OptionsForm
) -> Upload:
    """Queue the import, and save its answers as a format if the form names one."""
    secondary = form.cleaned_data["secondary"]
    options = replace(options, assume_nothing=True)
    if name := form.cleaned_data["format_name"]:
        first = next((table for table in look.tables if table.signature == look.signature), None)
        of_format = options.with_answers(options.answers_for(first.name, first.key) if first else {})
        of_format = replace(of_format, usual_stamps=look.side)
        uploads.remember_format(request.user, name, look.signature, of_format, secondary)
    return uploads.start(upload, options=options.stored(), secondary=secondary)


def _focus(scope: str, import_question: Question | None) -> str:
    """The table that the preview must reach, however far into the upload it lies."""
    if scope and not scope.startswith(SAME_HEADER):
        return scope
    return import_question.file if import_question else ""


def _fields_context(
    upload: Upload, look: FirstLook, form: OptionsForm, questions: list[dict[str, Any]]
) -> dict[str, list[str]]:
    """The form's fields: open those that are asked about or filled in, and folded away the others."""
    asked = {question["field"] for question in questions} | {*form.errors}
    if not questions:
        if look.error:
            asked.add(look.error.field)
        elif upload.job:
            asked.add(upload.job.error_field)
        if look.context.get("problems"):
            asked.add("skip_bad_rows")
    plain_fields = [name for name in form.fields if name not in (*LISTS, "format_name")]
    open_fields = [name for name in plain_fields if name in asked or form[name].value()]
    return {
        "open_fields": open_fields,
        "other_fields": [name for name in plain_fields if name not in open_fields],
    }


def _tables_context(look: FirstLook, options: Options, answers: Options, scope: str) -> dict[str, Any]:
    """The columns of the table in question, and the list of tables if there are several."""
    table = look.table(scope)
    if not table and not scope:
        table = next(iter(look.tables), None)
    is_unreadable = look.error and not look.questions
    asks_for_columns = any(question.option in ("map", "column") for question in look.questions)
    files = []
    if len(look.tables) > 1:
        files = [
            {"table": each, "answers": wording.worded_answers(options.answers_for(each.name, each.key))}
            for each in look.tables
        ]
    return {
        **mapping_context(table, answers),
        "is_mapping": bool(answers.map or is_unreadable or asks_for_columns),
        "files": files,
    }


@allow(Role.DSO)
def preview(request: UserRequest, pk: int) -> HttpResponse:
    """The page. With `?file=`, its form holds the answers for one file, or for all with one header."""
    upload = get_object_or_404(Upload, pk=pk)
    if not upload.is_open:
        return redirect(upload)
    scope = request.GET.get("file", "")
    options = Options(**upload.options)
    # A question can also come from further into the upload than the preview goes.
    import_question = Question.from_message(upload.job.error) if upload.job else None

    form = OptionsForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        try:
            options = _with_chosen_answers(_edited(options, form, scope), request.POST)
        except InputError as error:
            form.add_error(error.field if error.field in form.fields else None, str(error.message))
        else:
            uploads.keep_answers(upload, options, form.cleaned_data["secondary"])
    look = _first_look(upload, options, _focus(scope, import_question))
    if form.is_valid() and "import" in request.POST and look.is_ready:
        return redirect(_start(request, upload, options, look, form))

    answers = Options(**options.per_file.get(scope, {})) if scope else options
    if not form.errors:
        kept = {"secondary": upload.secondary, "skip_bad_rows": options.skip_bad_rows}
        form = OptionsForm(initial=answers.answers | kept | {"format_name": request.POST.get("format_name")})
    if import_question and not look.questions:
        table = look.table(import_question.file)
        if not _is_answered(import_question, options, table):
            look.questions = look.may_wait = [import_question]
    for question in look.questions:
        form.offer(question.option, question.choices)
    questions = [
        _question_context(number, question, look, scope)
        for number, question in enumerate(look.questions[:QUESTIONS_SHOWN])
    ]
    context = {
        **look.context,
        **_tables_context(look, options, answers, scope),
        **_fields_context(upload, look, form, questions),
        "upload": upload,
        "error": look.error,
        "is_ready": look.is_ready,
        "questions": questions,
        "form": form,
        "scope": scope,
    }
    return render(request, "metering/preview.html", context)
