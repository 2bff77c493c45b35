"""Days on which a customer is no part of its profile, whatever its meter shows."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from clp.metering.calc.gaps import fill_gaps
from clp.metering.calc.spans import Span, minute_of
from clp.register.calc.life import DISCONNECTED
from portal.calendar.calc import Hours
from portal.text import Text, msg

SOLAR = "solar"
EXPORT = "export"
REPLACED = "replaced"
NOT_YET_IN = "not-yet-in"
CAUSES = {
    DISCONNECTED: msg("Disconnected"),
    SOLAR: msg("Has solar panels"),
    EXPORT: msg("Exports energy"),
    REPLACED: msg("Replaced"),
    NOT_YET_IN: msg("Not yet in the sample"),
}
# Less than this in a day is a meter's noise, and no sign of a generator.
LEAST_EXPORT_KWH = 0.1


class Absence(NamedTuple):
    """`point` is a point's id, or its code where there is no database. `end_day` is the first day back."""

    point: Any
    first_day: date
    end_day: date
    cause: str

    @property
    def last_day(self) -> date:
        return self.end_day - timedelta(days=1)

    @property
    def label(self) -> Text:
        return CAUSES[self.cause]

    def to_json(self) -> list:
        return [self.point, self.first_day.isoformat(), self.end_day.isoformat(), self.cause]

    @classmethod
    def from_json(cls, stored: Sequence) -> "Absence":
        point, first_day, end_day, cause = stored
        return cls(point, date.fromisoformat(first_day), date.fromisoformat(end_day), cause)


def _spells(point: Hashable, causes: Mapping[date, str], hours: Hours) -> Iterator[Absence]:
    """`causes` holds from each day until the next, with "" for a customer who counts."""
    turns: list[tuple[date, str]] = []
    for day, cause in sorted(causes.items()):
        if not turns or turns[-1][1] != cause:
            turns.append((day, cause))
    end_days = [day for day, _cause in turns[1:]] + [hours.end_day]
    for (day, cause), end_day in zip(turns, end_days, strict=True):
        absence = Absence(point, max(day, hours.first_day), min(end_day, hours.end_day), cause)
        if cause and absence.first_day < absence.end_day:
            yield absence


def absences_in_register(rows: pd.DataFrame, key: str, sampled: Collection, hours: Hours) -> list[Absence]:
    """When customers are disconnected, and when those of the `sampled` groups have solar panels.

    `rows` are the register's dated rows in their order of entry, with `key`, `status` and `pv_kw`.
    """
    has_solar = (rows["pv_kw"].fillna(0) > 0) & rows[key].isin(sampled)
    is_disconnected = rows["status"] == DISCONNECTED
    rows = rows.assign(cause=np.select([is_disconnected, has_solar], [DISCONNECTED, SOLAR], ""))
    rows = rows[rows[key].isin(rows.loc[rows["cause"] != "", key])]

    causes: dict[Any, dict[date, str]] = defaultdict(dict)
    for point, valid_from, cause in zip(rows[key].tolist(), rows["valid_from"], rows["cause"], strict=True):
        causes[point][valid_from.date()] = cause
    return [absence for point in sorted(causes) for absence in _spells(point, causes[point], hours)]


def absence_by_export(point: Hashable, export: Sequence[Span], hours: Hours) -> Absence | None:
    """From the first day on which the meter records export, its import is no longer the customer's load."""
    if not any(span.micro_kwh.max(initial=0) > 0 for span in export):
        return None
    start_minute = minute_of(hours.start_utc[0])
    quarters = fill_gaps(export, start_minute, start_minute + 60 * len(hours), longest_minutes=0)
    day_kwh = np.bincount(np.repeat(hours.day, 4), np.nan_to_num(quarters.kwh))
    exporting_days = np.flatnonzero(day_kwh.round(6) >= LEAST_EXPORT_KWH)
    if not len(exporting_days):
        return None
    return Absence(point, hours.first_day + timedelta(days=int(exporting_days[0])), hours.end_day, EXPORT)


def days_away(absences: Iterable[Absence], hours: Hours) -> dict[Any, NDArray[np.bool_]]:
    """For each point that has an absence, whether it is away on each day."""
    away: dict[Any, NDArray[np.bool_]] = {}
    for absence in absences:
        first = max((absence.first_day - hours.first_day).days, 0)
        end = max((absence.end_day - hours.first_day).days, 0)
        away.setdefault(absence.point, np.zeros(hours.day_count, bool))[first:end] = True
    return away


class AbsenceBook:
    """The absences of a register file's customers, for a build without a database."""

    def __init__(self, rows: pd.DataFrame, customers: pd.DataFrame, hours: Hours) -> None:
        self.hours = hours
        self.sampled = set(customers.loc[~customers["needs_interval_meter"], "meter"])
        self.registered: dict[str, list[Absence]] = defaultdict(list)
        for absence in absences_in_register(rows, "meter", self.sampled, hours):
            self.registered[absence.point].append(absence)
        self.met: list[Absence] = []

    def days_away(self, meter: str, export: Sequence[Span]) -> NDArray[np.bool_] | None:
        absences = list(self.registered.get(meter, []))
        if meter in self.sampled and (exporting := absence_by_export(meter, export, self.hours)):
            absences.append(exporting)
        self.met += absences
        return days_away(absences, self.hours).get(meter)

    def report(self) -> Iterator[str]:
        for absence in self.met:
            days = f"from {absence.first_day} to {absence.last_day}"
            yield f"{absence.point} is left out {days}: {absence.label}."
