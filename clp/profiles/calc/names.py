"""Names that are stored in messages, and worded for whoever reads them."""

from collections.abc import Iterable, Mapping

from clp.register.calc.groups import ACTIVITIES, Group, group_name
from portal.text import Text, msg

__all__ = ["USUAL_VALUES", "group_name", "listed", "name_of", "value_name"]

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


def name_of(code: str, groups: Mapping[str, Group]) -> Text | str:
    """The name of the group with this code. Of a group that is no longer known, only the code is left."""
    return group_name(groups[code]) if code in groups else code


def listed(names: Iterable[Text | str]) -> Text:
    """Several names in one place of a message. Semicolons part them, because a name may hold a comma."""
    places = {f"name{number}": name for number, name in enumerate(names)}
    return Text("; ".join(f"%({place})s" for place in places), places)


def value_name(value: str) -> str:
    """A value of a register's column, for a reader. An unusual word stays as it is."""
    return str(USUAL_VALUES.get(value, value))
