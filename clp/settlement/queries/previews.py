"""What a file of bills, contracts or memberships would change. Its rows are as `checked_rows` gives them."""

from collections.abc import Callable, Iterator
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd
from django.utils import timezone

from clp.register.calc.history import differ, state_on
from clp.register.queries import history, point_codes
from clp.settlement.calc.portfolio import ADJUSTMENT, FOREVER
from clp.settlement.models import Membership, Price, Run
from clp.settlement.queries.inputs import bills_touching, contracts_before
from portal.accounts.models import Organisation
from portal.text import Text, msg
from portal.uploads.calc.effects import ROWS_LISTED, Cell, Effect, Figure, Listing
from portal.uploads.calc.plausibility import scale_warnings

EPOCH = date(1970, 1, 1)
FAR_FUTURE = date(2200, 1, 1)
MANY_ROWS = 20_000
DAYS_A_YEAR = 365


def _day(number: float) -> date | None:
    return None if number >= FOREVER else EPOCH + timedelta(days=int(number))


def _last_day(end: float) -> date | None:
    return None if pd.isna(end) or end >= FOREVER else _day(end - 1)


def _as_stored(rows: pd.DataFrame) -> pd.DataFrame:
    """A file's rows with the names and day numbers that `queries.inputs` gives."""
    epoch = pd.Timestamp(EPOCH)
    numbered = rows.assign(
        start=(pd.to_datetime(rows["first_day"]) - epoch).dt.days,
        end=((pd.to_datetime(rows["last_day"]) - epoch).dt.days + 1).fillna(FOREVER).astype(np.int64),
    )
    return numbered.rename(columns={"point_id": "point", "supplier_id": "supplier", "brp_id": "brp"})


def _few_points(rows: pd.DataFrame) -> list[int] | None:
    return rows["point"].unique().tolist() if len(rows) < MANY_ROWS else None


def _matched(rows: pd.DataFrame, stored: pd.DataFrame, key: list[str], values: list[str]) -> pd.DataFrame:
    """The rows, with the `values` of the stored row that has their key, and what each does to that one."""
    last = rows.drop_duplicates(key, keep="last")
    earlier = stored[[*key, *values]].drop_duplicates(key, keep="last")
    matched = last.merge(earlier, on=key, how="left", suffixes=("", "_before"), indicator=True)
    is_stored = (matched["_merge"] == "both").to_numpy()
    differs = np.any([differ(matched[name], matched[f"{name}_before"]) for name in values], axis=0)
    return matched.assign(
        is_new=~is_stored & ~matched["cancelled"],
        replaces=is_stored & differs & ~matched["cancelled"],
        cancels=is_stored & matched["cancelled"],
        cancels_nothing=~is_stored & matched["cancelled"],
    )


def _changes_anything(matched: pd.DataFrame) -> bool:
    return bool(matched[["is_new", "replaces", "cancels"]].any(axis=None))


def _notes(matched: pd.DataFrame) -> Iterator[Text]:
    if idle := int(matched["cancels_nothing"].sum()):
        yield msg("Cancellations that match nothing stored: %(count)s.", count=idle)


def _listing(
    title: Text, headings: list[Text], rows: pd.DataFrame, cells: Callable[[Any], list[Cell]]
) -> Listing:
    """A listing of rows about metering points, whose code comes first."""
    first_rows = rows.head(ROWS_LISTED)
    codes = point_codes(first_rows["point"].tolist())
    listed = ([codes[row.point], *cells(row)] for row in first_rows.itertuples())
    return Listing.of(title, [msg("Meter"), *headings], listed, len(rows))


def _expected_kwh(bills: pd.DataFrame) -> pd.Series:
    """What the bill replaces, or else its days' share of the register's annual energy."""
    details = history(None, _few_points(bills), ["annual_kwh"])
    last_day = _last_day(bills["end"].max())
    assert last_day
    annual_kwh = state_on(details, last_day, "point_id", with_later=True).set_index("point_id")["annual_kwh"]
    share_kwh = bills["point"].map(annual_kwh) * (bills["end"] - bills["start"]) / DAYS_A_YEAR
    return bills["kwh_before"].fillna(share_kwh)


def bills_effect(rows: pd.DataFrame) -> Effect:
    """The bills that a file adds, replaces and cancels, with a warning if its amounts look wrong."""
    given = _as_stored(rows)
    first_day = rows["first_day"].min().date()
    last_day = rows["last_day"].max().date()
    stored = bills_touching(first_day, last_day + timedelta(days=1), _few_points(given))
    # A bill that adds replaces only its exact copy, but a cancellation without an amount takes any.
    stored = stored.assign(added_kwh=stored["kwh"].where(stored["kind"] >= ADJUSTMENT, 0))
    stored = pd.concat([stored, stored[stored["kind"] >= ADJUSTMENT].assign(added_kwh=0.0)])
    given = given.assign(added_kwh=given["kwh"].where(given["kind"] >= ADJUSTMENT, 0))
    bills = _matched(
        given, stored, ["point", "start", "end", "kind", "added_kwh"], ["kwh", "night_kwh", "export_kwh"]
    )

    bills["kwh"] = bills["kwh"].mask(bills["cancelled"])
    replaced = bills[bills["replaces"] | bills["cancels"]]
    change_kwh = replaced["kwh"].fillna(0) - replaced["kwh_before"]
    figures = [
        Figure(msg("New bills"), bills["is_new"].sum()),
        Figure(msg("Bills replaced"), bills["replaces"].sum()),
        Figure(msg("Bills cancelled"), bills["cancels"].sum()),
        Figure(msg("Energy in the file (MWh)"), bills["kwh"].sum() / 1000, 1),
        Figure(
            msg("Change in billed energy (MWh)"),
            (bills["kwh"][bills["is_new"]].sum() + change_kwh.sum()) / 1000,
            1,
        ),
    ]
    listing = _listing(
        msg("Bills that are replaced or cancelled, largest change first"),
        [msg("First day"), msg("Last day"), msg("kWh before"), msg("kWh after")],
        replaced.loc[change_kwh.abs().sort_values(ascending=False, kind="stable").index],
        lambda bill: [_day(bill.start), _last_day(bill.end), bill.kwh_before, bill.kwh],
    )
    warnings = []
    # An empty house's bill of zero, or of a few kWh, is no slip. Only the file as a whole can be too small.
    ordinary = bills[(bills["kind"] < ADJUSTMENT) & (bills["kwh"] > 0)]
    if len(ordinary):
        warnings = scale_warnings(_expected_kwh(ordinary), ordinary["kwh"], may_be_tiny=True)
    period = msg("The bills cover %(first)s to %(last)s.", first=first_day, last=last_day)
    return Effect(_changes_anything(bills), figures, [listing], warnings, [period, *_notes(bills)])


def _party_names() -> dict[Any, str]:
    return dict(Organisation.objects.values_list("pk", "name"))


def _settled_warnings(starts: pd.Series, text: Text) -> list[Text]:
    """Changes that reach back into a month whose run is released are right at times, but never routine."""
    latest = Run.objects.exclude(release=None).exclude(kind=Run.Kind.DAILY).order_by("-last_day").first()
    if latest and (count := int((starts <= (latest.last_day - EPOCH).days).sum())):
        return [Text(text.template, {"count": count})]
    return []


def _moved_switches(contracts: pd.DataFrame, stored: pd.DataFrame) -> pd.DataFrame:
    """New contracts that bring forward the point's next switch, or that take the place of a cancelled one."""
    new = contracts.loc[contracts["is_new"], ["point", "supplier", "start"]].astype(np.int64)
    later = stored[["point", "supplier", "start"]].rename(columns={"start": "old_start"})
    pairs = new.merge(later, on=["point", "supplier"])
    cancelled = contracts.loc[contracts["cancels"], ["point", "start"]].rename(columns={"start": "old_start"})
    next_starts = (
        new.merge(later, on="point")
        .query("old_start > start")
        .groupby(["point", "start"], as_index=False)["old_start"]
        .min()
    )
    moved = pd.concat([pairs.merge(cancelled), pairs.merge(next_starts)])
    return moved.drop_duplicates(["point", "start"])


def contracts_effect(rows: pd.DataFrame) -> Effect:
    """The contracts that a file adds, moves, replaces and cancels."""
    given = _as_stored(rows).astype({"supplier": np.int64})
    stored = contracts_before(FAR_FUTURE, _few_points(given))
    contracts = _matched(given, stored, ["point", "start"], ["supplier", "end"])
    moved = _moved_switches(contracts, stored)
    replaced = contracts[contracts["replaces"] | contracts["cancels"]]
    names = _party_names()

    new = contracts[contracts["is_new"]].groupby("supplier")["start"].agg(["size", "min", "max"])
    by_supplier = (
        [names[supplier], count, _day(first), _day(last)] for supplier, count, first, last in new.itertuples()
    )
    listings = [
        Listing.of(
            msg("New contracts"),
            [msg("Supplier"), msg("Contracts"), msg("Earliest start"), msg("Latest start")],
            by_supplier,
            len(new),
        ),
        _listing(
            msg("Switches moved"),
            [msg("Supplier"), msg("Before"), msg("After")],
            moved,
            lambda switch: [names[switch.supplier], _day(switch.old_start), _day(switch.start)],
        ),
        _listing(
            msg("Contracts that are replaced or cancelled"),
            [
                msg("First day"),
                msg("Supplier before"),
                msg("Last day before"),
                msg("Supplier after"),
                msg("Last day after"),
            ],
            replaced,
            lambda row: [
                _day(row.start),
                names[row.supplier_before],
                _last_day(row.end_before),
                *([None, None] if row.cancelled else [names[row.supplier], _last_day(row.end)]),
            ],
        ),
    ]
    figures = [
        Figure(msg("New contracts"), contracts["is_new"].sum()),
        Figure(msg("Switches moved"), len(moved)),
        Figure(msg("Contracts replaced"), contracts["replaces"].sum()),
        Figure(msg("Contracts cancelled"), contracts["cancels"].sum()),
    ]
    warnings = _settled_warnings(
        _first_days_changed(contracts, "supplier"),
        msg("Contracts that change a month which is already settled: %(count)s."),
    )
    return Effect(_changes_anything(contracts), figures, listings, warnings, list(_notes(contracts)))


def _first_days_changed(matched: pd.DataFrame, party: str) -> pd.Series:
    """A row that only moves an end changes nothing before the earlier of the two ends."""
    changed = matched[matched["is_new"] | matched["replaces"] | matched["cancels"]]
    moves_end = changed["replaces"] & (changed[party] == changed[f"{party}_before"])
    return changed["start"].mask(moves_end, changed[["end", "end_before"]].min(axis=1))


def _stored_memberships() -> pd.DataFrame:
    columns = ["supplier_id", "brp_id", "first_day", "last_day", "cancelled"]
    rows = Membership.objects.filter(batch__withdrawn_at=None).order_by("pk").values_list(*columns)
    stored = _as_stored(pd.DataFrame(list(rows), columns=columns)).drop_duplicates(
        ["supplier", "start"], keep="last"
    )
    return stored[~stored["cancelled"].astype(bool)].astype(
        dict.fromkeys(["supplier", "brp", "start"], np.int64)
    )


def memberships_effect(rows: pd.DataFrame) -> Effect:
    """The BRP memberships that a file adds, replaces and cancels."""
    given = _as_stored(rows).astype({"supplier": np.int64, "brp": np.int64})
    memberships = _matched(given, _stored_memberships(), ["supplier", "start"], ["brp", "end"])
    changed = memberships[memberships["is_new"] | memberships["replaces"] | memberships["cancels"]]
    names = _party_names()
    listed = (
        [
            names[row.supplier],
            _day(row.start),
            names.get(row.brp_before),
            *([None, None] if row.cancelled else [names[row.brp], _last_day(row.end)]),
        ]
        for row in changed.itertuples()
    )
    headings = [msg("Supplier"), msg("First day"), msg("BRP before"), msg("BRP after"), msg("Last day")]
    figures = [
        Figure(msg("New memberships"), memberships["is_new"].sum()),
        Figure(msg("Memberships replaced"), memberships["replaces"].sum()),
        Figure(msg("Memberships cancelled"), memberships["cancels"].sum()),
    ]
    warnings = _settled_warnings(
        _first_days_changed(memberships, "brp"),
        msg("Memberships that change who may see a month which is already settled: %(count)s."),
    )
    listing = Listing.of(msg("Changes"), headings, listed, len(changed))
    return Effect(_changes_anything(memberships), figures, [listing], warnings, list(_notes(memberships)))


def _stored_prices(rows: pd.DataFrame) -> pd.DataFrame:
    days = (rows["first_day"].min().date(), rows["first_day"].max().date())
    columns = ["start", "eur_per_mwh", "cancelled"]
    standing = Price.objects.filter(first_day__range=days, batch__withdrawn_at=None).order_by("pk")
    stored = pd.DataFrame(list(standing.values_list(*columns)), columns=columns).drop_duplicates(
        "start", keep="last"
    )
    stored = stored.astype({"start": rows["start"].dtype, "eur_per_mwh": float, "cancelled": bool})
    return stored[~stored["cancelled"]]


def prices_effect(rows: pd.DataFrame) -> Effect:
    """The hours that a file prices anew or corrects."""
    given = rows.assign(eur_per_mwh=rows["eur_per_mwh"].astype(float).round(4))
    prices = _matched(given, _stored_prices(rows), ["start"], ["eur_per_mwh"])
    prices["eur_per_mwh"] = prices["eur_per_mwh"].mask(prices["cancelled"])
    replaced = prices[prices["replaces"] | prices["cancels"]]
    listed = (
        [f"{timezone.localtime(row.start):%Y-%m-%d %H:%M}", row.eur_per_mwh_before, row.eur_per_mwh]
        for row in replaced.itertuples()
    )
    figures = [
        Figure(msg("New hours"), prices["is_new"].sum()),
        Figure(msg("Hours corrected"), len(replaced)),
        Figure(msg("Mean price (€/MWh)"), prices["eur_per_mwh"].mean(), 2),
    ]
    listing = Listing.of(msg("Changes"), [msg("Hour"), msg("Before"), msg("After")], listed, len(replaced))
    warnings = scale_warnings(prices["eur_per_mwh_before"], prices["eur_per_mwh"], may_be_tiny=True)
    return Effect(_changes_anything(prices), figures, [listing], warnings, list(_notes(prices)))
