"""Names that are stored in messages, and worded for whoever reads them."""

from collections.abc import Iterable

from clp.register.calc.groups import Group
from portal.text import Text, msg


def group_name(group: Group) -> Text:
    """A group's label, worded when it is shown."""
    if group.band and not group.activities:
        return msg("%(title)s, %(band)s", title=Text(group.name), band=group.band)
    return Text(group.name)


def listed(names: Iterable[Text]) -> Text:
    """Several names in one place of a message. Semicolons part them, because a name may hold a comma."""
    places = {f"name{number}": name for number, name in enumerate(names)}
    return Text("; ".join(f"%({place})s" for place in places), places)
