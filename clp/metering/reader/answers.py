"""Which of the user's answers hold for one table of an upload."""

from contextlib import suppress
from dataclasses import replace

from clp.metering.reader.head import mapped_head
from clp.metering.reader.layout import find_layout
from clp.metering.reader.mapping import columns_named, is_by_position, split_entry
from clp.metering.reader.options import (
    HEADERS,
    HEADERS_WITH_CHANNELS,
    NO_COLUMN,
    SAME_HEADER,
    Options,
    Question,
)
from clp.metering.reader.shapes.compact import with_mapped_times
from portal.errors import InputError
from portal.tables.grid import Grid

# Answers that cannot contradict a file: they name what it lacks, or cells that it may have.
HARMLESS = ("meter", "signed", "status", "code")


def may_overrule(options: Options) -> bool:
    """Whether any of the answers could contradict what a file says of itself."""
    return bool(options.answers.keys() - {*HARMLESS})


def _has_layout(grid: Grid, options: Options) -> bool:
    with suppress(InputError):
        return find_layout(with_mapped_times(grid, options.map), options).signature == options.layout
    return False


def _fitting(grid: Grid, options: Options) -> Options:
    """Of the answers for a mixed upload, those that name something in this table."""
    head = mapped_head(grid)
    headers = head.headers if head else []
    answers = {name: value for name, value in options.answers.items() if name in HARMLESS}
    for name in ("column", "meter_column"):
        column = getattr(options, name)
        is_keyword = column in (NO_COLUMN, HEADERS, HEADERS_WITH_CHANNELS)
        is_heading = column and not is_keyword and not is_by_position(f"{column}=ignore")
        if is_heading and columns_named(column, headers):
            answers[name] = column
    answers["map"] = []
    for entry in options.map:
        subject, _role = split_entry(entry, "map")
        if not is_by_position(entry) and columns_named(subject, headers):
            answers["map"].append(entry)
    return replace(options.without_answers().with_answers(answers), usual_stamps=options.stamps)


def answers_for(grid: Grid, options: Options, is_mixed: bool) -> tuple[Options, Options]:
    """The table's options, and the answers that it may fall back on where it leaves something open."""
    general = options
    fallbacks = Options()
    if options.layout and not _has_layout(grid, options):
        general = replace(options.without_answers(), meter=options.meter, assume_nothing=True)
        # One system has one clock, whatever its files look like.
        fallbacks = Options(file_zone=options.file_zone)
    elif is_mixed:
        general = _fitting(grid, options)
        fallbacks = options
    if not options.per_file:
        return general, fallbacks
    header_key = ""
    if any(key.startswith(SAME_HEADER) for key in options.per_file) and (head := mapped_head(grid)):
        header_key = head.key
    return general.with_answers(options.answers_for(grid.name, header_key)), fallbacks


def with_fallbacks(options: Options, fallbacks: Options, question: Question) -> Options:
    """The table's options, with the upload's answers to a question that it has raised."""
    asked = {answer.option for answer in question.answers}
    unanswered = asked - options.answers.keys()
    further = {name: value for name, value in fallbacks.answers.items() if name in unanswered}
    # The table's own roles go last, and so win.
    roles = [entry for entry in fallbacks.map if "map" in asked and is_by_position(entry)]
    further.pop("map", None)
    return replace(options.with_answers(further), map=(*roles, *options.map))
