"""What a clustering study and a type consumer's model rest on. A model goes through the gate."""

from collections.abc import Collection, Iterable

from django.urls import reverse

from clp.metering.safeguards import READINGS
from clp.register.safeguards import REGISTER
from clp.weather.safeguards import weather_reliance
from portal.calculations.calc import Finding
from portal.calendar.calc import add_months
from portal.safeguards.kinds import Recalculation, ResultKind, register
from portal.safeguards.queries import changes_under
from portal.safeguards.review import Difference, Overview
from portal.safeguards.sources import Reliance, Scope
from portal.text import Text, msg
from tariffs.consumers.models import Study, TypeModel
from tariffs.consumers.queries import approved_models, gate
from tariffs.consumers.queries.studies import FROM_REGISTER, clustered_points


def _reliances(study: Study, point_ids: Collection[int] | None) -> list[Reliance]:
    """The data under a study or a model.

    No `point_ids` stands for every meter: one that has since got readings would be clustered too.
    """
    end_day = add_months(study.first_day, 12)
    scope = Scope(study.first_day, end_day, point_ids)
    registered = Scope(study.first_day, end_day, clustered_points(study) if point_ids is None else point_ids)
    return [
        Reliance(READINGS, study.readings_as_of, scope),
        Reliance(REGISTER.only(*FROM_REGISTER), study.register_as_of, registered),
        weather_reliance(study.weather_as_of, study.created_at, scope),
    ]


def _cluster_again(study: Study) -> Recalculation:
    fields = {"first_day": study.first_day.isoformat(), "count": study.clusters.count()}
    return Recalculation(reverse("consumers:studies"), post=fields)


@register
class ClusteringKind(ResultKind[Study]):
    name = "clustering-study"
    model = Study

    def title(self, result: Study) -> Text:
        return msg("Clustering study %(number)s", number=result.pk)

    def rests_on(self, result: Study) -> Iterable[Reliance]:
        return _reliances(result, None)

    def recalculation(self, result: Study) -> Recalculation:
        return _cluster_again(result)


@register
class TypeModelKind(ResultKind[TypeModel]):
    name = "type-model"
    model = TypeModel
    always_needs_second_person = True

    def title(self, result: TypeModel) -> Text:
        return msg("Version %(version)s of “%(name)s”", version=result.version, name=Text(result.name))

    def rests_on(self, result: TypeModel) -> Iterable[Reliance]:
        return _reliances(result.study, result.point_ids)

    def recalculation(self, result: TypeModel) -> Recalculation:
        """A model takes its readings from the newest study, so that comes first if it is stale itself."""
        newest = Study.objects.latest("pk")
        if changes_under(newest):
            return _cluster_again(newest)
        return Recalculation(reverse("consumers:build", args=[result.consumer_id]), post={})

    def findings(self, result: TypeModel) -> Iterable[Finding]:
        return gate.findings_on(result)

    def overview(self, result: TypeModel) -> Overview:
        return gate.overview_of(result)

    def is_released(self, result: TypeModel) -> bool:
        return hasattr(result, "approval")

    def in_force(self) -> Iterable[TypeModel]:
        return approved_models()

    def difference(self, result: TypeModel) -> Difference:
        return gate.difference_today(result)
