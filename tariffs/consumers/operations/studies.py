"""Clustering a year's meters. Workers condense the meters in parts, and one clusters the result."""

from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from django.db import transaction

from clp.clustering.calc import cluster, nearest_share, typical_weeks
from clp.metering.queries import latest_revision
from clp.register.queries import latest_version
from clp.weather.calc import normalise
from clp.weather.queries import Climate, climate_of
from portal.accounts.models import User
from portal.arrays import pack_arrays, unpack_arrays
from portal.audit.operations import record
from portal.calendar.calc import Hours
from portal.errors import InputError
from portal.jobs.models import Job
from portal.jobs.operations import enqueue
from portal.text import msg
from portal.version import code_version
from tariffs.consumers import events
from tariffs.consumers.calc.mixtures import Floats
from tariffs.consumers.calc.selection import NEAREST_SHARE
from tariffs.consumers.models import Cluster, Study
from tariffs.consumers.queries.readings import full_years, in_parts, least_coverage, metered_points, year_from

JOB = "consumers.cluster"
NO_WEATHER = msg("There is no temperature for this year, so the load is not normalised to normal weather.")


@transaction.atomic
def start_study(user: User, first_day: date, count: int) -> Job:
    """Queue the clustering of the year from `first_day` into `count` clusters, on the data as it is now."""
    hours = year_from(first_day)
    as_of = latest_revision()
    # A year without readings is refused now, while the user is still at the form.
    metered_points(hours, as_of)
    climate = climate_of(hours)
    return enqueue(
        JOB,
        msg("Cluster the meters of the year from %(day)s", day=first_day),
        user,
        first_day=first_day.isoformat(),
        count=count,
        readings_as_of=as_of,
        register_as_of=latest_version(),
        weather_as_of=climate.as_of if climate else None,
        least_coverage=least_coverage(),
    )


def _climate(hours: Hours, weather_as_of: int | None) -> Climate | None:
    if weather_as_of is None:
        return None
    return climate_of(hours, as_of=weather_as_of)


def in_normal_weather(kwh: Floats, hours: Hours, weather_as_of: int | None) -> Floats:
    """The load [meter, hour] as it would be in a normal year. Without temperatures it stays as it is."""
    climate = _climate(hours, weather_as_of)
    if not climate:
        return kwh
    return normalise(kwh, hours, climate.actual, climate.normal)


def _hours(job: Job) -> Hours:
    return year_from(date.fromisoformat(job.params["first_day"]))


def split(job: Job) -> list[dict[str, Any]]:
    return in_parts(metered_points(_hours(job), job.params["readings_as_of"]))


def condense(job: Job, part: dict[str, Any]) -> bytes:
    """Reduce one part's meters to their annual energy and a typical week for each month."""
    hours = _hours(job)
    params = job.params
    kwh = full_years(part["points"], hours, params["readings_as_of"], params["least_coverage"])
    if (is_full := ~np.isnan(kwh[:, 0])).any():
        kwh[is_full] = in_normal_weather(kwh[is_full], hours, params["weather_as_of"])
    weeks = typical_weeks(kwh, hours).astype(np.float32)
    return pack_arrays({"point_id": np.array(part["points"]), "annual_kwh": kwh.sum(axis=1), "weeks": weeks})


def finish(job: Job, results: Iterable[bytes]) -> str:
    """Cluster the condensed meters, store the study and return its address."""
    parts = [unpack_arrays(result) for result in results]
    params = dict(job.params)
    arrays = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    clustering = cluster(arrays.pop("weeks").astype(float), arrays["annual_kwh"], params.pop("count"))
    arrays |= {
        "cluster": clustering.labels,
        "is_outlier": clustering.is_outlier,
        "centres": clustering.centres,
    }
    arrays["is_near"] = nearest_share(clustering, NEAREST_SHARE)
    notes = [NO_WEATHER]
    if climate := _climate(_hours(job), params["weather_as_of"]):
        notes = [finding.message for finding in climate.findings]
    if left_out := int((clustering.labels < 0).sum()):
        notes.append(
            msg("Meters left out because they lack a full year of readings: %(count)s.", count=left_out)
        )
    names = _inherited_names(arrays["point_id"], clustering.labels)
    study = Study.objects.create(
        **params,
        meters=len(clustering.labels) - left_out,
        notes=notes,
        content=pack_arrays(arrays),
        code_version=code_version(),
        user=job.user,
    )
    Cluster.objects.bulk_create(
        Cluster(study=study, number=label + 1, name=names.get(label, "")) for label in range(clustering.count)
    )
    record(
        job.user, events.CLUSTERED, url=study.get_absolute_url(), meters=study.meters, count=clustering.count
    )
    return study.get_absolute_url()


def _inherited_names(point_ids: np.ndarray, labels: np.ndarray) -> dict[int, str]:
    """A cluster keeps the name that most of its meters had in the last study."""
    if not (last := Study.objects.first()):
        return {}
    last_arrays = unpack_arrays(last.content)
    name_by_label = {cluster.number - 1: cluster.name for cluster in last.clusters.all()}
    last_labels = pd.Series(last_arrays["cluster"], index=last_arrays["point_id"])
    last_names = last_labels.map(name_by_label).reindex(point_ids).fillna("")
    shares = last_names.groupby(labels).value_counts(normalize=True)
    return {label: name for (label, name), share in shares.items() if share > 0.5}


@transaction.atomic
def name_clusters(user: User, study: Study, names: Mapping[int, str]) -> None:
    """Name clusters, given by their numbers. Giving several clusters one name merges them."""
    clusters = {cluster.number: cluster for cluster in study.clusters.select_for_update()}
    if not names.keys() <= clusters.keys():
        raise InputError(msg("The study has no such cluster."))
    changed = {number: name for number, name in names.items() if clusters[number].name != name}
    for name in sorted(set(changed.values())):
        numbers = sorted(number for number in changed if changed[number] == name)
        study.clusters.filter(number__in=numbers).update(name=name)
        record(
            user, events.NAMED, url=study.get_absolute_url(), numbers=", ".join(map(str, numbers)), name=name
        )
