"""The inputs that can change under a result, and the one way to ask whether they have."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from portal.calendar.calc import KOSOVO_ZONE, local_midnight
from portal.calendar.models import Calendar
from portal.calendar.queries import holidays_of
from portal.parameters.models import Parameter
from portal.parameters.queries import values_on
from portal.text import Text, msg

# A source's version, as JSON: a revision number, a digest, or the few values themselves.
InputVersion = Any


@dataclass(frozen=True)
class Scope:
    """The days and metering points that a result covers. `end_day` is the day after its last.

    `point_ids` is None for all points.
    """

    first_day: date
    end_day: date
    point_ids: Collection[int] | None = None
    zone: str = KOSOVO_ZONE

    @property
    def start(self) -> datetime:
        return local_midnight(self.first_day, self.zone)

    @property
    def end(self) -> datetime:
        return local_midnight(self.end_day, self.zone)


class Source:
    """A kind of input. `name` is the key under which a result records its version.

    A small source gives its values as the version, and needs only `version` and `changed`.
    A large one gives a revision number, and overrides `changes` to see what later revisions touch.
    """

    name: str
    changed: Text

    def version(self, scope: Scope) -> InputVersion:
        """What a result made now should record. It must read the same after a trip through JSON."""
        raise NotImplementedError

    def changes(self, since: InputVersion, scope: Scope) -> Iterable[Text]:
        """What has happened within the scope since that version, in words for staff."""
        if self.version(scope) != since:
            yield self.changed


@dataclass(frozen=True)
class Reliance:
    """A result rests on this version of a source, within this scope."""

    source: Source
    version: InputVersion
    scope: Scope


def versions_now(sources: Iterable[Source], scope: Scope) -> dict[str, InputVersion]:
    """What a new result records. Take it before reading the inputs, so that a late change is noticed."""
    return {source.name: source.version(scope) for source in sources}


def reliances_of(
    sources: Iterable[Source], recorded: Mapping[str, InputVersion], scope: Scope
) -> list[Reliance]:
    """Pair sources with what `versions_now` gave. A source that was not recorded is left out."""
    return [Reliance(source, recorded[source.name], scope) for source in sources if source.name in recorded]


def changes_in(reliances: Iterable[Reliance]) -> list[Text]:
    """Everything that has changed under a result. It is current if there is nothing."""
    changes: list[Text] = []
    for reliance in reliances:
        for change in reliance.source.changes(reliance.version, reliance.scope):
            if change not in changes:
                changes.append(change)
    return changes


class ParameterValues(Source):
    """Some dated parameters, as they hold on the scope's first day."""

    def __init__(self, parameters: Sequence[Parameter], name: str = "parameters") -> None:
        self.parameters = parameters
        self.name = name

    def version(self, scope: Scope) -> dict[str, float | None]:
        values = values_on(self.parameters, scope.first_day)
        return {key: None if value is None else float(value) for key, value in values.items()}

    def changes(self, since: InputVersion, scope: Scope) -> Iterable[Text]:
        current = self.version(scope)
        for parameter in self.parameters:
            if parameter.key in since and since[parameter.key] != current[parameter.key]:
                yield msg("The parameter “%(name)s” has changed.", name=parameter.label)


class DaysOff(Source):
    """The holidays within the scope. Without a calendar, they are Kosovo's."""

    name = "holidays"
    changed = msg("The holiday calendar has changed.")

    def __init__(self, calendar: Calendar | None = None) -> None:
        self.calendar = calendar

    def version(self, scope: Scope) -> list[str]:
        days = holidays_of(self.calendar).days
        return sorted(day.isoformat() for day in days if scope.first_day <= day < scope.end_day)
