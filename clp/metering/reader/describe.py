"""Words for the preview: how a part was read."""

from clp.metering.calc.spans import Channel
from clp.metering.reader.layout import Layout
from clp.metering.reader.parts import Part
from clp.metering.reader.report import Understood
from clp.metering.reader.timecolumns import GIVEN_DATE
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
    return _as_is(", ".join(names[:5]) + (", …" if len(names) > 5 else "") or "–")


def layout_items(layout: Layout, encoding: str | None) -> list[tuple[Text, Text]]:
    head, first = layout.head, layout.values[0]
    if first.slots:
        form = msg("A row per meter and day")
    elif len({values.meter for values in layout.values}) > 1:
        form = msg("A column per meter")
    else:
        form = (
            msg("A column per day") if len({v.date for v in layout.values}) > 1 else msg("A row per reading")
        )
    items = [(msg("Layout"), form)]
    if encoding:
        items.append((msg("Encoding"), _as_is(encoding)))
    if layout.meter_column is not None and head.kinds[layout.meter_column]:
        items.append((msg("Meter column"), _listed([head.name(layout.meter_column)])))
    times = [head.name(c) for c in layout.time.columns if c != GIVEN_DATE]
    return [*items, (msg("Time columns"), _listed(times))]


def understood(part: Part, has_offsets: bool, by_position: bool) -> Understood:
    items = list(part.items)
    if "" in part.first_rows and len(part.first_rows) == 1:
        items.append((msg("Meter"), _as_is(part.meter)))
    for channel, name in CHANNELS.items():
        if names := [used[1] for used in part.used if used[0] == channel]:
            items.append((name, _listed(names)))
    main = [used for used in part.used if used[0] == Channel.ACTIVE_IMPORT] or list(part.used)
    items.append((msg("Unit"), _listed([used[2] for used in main])))
    is_register = any(used[3] for used in main)
    items.append((msg("Values"), msg("Register readings") if is_register else msg("Interval values")))
    items.append((msg("Time zone"), msg("Given with each stamp") if has_offsets else _as_is(part.zone)))
    if by_position:
        stamps = msg("The file gives each interval")
    elif is_register:
        stamps = msg("When the register was read")
    else:
        stamps = msg("End of the interval") if part.side == "end" else msg("Start of the interval")
    items.append((msg("Stamps"), stamps))
    if part.order:
        items.append((msg("Date order"), msg("Month first") if part.order == "mdy" else msg("Day first")))
    return Understood(part.name, items)
