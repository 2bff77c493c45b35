"""Kosovo's tariff groups."""

from clp.register.calc.groups import TARIFF_GROUP_NAMES
from portal.text import Text, msg

# With a two-rate meter, and with a one-rate meter.
HOUSEHOLDS = (5, 6)
UNMETERED = 7
# Customers on the transmission grid are not in the DSO's register, so their quantities are typed.
TRANSMISSION_CONNECTED = 9
TIMED_METERS = (1, 2, 3, 4, 5, TRANSMISSION_CONNECTED)
GROUPS = TARIFF_GROUP_NAMES | {TRANSMISSION_CONNECTED: msg("220 kV")}


def group_label(group: int) -> Text:
    return Text("%(number)s: %(name)s", {"number": group, "name": GROUPS[group]})


def group_choices() -> list[tuple[int, str]]:
    return [(group, str(group_label(group))) for group in GROUPS]
