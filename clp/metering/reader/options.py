"""What a user may tell the reader, and how it asks."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from clp.metering.reader.mapping import CHANNEL_ROLES, UNITS, Role, not_one_of, split_entry
from portal.calendar.calc import parse_zone
from portal.errors import InputError
from portal.text import Text, msg

# Beside a column's name, `meter_column` may say that no column names meters, or that the headers do.
NO_COLUMN = "none"
HEADERS = "headers"
HEADERS_WITH_CHANNELS = "headers-with-channels"
CHOICES = {
    "stamps": ("start", "end"),
    "usual_stamps": ("start", "end"),
    "unit": UNITS,
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": ("point", "comma"),
}
MEANINGS = {"status": ("measured", "estimated", "missing"), "code": (*CHANNEL_ROLES, "meter", "ignore")}
# Options that hold any number of entries such as `4=import`.
LISTS = ("map", "status", "code")
# Options that say how one table is read, and so may differ from file to file.
ANSWERS = (
    *("file_zone", "stamps", "unit", "column", "cumulative", "date_order", "meter", "meter_column"),
    *("decimal", "signed", *LISTS),
)
# Options that say when to ask. They change no reading.
MANNERS = ("assume_nothing", "layout")
# Stored only where they are set, so that uploads from before they existed still compare as equal.
_STORED_IF_SET = ("signed", *LISTS, "per_file", "usual_stamps", *MANNERS)
# A key of `per_file` that starts so stands for every table with one header.
SAME_HEADER = "header:"
WHICH_END = msg("Nothing shows which end of its interval a stamp names. Choose one.")


@dataclass(frozen=True)
class Options:
    """How to read an upload. None means not given, and so does an empty text.

    `cumulative=False` rules out registers.
    `map` gives columns their roles, and `status` and `code` give cells their meanings.
    `per_file` leads from a file's name, or a pattern such as `*.xlsx`, to answers for it alone.
    With `assume_nothing`, what would only be assumed is asked.
    A saved format sets `layout`: its answers then hold only for tables of that signature, and nothing is
    assumed of others. `usual_stamps` is what its first file showed, for those that show nothing.
    """

    zone: str = "Europe/Belgrade"
    file_zone: str | None = None
    stamps: str | None = None
    unit: str | None = None
    column: str | None = None
    cumulative: bool | None = None
    date_order: str | None = None
    meter: str | None = None
    skip_bad_rows: bool = False
    meter_column: str | None = None
    decimal: str | None = None
    signed: bool = False
    map: tuple[str, ...] = ()
    status: tuple[str, ...] = ()
    code: tuple[str, ...] = ()
    per_file: Mapping[str, Mapping[str, Any]] = field(default_factory=dict, hash=False)
    assume_nothing: bool = False
    layout: str | None = None
    usual_stamps: str | None = None

    def __post_init__(self) -> None:
        for name in ("file_zone", "column", "meter", "meter_column", *CHOICES):
            value = (getattr(self, name) or "").strip() or None
            if value and name in CHOICES:
                spelt = {choice.lower(): choice for choice in CHOICES[name]}
                if value.lower() not in spelt:
                    raise not_one_of(value, CHOICES[name], name)
                value = spelt[value.lower()]
            object.__setattr__(self, name, value)
        for name, zone in (("zone", self.zone), ("file_zone", self.file_zone or "UTC")):
            try:
                parse_zone(zone)
            except InputError as error:
                raise InputError(error.message, field=name) from error
        for name in LISTS:
            object.__setattr__(self, name, _checked_entries(name, getattr(self, name)))
        if not _is_answers_by_file(self.per_file):
            raise InputError(msg("Give each file's name with its answers."), field="per_file")
        for answers in self.per_file.values():
            if unknown := sorted(answers.keys() - {*ANSWERS}):
                raise not_one_of(unknown[0], ANSWERS, "per_file")
            Options(**answers)

    def stored(self) -> dict[str, Any]:
        """The options as JSON, for `Options(**stored)`."""
        given = {name: value for name, value in asdict(self).items() if value or name not in _STORED_IF_SET}
        return {name: list(value) if name in LISTS else value for name, value in given.items()}

    def reads_like(self, other: "Options") -> bool:
        """Whether a file that both take whole gives the same readings."""
        idle: dict[str, Any] = {
            "skip_bad_rows": False,
            "assume_nothing": False,
            "layout": None,
            "usual_stamps": None,
        }
        return replace(self, **idle) == replace(other, **idle)

    @property
    def answers(self) -> dict[str, Any]:
        """The answers that were given for all files."""
        unset = {option.name: option.default for option in fields(self)}
        return {name: getattr(self, name) for name in ANSWERS if getattr(self, name) != unset[name]}

    def without_answers(self) -> "Options":
        return replace(self, **{name: getattr(Options, name) for name in ANSWERS}, usual_stamps=None)

    def with_answers(self, answers: Mapping[str, Any], file: str | None = None) -> "Options":
        """The options with further answers, for all files or one. Entries of lists join those before."""
        if file is None:
            return replace(self, **_merged(self.answers, answers))
        return replace(self, per_file={**self.per_file, file: _merged(self.per_file.get(file, {}), answers)})

    def answers_for(self, table: str, header_key: str = "") -> dict[str, Any]:
        """What `per_file` says of a table such as `day.zip/book.xlsx [Sheet]`."""
        answers = dict(self.per_file.get(header_key, {}))
        for pattern, of_pattern in self.per_file.items():
            if _names(pattern, table):
                answers = _merged(answers, of_pattern)
        return answers

    def meanings(self, option: str) -> dict[str, str]:
        """What each cell, in lower case, stands for by `status` or `code`."""
        entries = (split_entry(entry, option) for entry in getattr(self, option))
        return {subject.casefold(): meaning.lower() for subject, meaning in entries}


def _is_answers_by_file(per_file: Any) -> bool:
    """Whether JSON from outside has the right shape."""

    def fits(name: str, value: Any) -> bool:
        if name in ("cumulative", "signed"):
            return isinstance(value, bool)
        texts = value if name in LISTS and isinstance(value, list | tuple) else [value]
        return all(isinstance(text, str) and "\0" not in text for text in texts)

    return isinstance(per_file, Mapping) and all(
        "\0" not in file and isinstance(answers, Mapping) and all(fits(*answer) for answer in answers.items())
        for file, answers in per_file.items()
    )


def _checked_entries(option: str, given: str | Iterable[str] | None) -> tuple[str, ...]:
    if isinstance(given, str):
        given = [given]
    entries = tuple(filter(None, given or ()))
    for entry in entries:
        _subject, meaning = split_entry(entry, option)
        if option == "map":
            Role().with_words(meaning)
        elif meaning.lower() not in MEANINGS[option]:
            raise not_one_of(meaning, MEANINGS[option], option)
    return entries


def _merged(earlier: Mapping[str, Any], later: Mapping[str, Any]) -> dict[str, Any]:
    merged = {**earlier, **later}
    for name in later.keys() & {*LISTS}:
        merged[name] = [*earlier.get(name, ()), *_checked_entries(name, later[name])]
    return merged


def _names(pattern: str, table: str) -> bool:
    """Whether a pattern names a table. It may leave out the folders before the file, and the sheet after."""
    names = {table}
    if table.endswith("]"):
        names.add(table.rpartition(" [")[0])
    return any(
        f"/{name}".endswith(f"/{pattern}") or fnmatchcase(f"/{name}", f"*/{pattern}") or name == pattern
        for name in names
    )


class Answer(NamedTuple):
    option: str
    value: Any


class Question(InputError):
    """The file can be read in several ways. Setting `option` to one of `choices` settles it.

    So does any of `also`, which are answers by other options. `answers` lists them all.
    """

    def __init__(
        self,
        file: str,
        question: Text,
        option: str,
        choices: Iterable[Any] = (),
        also: Iterable[Answer] = (),
    ) -> None:
        self.file = file
        self.option = option
        self.choices = list(choices or CHOICES[option])
        self.answers = [*(Answer(option, choice) for choice in self.choices), *also]
        # The answers travel inside the message, so that a job which ends with it can offer them later.
        offered = "\n".join(f"{name} {value}" for name, value in self.answers)
        message = in_file(file, question)
        super().__init__(Text(message.template, {**message.values, "answers": offered}), field=option)

    @staticmethod
    def from_message(message: Text | None) -> "Question | None":
        """The question that a stored message was, if it was one."""
        if not message or not message.values.get("answers"):
            return None
        lines = (line.partition(" ") for line in message.values["answers"].split("\n"))
        first, *others = (Answer(name, answer_from(name, value)) for name, _, value in lines)
        choices = [first.value, *(answer.value for answer in others if answer.option == first.option)]
        also = [answer for answer in others if answer.option != first.option]
        return Question(message.values["file"], message.values["text"], first.option, choices, also)


def answer_from(option: str, text: str) -> Any:
    """The value of an option that was written as text."""
    if option not in ("cumulative", "signed"):
        return text
    if text.lower() not in ("true", "yes", "false", "no"):
        raise not_one_of(text, ("yes", "no"), option)
    return text.lower() in ("true", "yes")


def per_file_from(entries: Iterable[tuple[str, str]]) -> Mapping[str, Mapping[str, Any]]:
    """`Options.per_file`, from pairs such as `("b.csv", "unit=Wh")`."""
    options = Options()
    for file, entry in entries:
        name, _, text = entry.partition("=")
        option = name.strip().removeprefix("--").replace("-", "_")
        options = options.with_answers({option: answer_from(option, text)}, file)
    return options.per_file


class BadRows(InputError):
    """`problems` lists the first of the `count` unreadable rows. `skip_bad_rows` would take the rest."""

    def __init__(self, count: int, problems: Iterable[Text]) -> None:
        super().__init__(
            msg("Nothing was taken, because some rows cannot be read: %(count)s.", count=count),
            problems=problems,
        )
        self.count = count


class NoReadings(InputError):
    """A sheet or file is not a table of interval readings."""


class Unmapped(Question, NoReadings):
    """A table of numbers that holds no readings, unless its columns are given roles."""


def in_file(file: str, text: Text) -> Text:
    return msg("%(file)s: %(text)s", file=file, text=text)
