"""Inputs that other apps have worked out. Each entry keeps a link to its source."""

from decimal import Decimal

from clp.system.queries import peak_shares
from losses.queries import approved_levels
from portal.text import Text, msg
from tariffs.revenue.calc.expression import Key
from tariffs.revenue.calc.inputs import Entry, Sector
from tariffs.revenue.calc.parts import DSO, LEVELS
from tariffs.revenue.queries import ALLOWANCES, holders, level_entry

Fetched = tuple[dict[Key, Entry], list[Text]]


def fetch(sector: Sector, part: str) -> Fetched:
    """The entries for a part, and notes on what was not found or is provisional."""
    entries, notes = loss_allowances(sector, part)
    peaks, more_notes = coincident_peaks(sector) if part == DSO else ({}, [])
    return entries | peaks, list(dict.fromkeys(notes + more_notes))


def loss_allowances(sector: Sector, part: str) -> Fetched:
    """A tariff year takes the level of the calendar year in which it starts."""
    if part not in ALLOWANCES or not (holder := holders().get(part)):
        return {}, []
    entries: dict[Key, Entry] = {}
    notes = []
    for year, level in approved_levels(holder, sector.years).items():
        if level is None:
            notes.append(msg("No loss level is approved for %(year)s.", year=year))
            continue
        entries |= level_entry(part, level)
        if level.is_provisional:
            notes.append(level.source)
    return entries, notes


def coincident_peaks(sector: Sector) -> Fetched:
    """The measured shares of the peak that the scenario forecasts, or the measured load if it has none."""
    entries, notes = {}, []
    given = sector.given()
    for year in sector.years:
        if (shares := peak_shares(before=sector.start_of(year))) is None:
            notes.append(msg("No cycle has been analysed for %(year)s.", year=year))
            continue
        keys = {level: Key(DSO, f"coincident_peak_mw.{level}", year) for level in LEVELS}
        typed = [given[key] for key in keys.values() if key in given]
        peak_mw = sum(typed) if len(typed) == len(LEVELS) else sum(shares.level_kw.values()) / 1000
        for level, key in keys.items():
            value = Decimal(f"{shares.by_level[level] * peak_mw:.6f}")
            entries[key] = Entry(value=value, source="peaks", url=shares.url)
        if not shares.is_approved:
            notes.append(msg("ERO has not yet approved this source: %(source)s", source=shares.source))
    return entries, notes
