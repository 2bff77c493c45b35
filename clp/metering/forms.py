"""The forms for uploading meter files, answering the reader's questions and editing readings."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import fields
from datetime import UTC, date, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from django import forms
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from clp.metering.calc.spans import Channel
from clp.metering.reader import UNITS, Options
from clp.metering.reader.options import HEADERS, HEADERS_WITH_CHANNELS, NO_COLUMN
from clp.register.forms import within_years
from portal.calendar.calc import KOSOVO_ZONE
from portal.calendar.fields import ClockField
from portal.formats.fields import FloatField
from portal.pages import DateInput, ReasonForm

FROM_FILE = ("", _("As the file says"))
CHANNELS = {
    Channel.ACTIVE_IMPORT: _("Active import"),
    Channel.ACTIVE_EXPORT: _("Active export"),
    Channel.REACTIVE_IMPORT: _("Reactive import"),
    Channel.REACTIVE_EXPORT: _("Reactive export"),
}
METER_ANSWERS = {
    NO_COLUMN: _("None: the file is of one meter"),
    HEADERS: _("Each header is a meter's name, whole"),
    HEADERS_WITH_CHANNELS: _("Each header is a meter's name and its channel"),
}
LARGEST_KWH = 1_000_000
SPACED_THOUSAND = re.compile(r"[1-9]\d{0,2} \d{3}([.,]\d+)?")


class ManyFiles(forms.FileField):
    """One field that takes several files."""

    class Input(forms.FileInput):
        allow_multiple_selected = True

    widget = Input

    def clean(self, data: Any, initial: Any = None) -> list:
        return [forms.FileField.clean(self, file, initial) for file in data or [None]]


class FilesForm(forms.Form):
    exports = ManyFiles(
        label=_("Meter files"),
        help_text=_(
            "As your system exports them: CSV, TXT, XLSX, XLS or ODS, also as gzip or a ZIP of many."
        ),
    )
    by_hand = forms.BooleanField(label=_("Read by hand from the meters' memory (Art. 4.1.2)"), required=False)


class Entries(forms.Field):
    """Any number of entries such as `4=import`, each sent by a control of its own."""

    widget = forms.MultipleHiddenInput

    def to_python(self, value: Any) -> list[str]:
        entries = [entry.strip() for entry in value or () if entry.strip()]
        return [forms.CharField(max_length=400).clean(entry) for entry in entries]


class OptionsForm(forms.Form):
    """The answers about a file that the preview asks for. They become the reader's `Options`."""

    file_zone = ClockField(
        label=_("Clock of the file"),
        required=False,
        help_text=_(
            "For stamps without an offset: UTC, a zone's name, or +01:00 for meters left on winter time."
        ),
    )
    stamps = forms.ChoiceField(
        label=_("A stamp names the interval's"),
        choices=[FROM_FILE, ("start", _("Start")), ("end", _("End"))],
        required=False,
    )
    unit = forms.ChoiceField(
        label=_("Unit"), choices=[FROM_FILE, *zip(UNITS, UNITS, strict=True)], required=False
    )
    column = forms.CharField(label=_("Value column"), max_length=300, required=False)
    date_order = forms.ChoiceField(
        label=_("Order of dates"),
        choices=[FROM_FILE, ("dmy", _("Day first")), ("mdy", _("Month first")), ("ymd", _("Year first"))],
        required=False,
    )
    meter = forms.CharField(label=_("Meter, if the file names none"), max_length=100, required=False)
    meter_column = forms.CharField(label=_("Meter column"), max_length=300, required=False)
    decimal = forms.ChoiceField(
        label=_("Decimal mark"), choices=[FROM_FILE, ("point", "0.5"), ("comma", "0,5")], required=False
    )
    cumulative = forms.TypedChoiceField(
        label=_("The values are"),
        choices=[FROM_FILE, ("True", _("Register readings")), ("False", _("Each interval's own"))],
        coerce=lambda answer: answer == "True",
        empty_value=None,
        required=False,
    )
    signed = forms.BooleanField(label=_("Negative values are export"), required=False)
    map = Entries(label=_("Columns"), required=False)
    status = Entries(label=_("Status"), required=False)
    code = Entries(label=_("Code"), required=False)
    secondary = forms.BooleanField(
        label=_("Secondary values: apply the register's multipliers"), required=False
    )
    skip_bad_rows = forms.BooleanField(
        label=_("Leave out unreadable rows and unknown meters"), required=False
    )
    format_name = forms.CharField(
        label=_("Remember as a format"),
        max_length=100,
        required=False,
        help_text=_("Give a name, and files with this header are read this way from now on."),
    )

    def options(self, zone: str) -> Options:
        names = {field.name for field in fields(Options)}
        return Options(
            zone=zone, **{name: value for name, value in self.cleaned_data.items() if name in names}
        )

    def offer(self, name: str, choices: Sequence[str]) -> None:
        """Turn a text field into a choice between the answers that the reader has found."""
        if choices and name in ("column", "meter_column"):
            worded = METER_ANSWERS if name == "meter_column" else {}
            answers = [(choice, worded.get(choice, choice)) for choice in choices]
            self.fields[name].widget = forms.Select(choices=[("", "–"), *answers])


class WallClockField(forms.DateTimeField):
    """Gives a time without an offset as it was typed, since the clock shows some times twice."""

    widget = forms.DateTimeInput({"type": "datetime-local", "step": 900}, "%Y-%m-%dT%H:%M")

    def to_python(self, value: Any) -> datetime | None:
        with timezone.override(UTC):
            typed = super().to_python(value)
        has_offset = re.search(r":\d\d(\.\d+)? ?(Z|[+-][\d:]+)$", str(value).strip())
        if typed is None or has_offset:
            return typed
        return typed.replace(tzinfo=None)


def _instants(typed: datetime | None) -> list[datetime]:
    """When Kosovo's clock showed this. Each has a fixed offset, so that they subtract as real times."""
    if typed is None:
        return []
    if typed.tzinfo:
        return [typed]
    local = typed.replace(tzinfo=ZoneInfo(KOSOVO_ZONE))
    first_offset = local.replace(fold=0).utcoffset() or timedelta()
    second_offset = local.replace(fold=1).utcoffset() or timedelta()
    if first_offset < second_offset:
        # The hour that spring skips.
        return []
    offsets = dict.fromkeys((first_offset, second_offset))
    return [typed.replace(tzinfo=timezone.get_fixed_timezone(offset)) for offset in offsets]


def _run_field() -> forms.ChoiceField:
    label = _("Summer or winter time")
    choices = [
        ("first", _("The first time, on summer time")),
        ("second", _("The second time, on winter time")),
    ]
    return forms.ChoiceField(label=label, choices=choices, widget=forms.RadioSelect, required=False)


class EditForm(ReasonForm):
    """An edit of one meter's readings.

    `start_run` and `end_run` show only beside a time in the hour that autumn repeats.
    """

    ACTIONS = {
        "exclude": _("Exclude: treat the readings as missing"),
        "replace": _("Replace them with the values below"),
        "scale": _("Multiply them by the factor below"),
    }
    start = WallClockField(label=_("From"))
    start_run = _run_field()
    end = WallClockField(label=_("To"), help_text=_("In Kosovo time."))
    end_run = _run_field()
    action = forms.ChoiceField(
        label=_("Action"), choices=ACTIONS.items(), initial="exclude", widget=forms.RadioSelect
    )
    values = forms.CharField(
        label=_("Values (kWh)"),
        required=False,
        widget=forms.Textarea({"rows": 2}),
        help_text=_("One for all intervals, or one for each, with spaces or line breaks between them."),
    )
    factor = FloatField(label=_("Factor"), required=False, min_value=0, max_value=100_000)
    # The revision of the readings when the page was opened.
    seen_as_of = forms.IntegerField(required=False, min_value=0, max_value=2**62, widget=forms.HiddenInput)
    may_repeat = forms.BooleanField(label=_("Multiply them again"), required=False, widget=forms.HiddenInput)
    field_order = ["start", "start_run", "end", "end_run", "action", "values", "factor", "reason"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._instants: dict[str, list[datetime]] = {}
        for name in ("start", "end"):
            with suppress(forms.ValidationError):
                self._instants[name] = _instants(self.fields[name].to_python(self[name].value()))
            if len(self._instants.get(name, ())) < 2:
                del self.fields[f"{name}_run"]

    def offer_repeat(self) -> None:
        self.fields["may_repeat"].widget = forms.CheckboxInput()

    def _settle(self, name: str) -> None:
        """Turn the typed start or end into one instant, or say why it is none."""
        instants = self._instants[name]
        run = self.cleaned_data.get(f"{name}_run")
        if not instants:
            self.add_error(name, _("The clock skipped this time when summer time began."))
        elif len(instants) > 1 and not run:
            self.add_error(f"{name}_run", _("The clock showed this time twice. Choose one."))
        else:
            self.cleaned_data[name] = instants[-1 if run == "second" else 0]

    def clean_values(self) -> list[float]:
        typed = self.cleaned_data["values"]
        if SPACED_THOUSAND.fullmatch(typed):
            message = _("This can be read in two ways. Write %(whole)s or %(decimal)s.")
            two_ways = {"whole": typed.replace(" ", ""), "decimal": typed.replace(" ", "; ")}
            raise forms.ValidationError(message % two_ways)

        energy = FloatField(min_value=0, max_value=LARGEST_KWH)
        values = []
        # A spreadsheet groups thousands with a no-break space, which therefore parts no values.
        for text in filter(None, re.split(r"[ \t\r\n;]+", typed)):
            try:
                values.append(energy.clean(text))
            except forms.ValidationError as error:
                if error.error_list[0].code == "ambiguous":
                    raise
                message = _("“%(value)s” is not an energy in kWh.")
                raise forms.ValidationError(message % {"value": text[:30]}) from error
        return values

    def clean(self) -> None:
        data = self.cleaned_data
        for name in {"start", "end"} & data.keys():
            self._settle(name)
        for action, name in (("replace", "values"), ("scale", "factor")):
            if name not in data:
                continue
            is_filled_in = data[name] not in (None, [])
            if is_filled_in != (data.get("action") == action):
                self.add_error(name, _("Fill this in for its action, and only then."))


class ReportForm(forms.Form):
    first_day = forms.DateField(label=_("First day"), widget=DateInput, validators=[within_years])
    last_day = forms.DateField(label=_("Last day"), widget=DateInput, validators=[within_years])

    def clean(self) -> None:
        if self.errors:
            return
        length = self.cleaned_data["last_day"] - self.cleaned_data["first_day"]
        if not 0 <= length.days <= 366:
            self.add_error("last_day", _("Choose a period of up to a year."))


class DaysQuery(forms.Form):
    """What the address of the board or a meter's page may choose."""

    day = forms.DateField(required=False, validators=[within_years])
    days = forms.IntegerField(min_value=1, max_value=366, required=False)
    channel = forms.TypedChoiceField(choices=[(int(c), c.name) for c in Channel], coerce=int, required=False)


def yesterday() -> date:
    return timezone.localdate() - timedelta(days=1)


# Names of 0.1.0
Period = DaysQuery
