"""From the table in a file to rows for the database, or to a list of what is wrong with it."""

from typing import Any

import numpy as np
import pandas as pd
from django.utils import timezone

from clp.register.queries import point_codes, point_ids_by_code
from clp.settlement.queries.inputs import ids_by_name
from portal.accounts.models import Organisation, Role
from portal.errors import InputError
from portal.tables.limits import LISTED_PROBLEMS
from portal.tables.read import row_problem
from portal.text import Text, msg

LONGEST_BILL_DAYS = 731
FEW_ROWS = 20_000
# Registers are often rounded one by one.
REGISTER_TOLERANCE_KWH = 1


class _Checks:
    def __init__(self, frame: pd.DataFrame) -> None:
        self.frame, self.count = frame.assign(cancelled=frame["cancelled"].fillna(False).astype(bool)), 0
        self.found: list[tuple[int, Text]] = []

    def refuse(self, wrong: Any, cause: Text, column: str | None = None) -> None:
        self.count += int(wrong.sum())
        for row in self.frame.index[wrong][:LISTED_PROBLEMS]:
            named = column and msg("“%(value)s”: %(cause)s", value=self.frame[column][row], cause=cause)
            self.found.append((row, named or cause))

    def points(self) -> np.ndarray:
        meters = self.frame["meter"]
        if len(meters) < FEW_ROWS:
            known = pd.Series(point_ids_by_code(meters.tolist()), dtype=int)
        else:
            codes = point_codes()
            known = pd.Series(codes.index, codes.array)
        at = known.index.get_indexer(meters)
        self.refuse(at < 0, msg("This metering point is not in the register."), "meter")
        return np.append(known, 0)[at]

    def parties(self, column: str, kind: Role, cause: Text) -> pd.Series:
        ids = self.frame[column].str.lower().map(ids_by_name(Organisation.objects.filter(kind=kind)))
        self.refuse(ids.isna(), cause, column)
        return ids.astype("Int64")

    def suppliers(self) -> pd.Series:
        return self.parties("supplier", Role.SUPPLIER, msg("No supplier has this code."))

    def rows(self, first: str, last: str, key: list[str], **columns: Any) -> pd.DataFrame:
        names = {first: "first_day", last: "last_day", "cancelled": "cancelled"}
        rows = self.frame[list(names)].rename(columns=names).assign(**columns)
        self.refuse(rows["last_day"] < rows["first_day"], msg("The last day is before the first."))
        if not self.count:
            rows = rows.drop_duplicates()
            twice = rows.index[rows.duplicated([*key, "first_day", "cancelled"])]
            self.refuse(self.frame.index.isin(twice), msg("An earlier row differs about the same days."))
        # Billing systems list a cancellation and its replacement in either order.
        return rows.sort_values("cancelled", ascending=False, kind="stable")


def _bills(checks: _Checks) -> pd.DataFrame:
    frame = checks.frame
    total, day, night = (frame[name] for name in ("billed_kwh", "day_kwh", "night_kwh"))
    kwh, night = total.fillna(day + night), night.fillna(total - day)
    checks.refuse(kwh.isna() & ~frame["cancelled"], msg("Give billed_kwh, or both day_kwh and night_kwh."))
    unequal = ((day + night - kwh).abs() > REGISTER_TOLERANCE_KWH) | (night > kwh) | (night < 0)
    checks.refuse(unequal, msg("Day and night do not add up to billed_kwh."))
    checks.refuse(
        frame["billed_to"] > pd.Timestamp(timezone.localdate()), msg("The bill ends in the future.")
    )
    too_long = (frame["billed_to"] - frame["billed_from"]).dt.days >= LONGEST_BILL_DAYS
    checks.refuse(too_long, msg("The bill covers more than two years."))
    columns = {"point_id": checks.points(), "kwh": kwh.fillna(0), "night_kwh": night}
    return checks.rows("billed_from", "billed_to", ["point_id", "last_day"], **columns)


def _contracts(checks: _Checks) -> pd.DataFrame:
    columns = {"point_id": checks.points(), "supplier_id": checks.suppliers()}
    return checks.rows("valid_from", "valid_to", ["point_id"], **columns)


def _memberships(checks: _Checks) -> pd.DataFrame:
    brps = checks.parties("brp", Role.BRP, msg("No BRP has this code."))
    return checks.rows("valid_from", "valid_to", ["supplier_id"], supplier_id=checks.suppliers(), brp_id=brps)


def checked_rows(kind: str, frame: pd.DataFrame, name: str) -> pd.DataFrame:
    checks = _Checks(frame)
    rows = {"bills": _bills, "contracts": _contracts, "memberships": _memberships}[kind](checks)
    if checks.count:
        found = sorted(checks.found, key=lambda problem: problem[0])[:LISTED_PROBLEMS]
        raise InputError(
            msg("%(file)s cannot be used. Problems found: %(count)s.", file=name, count=checks.count),
            problems=[row_problem(row, cause) for row, cause in found],
        )
    return rows
