"""Every point's group on a day: the whole is worked out rarely, and later changes are laid over it."""

import hashlib
from datetime import date

import pandas as pd
from django.core.cache import cache
from django.db.models import Q

from clp.register.calc.groups import Rules
from clp.register.calc.history import state_on
from clp.register.models import Details, void_versions
from clp.register.queries.state import history

KEPT_S = 7 * 86_400
MOST_CHANGED_POINTS = 20_000


def _worked_out(rules: Rules, day: date, version: int, point_ids: list[int] | None) -> pd.DataFrame:
    rows = history(
        version, point_ids, ["tariff_group", "annual_kwh", "activity", "interval_meter", "electric_heating"]
    )
    state = rules.assign(state_on(rows, day, "point_id", with_later=True))
    has_meter = state["interval_meter"].fillna(False).astype(bool)
    without_energy = state["annual_kwh"].isna()
    unassigned = (state["group"] == "") & (state["tariff_group"] != 7) & ~without_energy
    return state[["point_id", "group"]].assign(
        word=state["activity"].where(unassigned, ""),
        lacking=state["needs_interval_meter"] & ~has_meter,
        unassigned=unassigned,
        metered=has_meter,
        without_energy=without_energy,
    )


def standing(rules: Rules, day: date, version: int) -> pd.DataFrame:
    """`point_id` in order, `group`, the activity's `word` where unassigned, and a flag for each list."""
    # A withdrawal takes rows away, which cannot be laid over what is kept.
    basis = f"{rules} {void_versions(version)}"
    key = f"register:standing:{hashlib.sha256(basis.encode()).hexdigest()}"
    kept_day, kept_version, kept = cache.get(key, (day, version, None))
    if kept is not None and kept_day <= day and kept_version <= version:
        later = Details.objects.filter(
            Q(version__gt=kept_version) | Q(valid_from__gt=kept_day, valid_from__lte=day)
        )
        changed = list(later.values_list("point", flat=True)[: MOST_CHANGED_POINTS + 1])
        if not changed:
            return kept
        if len(changed) <= MOST_CHANGED_POINTS:
            parts = kept[~kept["point_id"].isin(changed)], _worked_out(rules, day, version, changed)
            return pd.concat(parts).sort_values("point_id", kind="stable", ignore_index=True)
    whole = _worked_out(rules, day, version, None).sort_values("point_id", kind="stable", ignore_index=True)
    cache.set(key, (day, version, whole), KEPT_S)
    return whole
