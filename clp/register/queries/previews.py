"""A plan in the words of the register: points, energy and groups, and what looks wrong."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from clp.register.calc.groups import Rules, group_name
from clp.register.calc.history import ALWAYS, KEYS, positions_in_force
from clp.register.calc.life import DISCONNECTED
from clp.register.calc.statements import STATED_COLUMNS, bits_of, differing_bits
from clp.register.queries import state
from clp.register.queries.plans import Plan
from portal.numbers import number_text
from portal.text import Text, msg
from portal.uploads.calc.effects import ROWS_LISTED, Cell, Effect, Figure, Listing
from portal.uploads.calc.plausibility import scale_warnings

HOUSEHOLD_TARIFFS = (5, 6)
# The middle household of any real file lies well within these, and one in MWh or in Wh does not.
LEAST_HOUSEHOLD_KWH = 100
MOST_HOUSEHOLD_KWH = 100_000
# Fewer points than this say nothing about a file as a whole.
ENOUGH_POINTS = 10
GROUPS_LISTED = 100


def _cell(value: Any) -> Cell:
    if pd.isna(value):
        return None
    if isinstance(value, bool | np.bool_):
        return msg("Yes") if value else msg("No")
    if isinstance(value, pd.Timestamp):
        return msg("Always") if value.date() == ALWAYS else value.date()
    return value


def _latest_states(plan: Plan) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The file's known points on their last date in it: as they are stored, and as they would be."""
    moments = plan.rows.loc[plan.rows["point_id"].isin(plan.stored["point_id"]), KEYS]
    moments = moments.sort_values("valid_from", kind="stable").drop_duplicates("point_id", keep="last")
    in_stored = positions_in_force(plan.stored, moments)
    moments = moments[in_stored >= 0]
    after_import = pd.concat([plan.stored, plan.changed_rows], ignore_index=True)
    return plan.stored.iloc[in_stored[in_stored >= 0]], after_import.iloc[
        positions_in_force(after_import, moments)
    ]


def _by_group(rules: Rules, before: pd.DataFrame, after: pd.DataFrame) -> Listing:
    def totals(customers: pd.DataFrame) -> pd.DataFrame:
        by_group = rules.assign(customers).groupby("group", observed=False)["annual_kwh"]
        return pd.DataFrame({"points": by_group.size(), "mwh": by_group.sum(min_count=1).round() / 1000})

    table = totals(before).add_suffix("_before").join(totals(after).add_suffix("_after"))
    is_moved = table["points_before"] != table["points_after"]
    table = table[is_moved | (table["mwh_before"].fillna(0) != table["mwh_after"].fillna(0))]
    names = {group.code: group_name(group) for group in rules.groups} | {"": msg("Unassigned")}
    rows = (
        [names[str(code)], row.points_before, row.points_after, row.mwh_before, row.mwh_after]
        for code, row in table.iterrows()
    )
    headings = [msg("Group"), msg("Points before"), msg("Points after"), msg("MWh before"), msg("MWh after")]
    return Listing.of(msg("The file's points by group"), headings, rows, len(table), GROUPS_LISTED)


def _changes(plan: Plan, codes: pd.Series) -> list[Listing]:
    """How many rows change each column, and the first changes of each."""
    rows = plan.changed_rows
    if rows.empty:
        return []
    bits = differing_bits(plan.stored, rows) & rows["stated"].to_numpy(np.int64)
    positions = positions_in_force(plan.stored, rows)
    places = {column: np.flatnonzero(bits & bits_of([column])) for column in STATED_COLUMNS}
    places = {column: changed for column, changed in places.items() if len(changed)}

    def examples() -> Iterator[list[Cell]]:
        for column, changed in places.items():
            for place in changed[: max(ROWS_LISTED // len(places), 1)]:
                row = rows.iloc[place]
                before = plan.stored[column].iloc[positions[place]] if positions[place] >= 0 else None
                yield [codes[row["point_id"]], column, *map(_cell, [row["valid_from"], before, row[column]])]

    counts: list[list[Cell]] = [[column, len(changed)] for column, changed in places.items()]
    headings = [msg("Meter"), msg("Column"), msg("Valid from"), msg("Before"), msg("After")]
    return [
        Listing.of(msg("Changes by column"), [msg("Column"), msg("Changes")], counts, len(counts)),
        Listing.of(msg("Changes"), headings, examples(), sum(map(len, places.values()))),
    ]


def _new_points(plan: Plan, codes: pd.Series) -> Listing:
    firsts = plan.first_rows.sort_values("valid_from", kind="stable").drop_duplicates("point_id")
    rows = (
        [codes[row.point_id], _cell(row.valid_from), row.tariff_group, _cell(row.annual_kwh)]
        for row in firsts.head(ROWS_LISTED).itertuples()
    )
    headings = [msg("Meter"), msg("Connected from"), msg("Tariff group"), msg("Annual energy (kWh)")]
    return Listing.of(msg("New points"), headings, rows, len(firsts))


def _swaps(plan: Plan, codes: pd.Series) -> Listing:
    rows = (
        [codes[row.point_id], row.serial, _cell(row.valid_from), _time_of_day(row.fitted_minute)]
        for row in plan.swaps.head(ROWS_LISTED).itertuples()
    )
    headings = [msg("Meter"), msg("Serial number"), msg("Valid from"), msg("Time of day")]
    return Listing.of(msg("New devices at known points"), headings, rows, len(plan.swaps))


def _time_of_day(minute: float) -> str | None:
    return None if pd.isna(minute) else "{:02}:{:02}".format(*divmod(int(minute), 60))


def _warnings(plan: Plan, before: pd.DataFrame, after: pd.DataFrame) -> Iterator[Text]:
    yield from scale_warnings(before["annual_kwh"], after["annual_kwh"])

    new = plan.first_rows
    households_kwh = new["annual_kwh"][new["tariff_group"].isin(HOUSEHOLD_TARIFFS) & (new["annual_kwh"] > 0)]
    if (
        len(households_kwh) >= ENOUGH_POINTS
        and not LEAST_HOUSEHOLD_KWH < households_kwh.median() < MOST_HOUSEHOLD_KWH
    ):
        yield msg(
            "The middle one of the new households uses %(kwh)s kWh a year. Check the unit.",
            kwh=number_text(households_kwh.median(), 1),
        )
    if plan.new_point_count >= 2 * ENOUGH_POINTS and before.empty and state.has_points():
        yield msg("The register knows none of this file's points. Check that the right column names them.")

    was_connected = (before["status"] != DISCONNECTED).to_numpy()
    is_disconnected = (after["status"] == DISCONNECTED).to_numpy()
    disconnected_count = int((was_connected & is_disconnected).sum())
    if disconnected_count >= ENOUGH_POINTS and disconnected_count > len(before) / 2:
        yield msg("The file disconnects most of its points: %(count)s.", count=disconnected_count)
    if len(moves := plan.shared_serials):
        yield msg(
            "Devices that are also at another point: %(count)s, such as %(serial)s. "
            "Each is taken to have moved on the later date.",
            count=len(moves),
            serial=moves["serial"].iloc[0],
        )


def _mwh(customers: pd.DataFrame) -> float:
    return customers["annual_kwh"].sum(min_count=1) / 1000


def effect_of(plan: Plan, notes: list[Text], day: date) -> Effect:
    """What the preview of a register file shows. Its groups are those of `day`."""
    before, known_after = _latest_states(plan)
    new = plan.first_rows.sort_values("valid_from", kind="stable").drop_duplicates("point_id", keep="last")
    after = pd.concat([known_after, new.astype(known_after.dtypes)], ignore_index=True)
    codes = plan.rows.drop_duplicates("point_id").set_index("point_id")["meter"]
    if unknown := int(new["annual_kwh"].isna().sum()):
        notes = [*notes, msg("New points whose annual energy is not known yet: %(count)s.", count=unknown)]
    figures = [
        Figure(msg("Points in the file"), len(codes)),
        Figure(msg("New points"), plan.new_point_count),
        Figure(msg("Points changed"), plan.changed_rows["point_id"].nunique()),
        Figure(msg("New devices at known points"), len(plan.swaps)),
        Figure(msg("Annual energy before (MWh)"), _mwh(before), 1),
        Figure(msg("Annual energy after (MWh)"), _mwh(after), 1),
    ]
    listings = [
        _by_group(state.rules_on(day), before, after),
        *_changes(plan, codes),
        _new_points(plan, codes),
        _swaps(plan, codes),
    ]
    return Effect(plan.changes_anything, figures, listings, list(_warnings(plan, before, known_after)), notes)
