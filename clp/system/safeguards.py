"""The system load as an input, and the analyses that rest on it."""

from collections.abc import Iterable, Iterator

from clp.profiles.safeguards import on_a_current_build, reliances_of_build
from clp.series.calc import differ
from clp.system.models import Analysis, LoadUpload
from clp.system.queries.load import last_upload_id, quarters_between
from clp.weather.safeguards import weather_reliance
from portal.safeguards.kinds import Recalculation, ResultKind, register
from portal.safeguards.sources import InputVersion, Reliance, Scope, Source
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


def reliances_of_analysis(analysis: Analysis) -> list[Reliance]:
    hours = analysis.build.hours
    scope = Scope(hours.first_day, hours.end_day, zone=hours.zone)
    return [
        *reliances_of_build(analysis.build),
        Reliance(SYSTEM_LOAD, analysis.inputs["system_load_as_of"], scope),
        weather_reliance(analysis.inputs.get("weather_as_of"), analysis.calculation.created_at, scope),
    ]


@register
class AnalysisKind(ResultKind[Analysis]):
    name = "system-analysis"
    model = Analysis

    def title(self, result: Analysis) -> Text:
        return msg("System analysis of %(cycle)s", cycle=result.build.cycle.name)

    def rests_on(self, result: Analysis) -> Iterable[Reliance]:
        return reliances_of_analysis(result)

    def recalculation(self, result: Analysis) -> Recalculation:
        return on_a_current_build(result.build, "system:analyse")
