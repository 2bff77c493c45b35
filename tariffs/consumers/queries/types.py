from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from django.db.models import QuerySet
from numpy.typing import NDArray

from portal.accounts.access import STAFF
from portal.memo import once_a_page
from tariffs.consumers.calc.model import Model
from tariffs.consumers.calc.selection import Definition, SelectionStep, select
from tariffs.consumers.calc.windows import Window
from tariffs.consumers.models import Cluster, PeakWindow, TypeConsumer, TypeModel
from tariffs.consumers.queries.readings import privacy_limits
from tariffs.consumers.queries.screening import IS_PUBLIC, screen_approved

MOST_WINDOWS = 16


def models_for(user: Any = None) -> QuerySet[TypeModel]:
    """Staff see all. Others see those approved that pass their screening and today's privacy limits."""
    once_a_page("screened type consumers", screen_approved)
    models = TypeModel.objects.select_related("study", "approval", "screening", "exception").defer(
        "study__content"
    )
    if getattr(user, "role", None) in STAFF:
        return models
    limits = privacy_limits()
    return models.filter(
        IS_PUBLIC,
        least_customers__gte=limits.least_customers,
        largest_share__lte=limits.largest_share_pct / 100,
    )


def newest(models: QuerySet[TypeModel]) -> list[TypeModel]:
    """The newest of these models for each type consumer, by tariff group and energy."""
    newest_versions = models.order_by("consumer_id", "-pk").distinct("consumer_id")
    return sorted(newest_versions, key=lambda model: (model.tariff_group, model.annual_kwh, model.pk))


def approved_models() -> list[TypeModel]:
    """The newest approved model of each type consumer in use."""
    return newest(models_for().filter(consumer__in_use=True))


def awaiting_approval() -> list[TypeModel]:
    latest = newest(TypeModel.objects.filter(consumer__in_use=True).select_related("approval"))
    return [model for model in latest if not hasattr(model, "approval")]


def model_of(stored: TypeModel) -> Model:
    return _model(stored.pk, stored.created_at)


@lru_cache(maxsize=32)
def _model(pk: int, created_at: Any) -> Model:
    return Model.from_bytes(bytes(TypeModel.objects.values_list("content", flat=True).get(pk=pk)))


def set_of(
    consumer: TypeConsumer, members: pd.DataFrame, clusters: list[Cluster]
) -> tuple[NDArray[np.bool_], list[SelectionStep]]:
    """Which of a study's members are in a type consumer's set, and how many each test removed."""
    labels = [cluster.number - 1 for cluster in clusters if cluster.name in consumer.segments]
    if consumer.segments and not labels:
        # Segments that the study does not have must match nobody, not everybody.
        labels = [len(clusters)]
    definition = Definition(
        tariff_group=consumer.tariff_group,
        annual_kwh=consumer.annual_kwh,
        clusters=labels,
        activities=consumer.activities,
        electric_heating=consumer.electric_heating,
        fuse=consumer.fuse,
    )
    return select(members, definition)


def peak_windows() -> list[Window]:
    """The windows in which tariffs have most recently measured demand."""
    return [Window.parse(row.definition) for row in PeakWindow.objects.order_by("-used_at")[:MOST_WINDOWS]]
