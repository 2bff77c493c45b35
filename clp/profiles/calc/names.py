"""Names that are stored in messages, and worded for whoever reads them."""

from collections.abc import Iterable

from clp.register.calc.groups import ACTIVITIES, Group
from portal.text import Text, msg

USUAL_VALUES = ACTIVITIES | {
    "": msg("Unknown"),
    "yes": msg("Yes"),
    "True": msg("Yes"),
    "no": msg("No"),
    "False": msg("No"),
    "other": msg("Other"),
    "urban": msg("Urban"),
    "rural": msg("Rural"),
    "one-rate": msg("One rate"),
    "two-rate": msg("Two rates"),
    "interval": msg("Interval meter"),
    "none": msg("No meter"),
    "single-phase": msg("Single phase"),
    "three-phase": msg("Three phases"),
}


def group_name(group: Group) -> Text:
    """A group's label, worded when it is shown."""
    if group.band and not group.activities:
        return msg("%(title)s, %(band)s", title=Text(group.name), band=group.band)
    return Text(group.name)


def listed(names: Iterable[Text]) -> Text:
    """Several names in one place of a message. Semicolons part them, because a name may hold a comma."""
    places = {f"name{number}": name for number, name in enumerate(names)}
    return Text("; ".join(f"%({place})s" for place in places), places)


def value_name(value: str) -> str:
    """A value of a register's column, for a reader. An unusual word stays as it is."""
    return str(USUAL_VALUES.get(value, value))
