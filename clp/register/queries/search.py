"""Finding and counting points for staff, quickly enough for a page however large the register is."""

import hashlib
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from django.core.cache import cache
from django.db.models import Exists, Max, OuterRef, Q, QuerySet
from numpy.typing import NDArray

from clp.register.calc.groups import OTHER, Rules
from clp.register.models import Details, Device, Point, void_versions
from clp.register.queries.standing import standing
from clp.register.queries.state import latest_version, rules_on
from portal.bulk import fetch_rows

SERIAL_MATCHES = 1000
WORDS_LISTED = 50
KEPT_S = 86_400
FLAGS = ("lacking", "unassigned", "metered", "without_energy")
PLACES_KEY = "register:places-by-code"


@dataclass(frozen=True)
class Overview:
    """The register's counts on a day. `lists` has the sorted ids of the points with each of FLAGS."""

    points: int
    by_group: dict[str, int]
    unassigned_words: list[tuple[str, int]]
    lists: dict[str, NDArray[np.int64]]


def points_on(day: date) -> pd.DataFrame:
    """Every point's state on a day, with the columns that `standing` describes."""
    return standing(rules_on(day), day, latest_version())


def _count(points: pd.DataFrame, rules: Rules) -> Overview:
    word_counts = points.loc[points["unassigned"], "activity"].value_counts().head(WORDS_LISTED)
    return Overview(
        points=len(points),
        by_group=points["group"].value_counts().to_dict(),
        unassigned_words=[
            (word, count) for word, count in word_counts.items() if count and rules.activity_of(word) == OTHER
        ],
        lists={flag: points.loc[points[flag], "point_id"].to_numpy() for flag in FLAGS},
    )


def overview(day: date) -> Overview:
    """How many points each group has on a day, and which points need attention."""
    rules = rules_on(day)
    version = latest_version()
    key = "register:overview:" + hashlib.sha256(f"{day} {version} {rules}".encode()).hexdigest()
    counts = cache.get(key)
    if counts is None:
        counts = _count(standing(rules, day, version), rules)
        cache.set(key, counts, KEPT_S)
    return counts


def ids_in_group(code: str, day: date) -> NDArray[np.int64]:
    """The sorted ids of a group's points on a day."""
    points = points_on(day)
    return points.loc[points["group"] == code, "point_id"].to_numpy()


def _ids_of(points: QuerySet[Point]) -> NDArray[np.int64]:
    """In the queryset's order. As one packed value they arrive several times as fast as in rows."""
    query, params = points.values("id").query.sql_with_params()
    [(packed,)] = fetch_rows(f"SELECT string_agg(int8send(id), '') FROM ({query}) AS listed", params)
    return np.frombuffer(packed or b"", ">i8").astype(np.int64)


def places_by_code(point_ids: NDArray[np.int64]) -> NDArray[np.int32]:
    """Each point's place in the order of all codes, by which a frame of ids can be sorted."""
    last_id = Point.objects.aggregate(last=Max("pk"))["last"] or 0
    place_by_id = cache.get(PLACES_KEY)
    if place_by_id is None or len(place_by_id) <= last_id:
        ids_in_order = _ids_of(Point.objects.order_by("code"))
        place_by_id = np.zeros(ids_in_order.max(initial=0) + 1, np.int32)
        place_by_id[ids_in_order] = np.arange(len(ids_in_order))
        cache.set(PLACES_KEY, place_by_id, KEPT_S)
    return place_by_id[point_ids.astype(np.int64)]


def forget_places() -> None:
    """For an erasure, which is the only thing that changes a point's code."""
    cache.delete(PLACES_KEY)


def _starts_with(field: str, text: str) -> Q:
    # Ignoring case altogether would keep the database from using its index.
    return Q((f"{field}__startswith", text)) | Q((f"{field}__startswith", text.upper()))


def _has_code_or_serial(text: str) -> Q:
    devices = Device.objects.standing().filter(_starts_with("serial", text))
    with_serial = list(devices.values_list("point", flat=True)[:SERIAL_MATCHES])
    return _starts_with("code", text) | Q(pk__in=with_serial)


def ids_matching(text: str, *, with_serials: bool = True) -> NDArray[np.int64]:
    """The ids of the points that `matching` finds, and of such points whose upload was withdrawn."""
    return _ids_of(
        Point.objects.filter(_has_code_or_serial(text) if with_serials else _starts_with("code", text))
    )


def matching(search: str) -> QuerySet[Point]:
    """The points in the register whose code or serial starts with the text, as typed or in capitals."""
    points = Point.objects.order_by("code")
    if void_versions():
        points = points.filter(Exists(Details.objects.standing().filter(point=OuterRef("pk"))))
    return points.filter(_has_code_or_serial(search)) if search else points
