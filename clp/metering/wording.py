"""The reader's options and answers, in the words of the pages."""

from typing import Any

from django.utils.translation import gettext_lazy as _

from clp.metering.forms import METER_ANSWERS, OptionsForm
from clp.metering.reader import Options
from clp.metering.reader.mapping import REGISTER, UNITS, split_entry
from clp.metering.reader.options import LISTS, Answer

ROLES = {
    "meter": _("Meter"),
    "date": _("Date, or date and time"),
    "time": _("Time of day"),
    "start": _("Start of the interval"),
    "end": _("End of the interval"),
    "year": _("Year"),
    "month": _("Month"),
    "day": _("Day"),
    "hour": _("Hour"),
    "minute": _("Minute"),
    "period": _("Number of the interval in its day"),
    "import": _("Active import"),
    "export": _("Active export"),
    "reactive-import": _("Reactive import"),
    "reactive-export": _("Reactive export"),
    "estimate": _("Estimates of the import"),
    "status": _("Status"),
    "channel": _("Code of the channel"),
    "unit": _("Each row's kWh or kW"),
    "ignore": _("Not used"),
}
STATUSES = {"measured": _("Measured"), "estimated": _("Estimated"), "missing": _("Missing")}
MEANINGS = ROLES | STATUSES | {REGISTER: _("Register readings")}
MEASURES = [*UNITS, *(f"{unit} {REGISTER}" for unit in UNITS if unit.endswith("h"))]


def worded_meaning(meaning: str) -> str:
    """A meaning such as `import kWh`, in the user's language."""
    return ", ".join(str(MEANINGS.get(word.lower(), word)) for word in meaning.split())


def worded(answer: Answer) -> str:
    """An answer to one of the reader's questions, as the text of its button."""
    if answer.option in LISTS:
        subject, meaning = split_entry(answer.value, answer.option)
        return f"{subject}: {worded_meaning(meaning)}"
    if answer.option == "meter_column" and answer.value in METER_ANSWERS:
        return str(METER_ANSWERS[answer.value])
    field = OptionsForm.base_fields[answer.option]
    if answer.option == "signed":
        return str(field.label)
    choices = dict(getattr(field, "choices", ()))
    return f"{field.label}: {choices.get(str(answer.value), answer.value)}"


def worded_answers(answers: dict[str, Any]) -> list[str]:
    """One line for each answer among stored options."""
    lines = []
    for option, given in Options(**answers).answers.items():
        values = given if option in LISTS else [given]
        lines += [worded(Answer(option, value)) for value in values]
    return lines
