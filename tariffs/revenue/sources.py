"""Inputs that other apps have worked out. Each entry keeps a link to its source."""

from decimal import Decimal
from typing import NamedTuple

from clp.system.queries import peak_shares
from losses.queries import approved_levels
from portal.text import Text, msg
from tariffs.revenue.calc.expression import Key
from tariffs.revenue.calc.inputs import InputEntry, Sector
from tariffs.revenue.calc.parts import DSO, LEVELS
from tariffs.revenue.queries import ALLOWANCES, holders, level_entry


class Fetched(NamedTuple):
    """Entries from a source, and notes on what was not found or is provisional."""

    entries: dict[Key, InputEntry]
    notes: list[Text]


def fetch(sector: Sector, part: str) -> Fetched:
    """All that other apps can fill in for a part."""
    entries, notes = loss_allowances(sector, part)
    if part == DSO:
        peaks = coincident_peaks(sector)
        entries |= peaks.entries
        notes += peaks.notes
    return Fetched(entries, list(dict.fromkeys(notes)))


def loss_allowances(sector: Sector, part: str) -> Fetched:
    """A network's approved loss levels. A tariff year takes that of the calendar year in which it starts."""
    if part not in ALLOWANCES or not (holder := holders().get(part)):
        return Fetched({}, [])
    entries: dict[Key, InputEntry] = {}
    notes = []
    for year, level in approved_levels(holder, sector.years).items():
        if level is None:
            notes.append(msg("No loss level is approved for %(year)s.", year=year))
            continue
        entries |= level_entry(part, level)
        if level.is_provisional:
            notes.append(level.source)
    return Fetched(entries, notes)


def coincident_peaks(sector: Sector) -> Fetched:
    """The measured shares of the peak that the scenario forecasts, or the measured load if it has none."""
    entries = {}
    notes = []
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
            entries[key] = InputEntry(value=value, source="peaks", url=shares.url)
        if not shares.is_approved:
            notes.append(msg("ERO has not yet approved this source: %(source)s", source=shares.source))
    return Fetched(entries, notes)
