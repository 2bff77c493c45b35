"""The page on which staff see how an upload is understood, answer what is open, and start the import."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from django.http import HttpResponse, QueryDict
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.utils.translation import gettext as _

from clp.metering import charts, wording
from clp.metering.calc.points import unknown_meters
from clp.metering.forms import OptionsForm
from clp.metering.models import Upload
from clp.metering.operations import uploads
from clp.metering.reader import Options, Question, Readings, TableSample, preview_files, samples
from clp.metering.reader.mapping import REGISTER, Role, columns_named, roles_of, split_entry, subject_of
from clp.metering.reader.options import ANSWERS, LISTS, MEANINGS, SAME_HEADER, Unmapped, answer_from
from clp.register.queries import directory
from portal.accounts.access import UserRequest, allow
from portal.accounts.models import Role as UserRole
from portal.errors import InputError

PROBLEMS_PREVIEWED = 10
# Each has two fields, and a form may send a thousand.
COLUMNS_SHOWN = 300
QUESTIONS_SHOWN = 10


class Choice(NamedTuple):
    value: str
    label: str
    is_chosen: bool = False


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


def _shown(readings: Readings, options: Options) -> dict[str, Any]:
    known = directory(readings.meter_names, timezone.localdate())
    problems = [*readings.bad_rows, *unknown_meters(readings.meter_names, known, readings.first_row)]
    first = next((meter for meter in readings.meters() if any(meter.channels.values())), None)
    spans = next(spans for _channel, spans in sorted(first.channels.items()) if spans) if first else []
    return {
        "understood": readings.understood,
        "notes": readings.notes,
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
                seen.shown = _shown(readings, options)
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
    answers = [
        Choice(f"{answer.option} {answer.value}", wording.worded(answer)) for answer in question.answers
    ]
    if isinstance(question, Unmapped) and not is_for_one and table in seen.tables[:1]:
        # The list of columns stands right under it, and says more than buttons would.
        answers = []
    return {
        "number": number,
        "scope_name": f"scope-{number}",
        "message": question.message,
        "field": question.option if has_field and not is_for_one else "",
        "answers": [] if has_field and not is_for_one else answers,
        "scopes": scopes if is_for_one else [],
    }


def _column_rows(table: TableSample, entries: tuple[str, ...]) -> list[dict[str, Any]]:
    """For each column: its first cells, and the roles and units to choose from."""
    given = roles_of(entries, table.headers)
    rows = []
    for column, header in enumerate(table.headers[:COLUMNS_SHOWN]):
        subject, role = subject_of(column, table.headers), given.get(column, Role())
        found = wording.ROLES.get(table.roles.get(column, "")) if not role.kind else None
        measure = f"{role.unit or 'kwh'} {REGISTER}" if role.is_register else role.unit
        rows.append(
            {
                "number": column + 1,
                "header": header,
                "cells": [row[column] for row in table.rows],
                "roles": [
                    Choice("", _("Found: %(role)s") % {"role": found} if found else "–"),
                    *(
                        Choice(f"{subject}={kind}", str(name), kind == role.kind)
                        for kind, name in wording.ROLES.items()
                    ),
                ],
                "measures": [
                    Choice("", "–"),
                    *(
                        Choice(f"{subject}={own}", wording.worded_meaning(own), own.lower() == measure)
                        for own in wording.MEASURES
                    ),
                ],
            }
        )
    return rows


def _mapping_context(table: TableSample | None, own: Options) -> dict[str, Any]:
    headers = table.headers if table else []
    columns = _column_rows(table, own.map) if table else []
    # Entries for other files' columns, or for columns beyond the list, pass through the form unseen.
    unseen = [
        entry
        for entry in own.map
        if max(columns_named(split_entry(entry, "map")[0], headers), default=COLUMNS_SHOWN) >= COLUMNS_SHOWN
    ]
    chosen = [c.value for row in columns for c in (*row["roles"], *row["measures"]) if c.is_chosen]
    meanings = [
        {
            "option": option,
            "cell": cell,
            "choices": [
                Choice("", "–"),
                *(
                    Choice(f"{cell}={one}", wording.worded_meaning(one), one == meaning.lower())
                    for one in MEANINGS[option]
                ),
            ],
        }
        for option in MEANINGS
        for cell, meaning in dict(split_entry(entry, option) for entry in getattr(own, option)).items()
    ]
    return {
        "table": table,
        "columns": columns,
        "unseen": unseen,
        "map_as_opened": "\n".join([*unseen, *chosen]),
        "meanings": meanings,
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


@allow(UserRole.DSO)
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
        **_mapping_context(table, own),
        "upload": upload,
        "error": seen.error,
        "is_ready": seen.is_ready,
        "questions": questions,
        "form": form,
        "open_fields": open_fields,
        "other_fields": [name for name in plain_fields if name not in open_fields],
        "is_mapping": bool(
            own.map or (seen.error and not seen.questions) or "map" in [q.option for q in seen.questions]
        ),
        "scope": scope,
        "files": [
            {"table": table, "answers": wording.worded_answers(options.answers_for(table.name, table.key))}
            for table in (seen.tables if len(seen.tables) > 1 else [])
        ],
    }
    return render(request, "metering/preview.html", context)
