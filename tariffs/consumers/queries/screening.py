"""Whether a model, set beside those that are public already, would give away a few customers (Art. 14)."""

from collections.abc import Sequence

import numpy as np
from django.db import transaction
from django.db.models import Q, QuerySet

from clp.profiles.calc.differencing import Census, Mean, gives_away, linked
from portal.calendar.calc import Hours, add_months
from portal.db import lock_until_commit
from tariffs.consumers.calc.mixtures import Floats
from tariffs.consumers.calc.model import Model
from tariffs.consumers.models import Screening, TypeModel
from tariffs.consumers.queries.readings import full_years, in_parts, year_from

IS_PUBLIC = Q(approval__isnull=False) & (Q(screening__gives_away=False) | Q(exception__isnull=False))


def _models() -> QuerySet[TypeModel]:
    return TypeModel.objects.select_related("study").defer("study__content")


def _readings(stored: TypeModel, point_ids: Sequence[int], hours: Hours, *, reactive: bool) -> Floats:
    """[point, hour] as the model read them, on other `hours`. NaN for points and hours that it lacks."""
    study = stored.study
    study_hours = year_from(study.first_day)
    is_member = np.isin(point_ids, stored.point_ids)
    members = np.array(point_ids)[is_member].tolist()
    kwh = np.full((len(point_ids), len(study_hours) + 1), np.nan)
    if members:
        reading = (members, study_hours, study.readings_as_of, study.least_coverage)
        kwh[is_member, :-1] = full_years(*reading, reactive=reactive)
    # An hour outside its year has the index -1, which is the spare column.
    return kwh[:, study_hours.start_utc.get_indexer(hours.start_utc)]


def _channel_gives_away(models: Sequence[TypeModel], *, reactive: bool) -> bool:
    """The last of `models` is the new one. Every figure of a model weighs its customers equally."""
    hours = year_from(models[-1].study.first_day)
    census = Census(len(hours))
    customers = np.zeros((len(models), len(hours)))
    for part in in_parts(sorted({point_id for stored in models for point_id in stored.point_ids})):
        kwh = np.array([_readings(stored, part["points"], hours, reactive=reactive) for stored in models])
        customers += (~np.isnan(kwh)).sum(axis=1)
        for of_one_customer in kwh.swapaxes(0, 1):
            census.add([0] * len(models), of_one_customer)
    weights = (customers > 0) / np.maximum(customers, 1)
    *known, new = [Mean(number, model_weights[None]) for number, model_weights in enumerate(weights)]
    return bool(gives_away(census, known, new, models[-1].least_customers).any())


def _has_reactive(stored: TypeModel) -> bool:
    return Model.from_bytes(bytes(stored.content)).reactive is not None


def _gives_away_beside(stored: TypeModel, others: Sequence[TypeModel]) -> bool:
    others = linked(stored.point_ids, {other: other.point_ids for other in others})
    if not others:
        return False
    if _channel_gives_away([*others, stored], reactive=False):
        return True
    if not _has_reactive(stored):
        return False
    with_reactive = [other for other in others if _has_reactive(other)]
    return bool(with_reactive) and _channel_gives_away([*with_reactive, stored], reactive=True)


def would_give_away(stored: TypeModel) -> bool:
    """Whether the model gives away a few customers, set beside models that were approved before it.

    Models of any type consumer count, if they share some of its months.
    """
    first_day = stored.study.first_day
    earlier = _models().filter(
        screening__isnull=False,
        study__first_day__gt=add_months(first_day, -12),
        study__first_day__lt=add_months(first_day, 12),
    )
    public = list(earlier.filter(IS_PUBLIC))
    # One that is withheld today may get an exception tomorrow.
    approved = list(earlier)
    return _gives_away_beside(stored, public) or (
        len(approved) > len(public) and _gives_away_beside(stored, approved)
    )


def screen_approved() -> None:
    """Screen each approved model that is not screened yet: a new one, and once those of release 0.1.0."""
    unscreened = _models().filter(approval__isnull=False, screening=None)
    if not unscreened.exists():
        return
    with transaction.atomic():
        lock_until_commit("type-consumer approvals")
        for stored in unscreened.order_by("approval__pk"):
            Screening.objects.create(model=stored, gives_away=would_give_away(stored))
