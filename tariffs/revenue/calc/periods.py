"""From one regulatory period to the next, and a scenario moved to other years."""

from datetime import date
from decimal import Decimal

from tariffs.revenue.calc.assets import years_left
from tariffs.revenue.calc.book import NOISE, Book
from tariffs.revenue.calc.carryover import is_carried_forward
from tariffs.revenue.calc.expression import Key
from tariffs.revenue.calc.inputs import Asset, InputEntry, Sector
from tariffs.revenue.calc.parts import ACTIVITIES, BALANCE
from tariffs.revenue.calc.sector import calculate

# Set anew for each period, like the assets' own figures.
NOT_KEPT = ("last_om_keur", "base_revenue_keur", "first_year_step_pct")


def opening_of_next(last: Sector, url: str = "") -> Sector:
    """What a period hands to the next: closing assets with their lives, O&M, revenue and open corrections.

    `last` is complete with its determinations. A figure that it cannot work out is left out.
    The result has the next period's first year, and holds nothing else.
    """
    last_year = last.years[-1]
    # One year more gives the lives that are left, and what is taken back for last year's projects.
    book = calculate(last.with_options(year_count=last.year_count + 1, carries_forward=True))
    figures = {Key(BALANCE, "last_hicp_pct", last_year + 1): book.value(BALANCE, "hicp_pct", last_year)}
    assets: list[Asset] = []
    for part in (part for part in ACTIVITIES if part in last.parts):
        figures[Key(part, "last_om_keur")] = book.value(part, "om_keur", last_year)
        figures[Key(part, "base_revenue_keur")] = _revenue_for_own_costs(book, part, last_year)
        if taken_back_keur := book.value(part, "taken_back_keur", last_year + 1):
            figures[Key(part, "taken_back_keur", last_year + 1)] = taken_back_keur
        held = [asset for asset in last.assets if asset.part == part]
        # Assets that are written off are dropped, unless that would look as if none had been entered.
        has_value_left = (book.value(part, "closing_base_keur", last_year) or 0) > NOISE
        for asset, holding in zip(held, last.holdings(part), strict=True):
            closing_keur = book.value(part, f"asset_closing_keur.{asset.key}", last_year)
            is_written_off = closing_keur is not None and closing_keur < NOISE
            if (is_written_off and has_value_left) or not holding.is_held(last_year + 1):
                continue
            life = years_left(book.at(part, last_year + 1), last.first_year, holding).value
            assets.append(Asset(key=asset.key, part=part, name=asset.name, asset_class=asset.asset_class))
            figures[Key(part, f"asset_value_keur.{asset.key}")] = 0 if is_written_off else closing_keur
            # Any life of up to a year writes the rest off in that year.
            figures[Key(part, f"asset_years.{asset.key}")] = None if life is None else max(life, 1)

    entries = {
        key: InputEntry(
            value=Decimal(f"{value:.6f}"),
            source="last-period",
            url=url,
            is_override=key.name == "taken_back_keur",
        )
        for key, value in figures.items()
        if value is not None
    }
    return Sector(first_year=last_year + 1, assets=assets).with_entries(entries)


def _revenue_for_own_costs(book: Book, part: str, year: int) -> float | None:
    """The revenue from which smoothing starts. Only an activity that was smoothed gets one."""
    costs_keur = book.value(part, "unsmoothed_keur", year)
    if costs_keur is None or book.value(part, "base_revenue_keur") is None:
        return None
    return costs_keur + (book.value(part, "smoothing_keur", year) or 0)


def rolled_forward(last: Sector, empty: Sector, url: str = "") -> Sector:
    """The next period, opened from `last`. Its first year starts with the last year's forecasts."""
    book = calculate(last)
    carried = last.carried()
    entries = {}
    for key, cell in book.cells.items():
        entry = last.entry(carried.get(key, key))
        if not entry or cell.formula or entry.source == "parameter" or key.name.startswith("asset_"):
            continue
        # It is a forecast again, whatever decided it for the last period.
        forecast = InputEntry(value=entry.value, invented=entry.invented)
        if key.year is None and key.name not in NOT_KEPT:
            entries[key] = forecast
        elif key.year == last.years[-1] and is_carried_forward(key.name):
            entries[key._replace(year=empty.first_year)] = forecast
    opening = opening_of_next(last, url)
    sector = empty.with_entries(entries).with_items_of(opening, opening.differences(empty))
    return sector.only(sector.parts)


def moved_to(sector: Sector, first_year: int, year_count: int) -> Sector:
    """The same inputs for other years. Those of years that the scenario no longer has are dropped."""
    shift = first_year - sector.first_year
    moved = sector.with_options(first_year=first_year, year_count=year_count, entries={}, assets=[])
    entries = {}
    for name, entry in sector.entries.items():
        key = Key.parse(name)
        if key.year is not None:
            key = key._replace(year=key.year + shift)
        if shift:
            # A source gave its figure for the old year.
            entry = entry.model_copy(update={"source": "", "url": ""})
        if key.year is None or key.year in moved.years:
            entries[key] = entry
    moved = moved.with_entries(entries)
    for asset in sector.assets:
        service_date = asset.service_date and _shifted(asset.service_date, shift)
        leaves = asset.leaves and asset.leaves + shift
        moved = moved.with_asset(asset.model_copy(update={"service_date": service_date, "leaves": leaves}))
        if asset.service_date and sector.year_of(asset.service_date) + shift not in moved.years:
            moved = moved.without_asset(asset.key)
    return moved


def _shifted(day: date, years: int) -> date:
    is_leap_day = (day.month, day.day) == (2, 29)
    return day.replace(year=day.year + years, day=28 if is_leap_day and years else day.day)
