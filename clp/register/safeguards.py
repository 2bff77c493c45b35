"""The register and the rules of the groups, as inputs that can change under a result."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import replace

from clp.register import queries
from clp.register.queries.changes import points_altered
from portal.safeguards.sources import InputVersion, Scope, Source
from portal.text import Text, msg


class RegisterDetails(Source):
    """The dated details of the scope's points. The version is the register's.

    Name the `columns` that the result reads, out of `queries.DETAILS`, and a change to any other is ignored.
    """

    def __init__(self, columns: Sequence[str] = tuple(queries.DETAILS), name: str = "register") -> None:
        self.columns = list(columns)
        self.name = name

    def only(self, *columns: str) -> "RegisterDetails":
        return RegisterDetails(columns, self.name)

    def version(self, scope: Scope) -> int:
        return queries.latest_version()

    def changes(self, since: InputVersion, scope: Scope) -> Iterable[Text]:
        altered = points_altered(since, scope.first_day, scope.end_day, self.columns, scope.point_ids)
        if len(altered):
            yield msg("The register has changed. Metering points affected: %(count)s.", count=len(altered))


class GroupRules(Source):
    """What puts a customer into a group. A group's name does not."""

    name = "group-rules"
    changed = msg("The profile groups have changed.")

    def version(self, scope: Scope) -> str:
        deciding: list[object] = []
        last_groups = None
        for day in [scope.first_day, *queries.group_change_days(scope.first_day, scope.end_day)]:
            rules = queries.rules_on(day)
            nameless = sorted(
                (replace(group, name="") for group in rules.groups), key=lambda group: group.code
            )
            if nameless != last_groups:
                deciding += [
                    (day - scope.first_day).days,
                    nameless,
                    sorted(rules.activity_words.items()),
                    rules.smallest_sampled_kwh,
                ]
            last_groups = nameless
        return hashlib.sha256(repr(deciding).encode()).hexdigest()[:16]


REGISTER = RegisterDetails()
GROUP_RULES = GroupRules()
