"""Publications as an input to settlement, and the builds and publications that rest on readings."""

from collections.abc import Iterator

from clp.profiles.models import Publication
from clp.profiles.queries.publications import latest_publication
from portal.safeguards.sources import InputVersion, Scope, Source
from portal.text import Text, msg


class Publications(Source):
    """Its version is the number of the latest publication, or 0 before the first."""

    name = "publications"

    def version(self, scope: Scope) -> int:
        latest = latest_publication()
        return latest.number if latest else 0

    def changes(self, since: InputVersion, scope: Scope) -> Iterator[Text]:
        # No version starts before an earlier one, so the latest to start in time holds on the last day.
        later = Publication.objects.filter(number__gt=since or 0, in_force_from__lt=scope.end_day)
        if newest := later.defer("manifest").order_by("-number").first():
            yield msg(
                "Version %(number)s of the profiles has been published, in force from %(day)s.",
                number=newest.number,
                day=newest.in_force_from,
            )


PUBLICATIONS = Publications()
