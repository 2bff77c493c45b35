"""Kosovo's tariff groups."""

from portal.text import Text, msg

UNMETERED = 7
TIMED_METERS = (1, 2, 3, 4, 5)
GROUPS = {
    1: msg("35 kV"),
    2: msg("10 or 20 kV"),
    3: msg("0.4 kV, with reactive power"),
    4: msg("0.4 kV, commercial"),
    5: msg("Households, two rates"),
    6: msg("Households, one rate"),
    7: msg("Households without a meter"),
    8: msg("Public lighting"),
}


def group_label(group: int) -> Text:
    return Text("%(number)s: %(name)s", {"number": group, "name": GROUPS[group]})


def group_choices() -> list[tuple[int, str]]:
    return [(group, str(group_label(group))) for group in GROUPS]
