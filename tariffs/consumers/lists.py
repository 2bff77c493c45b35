"""The lists of type consumers and of clustering studies."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import pandas as pd
from django.db.models import Count, QuerySet
from django.template.loader import render_to_string
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from portal.lists import columns, filters
from portal.lists.columns import with_badge
from portal.lists.records import RecordList
from portal.templatetags.portal import num, status
from portal.text import msg
from tariffs.consumers.models import Study, TypeConsumer, group_choices
from tariffs.consumers.queries import privacy_limits
from tariffs.consumers.queries.studies import members_of
from tariffs.consumers.queries.types import models_for, newest, set_of


class TypeConsumerTable(columns.ListTable):
    name = columns.TextColumn(_("Type consumer"))
    in_use = columns.YesNoColumn(visible=False)
    tariff_group = columns.ChoiceColumn(_("Tariff group"), keeps_order=True)
    annual_kwh = columns.NumberColumn(_("kWh a year"))
    fuse = columns.TextColumn(_("Fuse"))
    meter_count = columns.NumberColumn(_("Meters in the set"))
    model_version = columns.NumberColumn(_("Newest model"), attrs={})

    def render_name(self, record: dict[str, Any], value: str) -> str:
        name = columns.link(value, record["consumer"].get_absolute_url())
        return name if record["in_use"] else with_badge(name, _("Not in use"))

    def render_meter_count(self, value: int) -> str:
        if value < self.record_list.least_meters:
            return format_html("{} {}", status(_("Too few"), "warn"), num(value))
        return num(value)

    def render_model_version(self, record: dict[str, Any]) -> str:
        model = record["model"]
        version = columns.link(_("Version %(number)s") % {"number": model.version}, model.get_absolute_url())
        return format_html("{} {}", version, render_to_string("consumers/_state.html", {"model": model}))


class TypeConsumerFilters(filters.ListFilters):
    q = filters.SearchFilter("name", "fuse")
    tariff_group = filters.ChoiceFilter(_("Tariff group"))


class TypeConsumerList(RecordList):
    """Type consumers, each with the size of its set of meters in the newest study, and its newest model."""

    name = "type-consumers"
    title = msg("Type consumers")
    table_class = TypeConsumerTable
    filters_class = TypeConsumerFilters

    @cached_property
    def study(self) -> Study | None:
        return Study.objects.first()

    @cached_property
    def least_meters(self) -> int:
        return privacy_limits().least_customers

    @cached_property
    def choices(self) -> Mapping[str, Mapping[Any, Any]]:
        return {"tariff_group": dict(group_choices())}

    def _meter_counts(self, consumers: list[TypeConsumer]) -> list[int | None]:
        if not self.study:
            return [None for _consumer in consumers]
        members = members_of(self.study)
        clusters = list(self.study.clusters.all())
        sets = (set_of(consumer, members, clusters) for consumer in consumers)
        return [int(is_member.sum()) for is_member, _steps in sets]

    def records(self) -> pd.DataFrame:
        consumers = list(TypeConsumer.objects.all())
        model_by_consumer = {model.consumer_id: model for model in newest(models_for(self.user))}
        models = [model_by_consumer.get(consumer.pk) for consumer in consumers]
        return pd.DataFrame(
            {
                "consumer": consumers,
                "name": [str(consumer) for consumer in consumers],
                "in_use": [consumer.in_use for consumer in consumers],
                "tariff_group": [consumer.tariff_group for consumer in consumers],
                "annual_kwh": [consumer.annual_kwh for consumer in consumers],
                "fuse": [consumer.fuse for consumer in consumers],
                "meter_count": self._meter_counts(consumers),
                "model": models,
                "model_version": [model and model.version for model in models],
            }
        )


class StudyTable(columns.ListTable):
    study = columns.NumberColumn(_("Study"), accessor="pk", linkify=True, attrs={})
    first_day = columns.DayColumn(_("Measured year starts"))
    meters = columns.NumberColumn(_("Meters"))
    cluster_count = columns.NumberColumn(_("Clusters"))
    created_at = columns.MomentColumn(_("Made"))

    def render_study(self, value: int) -> str:
        return _("Clustering study %(number)s") % {"number": value}


class StudyFilters(filters.ListFilters):
    since = filters.SinceFilter("created_at")
    until = filters.UntilFilter("created_at")


class StudyList(RecordList):
    name = "clustering-studies"
    title = msg("Clusters")
    table_class = StudyTable
    filters_class = StudyFilters
    sorted_by = "-study"

    def records(self) -> QuerySet:
        return Study.objects.annotate(cluster_count=Count("clusters"))
