"""The readings, as something that a result rests on."""

from collections.abc import Iterator

from clp.metering.calc.spans import instant_of
from clp.metering.models import Revision
from clp.metering.queries.changes import changes_since
from clp.metering.queries.readings import latest_revision
from portal.calendar.calc import parse_zone
from portal.safeguards.sources import InputVersion, Scope, Source
from portal.text import Text, msg

WHAT_HAPPENED = {
    Revision.Kind.UPLOAD: msg("Readings were added or corrected"),
    Revision.Kind.EDIT: msg("Readings were edited"),
    Revision.Kind.EXCLUSION: msg("Readings were excluded"),
    Revision.Kind.WITHDRAWAL: msg("An upload or edit of readings was withdrawn"),
    Revision.Kind.HOLD: msg("Readings were held"),
    Revision.Kind.ACCEPTANCE: msg("Held readings were accepted"),
    Revision.Kind.CHECK: msg("A check changed which readings are held"),
}


class Readings(Source):
    """The version is a revision's number, which is also the `as_of` for reading them."""

    name = "readings"

    def version(self, scope: Scope) -> int:
        return latest_revision()

    def changes(self, since: InputVersion, scope: Scope) -> Iterator[Text]:
        zone = parse_zone(scope.zone)
        for change in changes_since(since, scope.point_ids, scope.start, scope.end):
            yield msg(
                "%(what)s, from %(first_day)s to %(last_day)s. Meters: %(count)s.",
                what=WHAT_HAPPENED[change.kind],
                first_day=instant_of(change.start_minute).astimezone(zone).date(),
                last_day=instant_of(change.end_minute - 1).astimezone(zone).date(),
                count=change.meter_count,
            )


READINGS = Readings()
