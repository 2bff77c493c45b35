"""Kosovo's tariff groups."""

from clp.register.calc.groups import TARIFF_GROUP_NAMES
from portal.text import Text

UNMETERED = 7
TIMED_METERS = (1, 2, 3, 4, 5)
GROUPS = TARIFF_GROUP_NAMES


def group_label(group: int) -> Text:
    return Text("%(number)s: %(name)s", {"number": group, "name": GROUPS[group]})


def group_choices() -> list[tuple[int, str]]:
    return [(group, str(group_label(group))) for group in GROUPS]
