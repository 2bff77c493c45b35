"""Names that are stored in messages, and worded for whoever reads them."""

from clp.register.calc.groups import Group
from portal.text import Text, msg


def group_name(group: Group) -> Text:
    """A group's label, worded when it is shown."""
    if group.band and not group.activities:
        return msg("%(title)s, %(band)s", title=Text(group.name), band=group.band)
    return Text(group.name)
