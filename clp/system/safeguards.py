"""The system load as an input, and the analyses that rest on it."""

from collections.abc import Iterator

from clp.series.calc import differ
from clp.system.models import LoadUpload
from clp.system.queries.load import last_upload_id, quarters_between
from portal.safeguards.sources import InputVersion, Scope, Source
from portal.text import Text, msg


class SystemLoadSource(Source):
    """Its version is `last_upload_id()`, which `system_load` takes as `as_of`."""

    name = "system_load"
    changed = msg("The system load has been added to, corrected or withdrawn.")

    def version(self, scope: Scope) -> int:
        return last_upload_id()

    def changes(self, since: InputVersion, scope: Scope) -> Iterator[Text]:
        if not LoadUpload.objects.filter(pk__gt=since).touching(scope.start, scope.end).exists():
            return
        # A file that repeats these days, or one that was withdrawn again, has changed nothing.
        if differ(quarters_between(scope.start, scope.end, since), quarters_between(scope.start, scope.end)):
            yield self.changed


SYSTEM_LOAD = SystemLoadSource()
