"""Lists of points for staff. They filter and page in the database, so their cost does not follow its size."""

import hashlib
from dataclasses import dataclass
from datetime import date
from typing import Any

from django.core.cache import cache
from django.db.models import Exists, OuterRef, Q, QuerySet

from clp.register.calc.groups import OTHER, Rules
from clp.register.models import Details, Device, Point, void_versions
from clp.register.queries.standing import standing
from clp.register.queries.state import latest_version, rules_on

SERIAL_MATCHES = 1000
WORDS_LISTED = 50


@dataclass(frozen=True)
class Overview:
    """Counts, and the points behind the lists that need the whole register to be worked out."""

    points: int
    by_group: dict[str, int]
    unassigned_words: list[tuple[str, int]]
    lists: dict[
        str, Any
    ]  # sorted point ids: "lacking" an interval meter, "unassigned", "metered", "without_energy"


def _cached(name: str, day: date, work_out: Any) -> Any:
    rules, version = rules_on(day), latest_version()
    key = hashlib.sha256(f"{name} {day} {version} {rules}".encode()).hexdigest()
    return cache.get_or_set(f"register:{key}", lambda: work_out(standing(rules, day, version), rules), 86_400)


def overview(day: date) -> Overview:
    def work_out(state: Any, rules: Rules) -> Overview:
        words = state.loc[state["unassigned"], "word"].value_counts().head(WORDS_LISTED)
        return Overview(
            len(state),
            state["group"].value_counts().to_dict(),
            [(word, count) for word, count in words.items() if word and rules.activity_of(word) == OTHER],
            {
                name: state["point_id"][state[name]].to_numpy()
                for name in ("lacking", "unassigned", "metered", "without_energy")
            },
        )

    return _cached("overview", day, work_out)


def ids_in_group(code: str, day: date) -> Any:
    return _cached(
        f"group {code}", day, lambda state, _: state["point_id"][state["group"] == code].to_numpy()
    )


def matching(search: str) -> QuerySet[Point]:
    """Points whose code or serial starts with the text, as typed or in capitals."""
    points = Point.objects.order_by("code")
    if void_versions():
        points = points.filter(Exists(Details.objects.standing().filter(point=OuterRef("pk"))))
    if not search:
        return points
    forms = {search, search.upper()}
    devices = Device.objects.standing().filter(
        Q(*(("serial__startswith", form) for form in forms), _connector=Q.OR)
    )
    found = Q(*(("code__startswith", form) for form in forms), _connector=Q.OR)
    found |= Q(pk__in=list(devices.values_list("point", flat=True)[:SERIAL_MATCHES]))
    return points.filter(found)
