"""What an approved extraordinary adjustment does to the reference and to years that are decided."""

from collections.abc import Callable, Mapping
from decimal import Decimal

from portal.casework.models import Case, Entry
from portal.errors import InputError
from portal.text import msg
from tariffs.revenue import queries as revenue
from tariffs.revenue.calc.carryover import ADJUSTMENT, DecidedYear
from tariffs.revenue.calc.expression import Key
from tariffs.revenue.calc.inputs import Sector
from tariffs.revenue.calc.parts import MINE, STATIONS
from tariffs.revenue.models import Determination
from tariffs.reviews import calc, operations

# What other apps do when a year is determined anew. Each gets the step, and the old and new determination.
FOLLOW_UPS: list[Callable[[Entry, Determination, Determination], None]] = []


def adjust(case: Case, entry: Entry, added_keur: Mapping[Key, Decimal]) -> None:
    """Add the amounts to the reference, and determine anew the case's year and any other that is decided."""
    reference = revenue.reference_for(case.data["year"])
    for key, amount_keur in added_keur.items():
        assert key.year
        before = revenue.determination_of(key.part, key.year)
        if before is None and key.year != case.data["year"]:
            continue
        if before and before.scenario is None:
            _raise_record(entry, before.decided, float(amount_keur), ADJUSTMENT)
        else:
            sector = revenue.inputs_of((before and before.scenario) or reference)
            raised = _raised(sector, added_keur)
            entries = {adjusted: operations.decided(case, keur) for adjusted, keur in raised.items()}
            _determine(entry, sector.with_entries(entries), key.part, key.year)
        after = revenue.determination_of(key.part, key.year)
        if before and after:
            for follow_up in FOLLOW_UPS:
                follow_up(entry, before, after)
        if key.part == MINE:
            _pass_to_stations(entry, key.year, float(amount_keur))
    operations.record_decision(case, entry, _raised(revenue.typed_inputs(reference), added_keur))


def stations_reached(year: int) -> list[tuple[Determination, float]]:
    """The decided stations that a change in the mine's revenue moves, each with its share from 0 to 1.

    Once a station's next year is decided as well, the mine's own correction brings it the change.
    """
    reached = []
    for station in STATIONS:
        determination = revenue.determination_of(station, year)
        if determination and not revenue.determination_of(station, year + 1):
            reached.append((determination, _lignite_share(determination)))
    return reached


def _lignite_share(station: Determination) -> float:
    book = revenue.figures_of(station.scenario or revenue.reference_for(station.year))
    burnt_kt = {part: book.value(MINE, f"lignite_kt.{part}", station.year) for part in STATIONS}
    total_kt = sum(kt or 0 for kt in burnt_kt.values())
    if None in burnt_kt.values() or not total_kt:
        message = msg(
            "Enter in the reference the lignite that each station burns in %(year)s.", year=station.year
        )
        raise InputError(message)
    return (burnt_kt[station.part] or 0) / total_kt


def _pass_to_stations(entry: Entry, year: int, amount_keur: float) -> None:
    """The mine's revenue is the stations' fuel. Nothing else in their decisions moves (Art. 6.3)."""
    mine_revenue = Key(MINE, "mar_keur", year)
    for station, share in stations_reached(year):
        if station.scenario is None:
            _raise_record(entry, station.decided, share * amount_keur, line=None)
            continue
        sector = revenue.inputs_of(station.scenario)
        assumed_keur = revenue.figures_of(station.scenario).value(*mine_revenue) or 0
        decided = sector.decided | {str(mine_revenue): assumed_keur + amount_keur}
        _determine(entry, sector.with_options(decided=decided), station.part, year)


def _raised(sector: Sector, added_keur: Mapping[Key, Decimal]) -> dict[Key, Decimal]:
    """The sector's adjustments, with these amounts on top."""
    raised_keur = dict(added_keur)
    for key in added_keur:
        entry = sector.entry(key)
        if entry and not sector.is_ignored(key):
            raised_keur[key] += entry.value
    return raised_keur


def _determine(entry: Entry, sector: Sector, part: str, year: int) -> None:
    name = msg("Allowed: %(organisation)s, case %(case)s")
    scenario = operations.locked_scenario(entry.case, entry, name, sector)
    operations.approve_figures(entry, scenario, [part], year)


def _raise_record(entry: Entry, recorded: DecidedYear, amount_keur: float, line: str | None) -> None:
    """A recorded determination has no model behind it, so its charges move in step with its revenue.

    The amount is also added to `line`, if there is one.
    """
    part = recorded.part
    year = recorded.year
    revenue_keur = recorded.value("mar_keur") or 0
    factor = (revenue_keur + amount_keur) / revenue_keur
    figures = dict(recorded.figures)
    for key in calc.proposed_keys([part], year):
        if key in figures:
            figures[key] *= factor
    if line:
        figures[Key(part, line, year)] = (recorded.value(line) or 0) + amount_keur
    valid_from = max(revenue.year_start(year), operations.day_of(entry))
    operations.determine(entry, DecidedYear(part, year, figures), valid_from)
