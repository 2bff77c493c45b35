"""Words for the preview: how a part was read."""

from clp.metering.calc.spans import Channel
from clp.metering.reader import titles
from clp.metering.reader.asking import ask_role
from clp.metering.reader.layout import Layout
from clp.metering.reader.mapping import CHANNEL_ROLES, subject_of
from clp.metering.reader.options import Question
from clp.metering.reader.parts import Part
from clp.metering.reader.report import Understood
from clp.metering.reader.timecolumns import GIVEN_DATE
from clp.metering.reader.unknown import passed_over
from portal.tables.cells import shown
from portal.text import Text, msg

CHANNELS = {
    Channel.ACTIVE_IMPORT: msg("Active import"),
    Channel.ACTIVE_EXPORT: msg("Active export"),
    Channel.REACTIVE_IMPORT: msg("Reactive import"),
    Channel.REACTIVE_EXPORT: msg("Reactive export"),
}


def _as_is(text: str) -> Text:
    return Text("%(text)s", {"text": text})


def _listed(names: list[str]) -> Text:
    names = list(dict.fromkeys(filter(None, map(shown, names))))
    if len(names) > 5:
        names = [*names[:5], "…"]
    return _as_is(", ".join(names) or "–")


def layout_items(layout: Layout, encoding: str | None) -> list[tuple[Text, Text]]:
    """The labels and values that say what shape a table has, and where its meters and times are."""
    head = layout.head
    first = layout.values[0]
    if first.slots:
        form = msg("A row per meter and day")
    elif len({values.meter for values in layout.values}) > 1:
        form = msg("A column per meter")
    elif len({values.date for values in layout.values}) > 1:
        form = msg("A column per day")
    else:
        form = msg("A row per reading")
    items = [(msg("Layout"), form)]
    if encoding:
        items.append((msg("Encoding"), _as_is(encoding)))
    if layout.meter_column is not None and head.kinds[layout.meter_column]:
        items.append((msg("Meter column"), _listed([head.name(layout.meter_column)])))
    times = [head.name(column) for column in layout.time.columns if column != GIVEN_DATE]
    return [*items, (msg("Time columns"), _listed(times))]


def note_layout(part: Part, layout: Layout, encoding: str | None) -> None:
    """What a user should know of how the columns were taken. What has no evidence counts as assumed."""
    head = layout.head
    options = part.options
    if encoding and encoding.startswith("Windows"):
        part.note(msg("The text was read as %(encoding)s.", encoding=encoding))
    if layout.meter_column is not None and not head.labels[layout.meter_column].has(*titles.OWNERS):
        name = shown(head.name(layout.meter_column))
        part.note(msg("The column “%(name)s” was taken for the meter.", name=name))
    unread = set(layout.spare) - layout.explained - {layout.serial}
    part.has_unread_columns = any(
        head.kinds[column] and not head.labels[column].is_measure for column in unread
    )
    if layout.unused:
        columns = ", ".join(map(shown, layout.unused[:30]))
        part.note(msg("These columns were not used: %(columns)s.", columns=columns))
    for column in passed_over(layout, options):
        note = msg(
            "The column “%(name)s” is not understood, and was left out.", name=shown(head.name(column))
        )
        part.assume(note, ask_role(head, column, part.name))
    if len({values.meter for values in layout.values}) > 1:
        part.note(msg("Each column was read as a meter."))
        return

    first = layout.values[0]
    if first.label.has_direction or first.label.has("reactive") or layout.describing or options.column:
        return
    imports = [values for values in layout.values if values.label.channel == first.label.channel]
    places = [column for values in imports for column in values.columns if column is not None]
    places = [column for column in places if column < len(head.headers)]
    if len(places) == 1:
        subject = subject_of(places[0], head.headers)
    else:
        subject = ",".join(f"#{column + 1}" for column in places)
    question = msg(
        "Nothing shows whether “%(name)s” is taken from the grid or fed into it. Choose one.",
        name=shown(first.name),
    )
    direction = Question(part.name, question, "map", [f"{subject}={role}" for role in CHANNEL_ROLES])
    if any(map(titles.speaks_of_export, head.titles)):
        note = msg("“Export” in its title was taken to mean the file, not energy fed into the grid.")
        part.assume(note, direction)
    elif first.label.rest and not (first.meter or first.slots or first.date):
        part.assume(msg("“%(name)s” was taken for the active import.", name=shown(first.name)), direction)


def understood(part: Part, has_offsets: bool, by_position: bool) -> Understood:
    """All that the preview says of how one part was read."""
    items = list(part.items)
    if "" in part.first_rows and len(part.first_rows) == 1:
        items.append((msg("Meter"), _as_is(part.meter)))
    for channel, name in CHANNELS.items():
        if names := [used.name for used in part.used if used.channel == channel]:
            items.append((name, _listed(names)))
    main = [used for used in part.used if used.channel == Channel.ACTIVE_IMPORT] or list(part.used)
    items.append((msg("Unit"), _listed([used.unit for used in main])))
    is_register = any(used.is_register for used in main)
    items.append((msg("Values"), msg("Register readings") if is_register else msg("Interval values")))
    clock = Text("%(zone)s", {"zone": part.zone})
    items.append((msg("Time zone"), msg("Given with each stamp") if has_offsets else clock))
    if by_position:
        stamps = msg("The file gives each interval")
    elif is_register:
        stamps = msg("When the register was read")
    elif part.side == "end":
        stamps = msg("End of the interval")
    else:
        stamps = msg("Start of the interval")
    items.append((msg("Stamps"), stamps))
    if part.order:
        items.append((msg("Date order"), msg("Month first") if part.order == "mdy" else msg("Day first")))
    return Understood(part.name, items, part.has_unread_columns)
