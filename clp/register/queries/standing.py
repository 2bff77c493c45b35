"""Every point's state on a day, as one small frame that is kept in the cache.

Working it out for a national register takes seconds. So that is done rarely, and the points that have changed
since are laid over what is kept.
"""

import hashlib
from datetime import date
from typing import NamedTuple

import pandas as pd
from django.core.cache import cache
from django.db.models import Q
from pandas.api.types import union_categoricals

from clp.register.calc.groups import UNMETERED_HOUSEHOLDS, Rules
from clp.register.calc.history import state_on
from clp.register.models import Details, void_versions
from clp.register.queries.state import history

KEPT_S = 7 * 86_400
MOST_CHANGED_POINTS = 20_000
NUMBERS_AND_FLAGS = ["tariff_group", "annual_kwh", "interval_meter", "electric_heating"]
TEXTS = ["activity", "district", "supplier", "status"]


class KeptStanding(NamedTuple):
    """What the cache holds: the frame of `standing` on a day, as of a version of the register."""

    day: date
    version: int
    points: pd.DataFrame


def _work_out(rules: Rules, day: date, version: int, point_ids: list[int] | None = None) -> pd.DataFrame:
    rows = history(version, point_ids, [*NUMBERS_AND_FLAGS, *TEXTS])
    state = rules.assign(state_on(rows, day, "point_id", with_later=True))
    has_meter = state["interval_meter"].fillna(False).astype(bool)
    lacks_energy = state["annual_kwh"].isna()
    points = state[["point_id", "group", "annual_kwh"]].assign(
        tariff_group=state["tariff_group"].astype("int8"),
        lacking=state["needs_interval_meter"] & ~has_meter,
        unassigned=(state["group"] == "") & (state["tariff_group"] != UNMETERED_HOUSEHOLDS) & ~lacks_energy,
        metered=has_meter,
        without_energy=lacks_energy,
    )
    for name in TEXTS:
        points[name] = state[name].mask(state[name] == "").astype("category")
    return points.sort_values("point_id", kind="stable", ignore_index=True)


def _changed_points(kept: KeptStanding, day: date, version: int) -> list[int]:
    """The points whose state may differ from what is kept. One more than the most means too many."""
    earlier_day, later_day = sorted([kept.day, day])
    begins_between = Q(valid_from__gt=earlier_day, valid_from__lte=later_day)
    rows = Details.objects.filter(Q(version__gt=kept.version) | begins_between)
    return list(rows.values_list("point", flat=True)[: MOST_CHANGED_POINTS + 1])


def _laid_over(points: pd.DataFrame, changed: pd.DataFrame) -> pd.DataFrame:
    unchanged = points[~points["point_id"].isin(changed["point_id"])]
    merged = pd.concat([unchanged.drop(columns=TEXTS), changed.drop(columns=TEXTS)], ignore_index=True)
    for name in TEXTS:
        texts = union_categoricals([unchanged[name], changed[name]], sort_categories=True)
        merged[name] = texts.remove_unused_categories()
    return merged.sort_values("point_id", kind="stable", ignore_index=True)


def standing(rules: Rules, day: date, version: int) -> pd.DataFrame:
    """A row for each point, in the order of `point_id`.

    The other columns are `group`, `tariff_group`, `annual_kwh`, TEXTS (NA where blank), and the flags
    `metered`, `lacking` (an interval meter that Art. 3 requires), `unassigned` and `without_energy`.
    """
    # A withdrawal takes rows away, which cannot be laid over what is kept.
    basis = f"{rules} {void_versions(version)} {TEXTS}"
    key = f"register:standing:{hashlib.sha256(basis.encode()).hexdigest()}"
    kept: KeptStanding | None = cache.get(key)
    if kept is None or kept.version > version:
        points = _work_out(rules, day, version)
    elif (kept.day, kept.version) == (day, version):
        return kept.points
    else:
        changed_ids = _changed_points(kept, day, version)
        if len(changed_ids) > MOST_CHANGED_POINTS:
            points = _work_out(rules, day, version)
        elif changed_ids:
            points = _laid_over(kept.points, _work_out(rules, day, version, changed_ids))
        else:
            points = kept.points

    # A look at an earlier day must not displace today's, which most pages ask for.
    if kept is None or (version >= kept.version and day >= kept.day):
        cache.set(key, KeptStanding(day, version, points), KEPT_S)
    return points
