"""From the table in a file to rows for the database, or to a list of what is wrong with it."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from django.utils import timezone

from clp.register.queries import history, point_codes, point_ids_by_code
from clp.settlement.calc.portfolio import ACTUAL, ADJUSTMENT, BILL_KINDS, Timeline, day_numbers
from clp.settlement.queries.inputs import ids_by_name
from portal.accounts.models import Organisation, Role
from portal.calendar.calc import KOSOVO_ZONE
from portal.tables.faults import MOST_BAD_ROWS, bad_rows
from portal.text import Text, msg

LONGEST_BILL_DAYS = 731
FEW_ROWS = 20_000
# Registers are often rounded one by one.
REGISTER_TOLERANCE_KWH = 1


class _Checks:
    """Collects what is wrong with a file's rows, so that its sender hears of all of it at once."""

    def __init__(self, frame: pd.DataFrame) -> None:
        self.frame = frame.assign(cancelled=frame["cancelled"].fillna(False).astype(bool))
        self.count = 0
        self.problems: list[tuple[int, Text]] = []

    def refuse(self, wrong: Any, cause: Text, column: str | None = None) -> None:
        """Note the rows that `wrong` marks. With a `column`, each message quotes its cell."""
        self.count += int(wrong.sum())
        for row in self.frame.index[wrong][: MOST_BAD_ROWS + 1]:
            named = column and msg("“%(value)s”: %(cause)s", value=self.frame[column][row], cause=cause)
            self.problems.append((row, named or cause))

    def points(self) -> np.ndarray:
        """Each row's point id."""
        meters = self.frame["meter"]
        if len(meters) < FEW_ROWS:
            known = pd.Series(point_ids_by_code(meters.tolist()), dtype=int)
        else:
            codes = point_codes(with_withdrawn=False)
            known = pd.Series(codes.index, codes.array)
        positions = known.index.get_indexer(meters)
        self.refuse(positions < 0, msg("This metering point is not in the register."), "meter")
        return np.append(known, 0)[positions]

    def parties(self, column: str, kind: Role, cause: Text) -> pd.Series:
        ids = self.frame[column].str.lower().map(ids_by_name(Organisation.objects.filter(kind=kind)))
        self.refuse(ids.isna(), cause, column)
        return ids.astype("Int64")

    def suppliers(self) -> pd.Series:
        return self.parties("supplier", Role.SUPPLIER, msg("No supplier has this code."))

    def rows(self, first: str, last: str, key: list[str], **columns: Any) -> pd.DataFrame:
        """The rows to store. `first` and `last` name the days' columns, and `key` what may not repeat."""
        names = {first: "first_day", last: "last_day", "cancelled": "cancelled"}
        rows = self.frame[list(names)].rename(columns=names).assign(**columns)
        self.refuse(rows["last_day"] < rows["first_day"], msg("The last day is before the first."))
        if not self.count:
            rows = rows.drop_duplicates()
            twice = rows.index[rows.duplicated([*key, "first_day", "cancelled"])]
            self.refuse(self.frame.index.isin(twice), msg("An earlier row differs about the same days."))
        # Billing systems list a cancellation and its replacement in either order.
        return rows.sort_values("cancelled", ascending=False, kind="stable")


def _multipliers(frame: pd.DataFrame, point_ids: np.ndarray) -> pd.Series:
    """The file's own, or else the register's on the bill's last day, or else 1."""
    only = np.unique(point_ids).tolist() if len(frame) < FEW_ROWS else None
    details = history(None, only, ["multiplier"]).rename(columns={"point_id": "point"})
    registered = Timeline(details.assign(start=day_numbers(details["valid_from"])))
    multipliers = registered.on("multiplier", point_ids, day_numbers(frame["billed_to"]), np.nan)
    return frame["multiplier"].fillna(pd.Series(multipliers, frame.index)).fillna(1)


def _energies(checks: _Checks, point_ids: np.ndarray) -> Iterator[pd.Series]:
    """The total, day and night kWh, each as written or else from its register's two readings."""
    frame = checks.frame
    has_readings = frame.filter(like="_reading").notna().any(axis=None)
    multiplier = _multipliers(frame, point_ids) if has_readings else 1
    for column, register in [("billed_kwh", ""), ("day_kwh", "day_"), ("night_kwh", "night_")]:
        start = frame[f"{register}start_reading"]
        end = frame[f"{register}end_reading"]
        checks.refuse(start.isna() != end.isna(), msg("Give both the start reading and the end reading."))
        checks.refuse(
            (end < start) & (frame["kind"] != "adjustment") & frame[column].isna(),
            msg(
                "The end reading is below the start reading. "
                "If the meter was changed or rolled over, give the kWh."
            ),
        )
        read_kwh = ((end - start) * multiplier).round(6)
        disagrees = ((frame[column] - read_kwh).abs() > REGISTER_TOLERANCE_KWH * multiplier) & (end >= start)
        checks.refuse(
            disagrees, msg("The readings times the multiplier do not give %(column)s.", column=column)
        )
        yield frame[column].fillna(read_kwh)


def _bills(checks: _Checks) -> pd.DataFrame:
    frame = checks.frame
    point_ids = checks.points()
    number_of_kind = {name: number for number, name in enumerate(BILL_KINDS)}
    kind = frame["kind"].map(number_of_kind).fillna(ACTUAL).astype(int)
    total, day, night = _energies(checks, point_ids)
    kwh = total.fillna(day + night)
    night = night.fillna(total - day)
    export = frame["export_kwh"]

    needs_no_kwh = frame["cancelled"] | ((kind == ADJUSTMENT) & export.notna())
    checks.refuse(kwh.isna() & ~needs_no_kwh, msg("Give billed_kwh, or both day_kwh and night_kwh."))
    is_ordinary = kind != ADJUSTMENT
    is_negative = (pd.concat([frame[["billed_kwh", "day_kwh", "night_kwh"]], export], axis=1) < 0).any(axis=1)
    checks.refuse(
        is_negative & is_ordinary,
        msg("Only a bill of the kind “adjustment” may have a negative billed_kwh or export_kwh."),
    )
    is_night_outside = ((night > kwh) | (night < 0)) & is_ordinary & ~is_negative & (kwh >= 0)
    is_unequal = (day + night - kwh).abs() > REGISTER_TOLERANCE_KWH
    checks.refuse(is_unequal | is_night_outside, msg("Day and night do not add up to billed_kwh."))
    checks.refuse(
        frame["billed_to"] > pd.Timestamp(timezone.localdate()), msg("The bill ends in the future.")
    )
    too_long = (frame["billed_to"] - frame["billed_from"]).dt.days >= LONGEST_BILL_DAYS
    checks.refuse(too_long, msg("The bill covers more than two years."))

    columns = {
        "point_id": point_ids,
        "kind": kind,
        "kwh": kwh.fillna(0),
        "night_kwh": night,
        "export_kwh": export,
    }
    # Several bills that add may share their days.
    added_kwh = kwh.where(kind >= ADJUSTMENT)
    key = ["point_id", "last_day", "kind", "added_kwh"]
    rows = checks.rows("billed_from", "billed_to", key, added_kwh=added_kwh, **columns)
    return rows.drop(columns="added_kwh")


def _contracts(checks: _Checks) -> pd.DataFrame:
    columns = {"point_id": checks.points(), "supplier_id": checks.suppliers()}
    return checks.rows("valid_from", "valid_to", ["point_id"], **columns)


def _memberships(checks: _Checks) -> pd.DataFrame:
    brps = checks.parties("brp", Role.BRP, msg("No BRP has this code."))
    return checks.rows("valid_from", "valid_to", ["supplier_id"], supplier_id=checks.suppliers(), brp_id=brps)


def _prices(checks: _Checks) -> pd.DataFrame:
    frame = checks.frame
    checks.refuse(frame["start"] != frame["start"].dt.floor("h"), msg("A price must start on a whole hour."))
    frame["day"] = frame["start"].dt.tz_convert(KOSOVO_ZONE).dt.tz_localize(None).dt.normalize()
    frame["same_day"] = frame["day"]
    columns = {"start": frame["start"], "eur_per_mwh": frame["price_eur_mwh"].astype(str)}
    return checks.rows("day", "same_day", ["start"], **columns).drop(columns="last_day")


def checked_rows(kind: str, frame: pd.DataFrame, name: str) -> pd.DataFrame:
    """A file's table as rows of the kind's model. If any row is wrong, the error names them all."""
    checks = _Checks(frame)
    readers = {"bills": _bills, "contracts": _contracts, "memberships": _memberships, "prices": _prices}
    rows = readers[kind](checks)
    if checks.count:
        raise bad_rows(name, sorted(checks.problems, key=lambda problem: problem[0]), checks.count)
    return rows
