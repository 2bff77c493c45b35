"""The checks of an application that need more than its own figures: decisions, outturn and settlement."""

from collections.abc import Iterator, Sequence
from datetime import date

from clp.settlement.models import SupplierDay
from clp.settlement.queries.access import released_days
from clp.settlement.queries.loads import totals
from losses.calc.periods import Period
from losses.queries.balances import Filed, all_filed
from portal.calculations.calc import Finding, Severity
from portal.parameters.queries import value_on
from portal.text import Text, msg
from tariffs.revenue import queries as revenue
from tariffs.revenue import sources
from tariffs.revenue.calc.book import NOISE, Book, euros
from tariffs.revenue.calc.carryover import BILLED, required_outturn
from tariffs.revenue.calc.expression import Key
from tariffs.revenue.calc.inputs import InputEntry, Sector
from tariffs.revenue.calc.parts import BALANCE, DSO, LEVELS, PARTS, SUPPLIER
from tariffs.revenue.models import Determination
from tariffs.revenue.safeguards import LastPeriod, scope_of
from tariffs.reviews.network_charges import outturn_eur
from tariffs.reviews.parameters import OUTTURN_TOLERANCE

# Fewer settled days than this share of the year say too little about its revenue.
LEAST_SETTLED_SHARE = 0.95


def missing_assets(sector: Sector, parts: Sequence[str]) -> Iterator[Finding]:
    """An error for each activity that has no assets, since its revenue would silently lack their costs."""
    for part in parts:
        if not sector.holdings(part):
            message = msg("%(part)s has no assets, so it gets no depreciation or return.", part=PARTS[part])
            yield Finding("no-assets", "error", message)


def missing_outturn(book: Book, parts: Sequence[str], year: int, severity: Severity) -> Iterator[Finding]:
    """Without last year's actual figures its corrections would silently be zero."""
    for part in parts:
        if revenue.determination_of(part, year - 1) is None:
            continue
        for name in required_outturn(part):
            if book.value(part, name, year) is None:
                message = msg(
                    "%(figure)s is empty, so nothing is corrected. Estimate any months that are left.",
                    figure=book.place(Key(part, name, year)),
                )
                yield Finding("outturn-missing", severity, message)


def outdated_opening(year: int) -> Iterator[Finding]:
    """An application follows the reference, so it cannot see that the reference itself lags behind."""
    reference = revenue.reference_for(year)
    source = LastPeriod(reference)
    if list(source.changes(source.recorded(), scope_of(reference))):
        message = msg("The period before now closes with other figures. Calculate the reference again first.")
        yield Finding("opening-outdated", "error", message)


def decided_inputs(sector: Sector, parts: Sequence[str], year: int) -> dict[Key, InputEntry]:
    """The inputs of the year that other decisions have set: loss levels, input values and costs."""
    decided = revenue.input_values(sector)
    reference = revenue.typed_inputs(revenue.reference_for(year))
    decided |= {
        Key.parse(key): entry for key, entry in reference.entries.items() if entry.source == "decision"
    }
    for part in parts:
        decided |= sources.loss_allowances(sector, part).entries
    return {key: entry for key, entry in decided.items() if key.part in parts and key.year == year}


def departures_from_decisions(
    sector: Sector, book: Book, parts: Sequence[str], year: int
) -> Iterator[Finding]:
    """An approval must not set another figure than the decision that governs it."""
    for key, entry in decided_inputs(sector, parts, year).items():
        value = book.value(*key)
        if value is not None and abs(value - float(entry.value)) > NOISE:
            message = msg(
                "%(figure)s would be allowed as %(allowed)s, but ERO has decided %(value)s.",
                figure=book.place(key),
                allowed=f"{value:g}",
                value=f"{entry.value.normalize():f}",
            )
            yield Finding("decision-not-followed", "error", message)


def _beside(code: str, book: Book, key: Key, expected_keur: float, source: Text) -> Finding:
    """A filed figure beside the site's own, as a note, or as a warning if they are far apart."""
    assert key.year
    filed_keur = book.value(*key) or 0
    tolerance = float(value_on(OUTTURN_TOLERANCE, revenue.year_start(key.year))) / 100
    is_far = abs(filed_keur - expected_keur) > tolerance * abs(expected_keur)
    message = msg(
        "%(figure)s is filed as €%(filed)s. %(source)s gives €%(expected)s.",
        figure=book.place(key),
        filed=euros(filed_keur),
        source=source,
        expected=euros(expected_keur),
    )
    return Finding(code, "warning" if is_far else "info", message)


def _settled_gwh(part: str, first_day: date, end_day: date) -> float | None:
    """The energy that settlement gives the public supplier, or for the DSO all suppliers."""
    days = released_days(first_day, end_day)
    settled_share = days.count() / (end_day - first_day).days
    if settled_share < LEAST_SETTLED_SHARE:
        return None
    loads = SupplierDay.objects.filter(run_day__in=days.values("pk"))
    kwh = totals(loads.filter(supplier=revenue.holders()[part]) if part == SUPPLIER else loads)["total_kwh"]
    return None if kwh is None else kwh / 1e6 / settled_share


def _unsettled_gwh(last: Determination) -> float:
    """What the decision forecast that the supplier sells at regulated prices, beyond its settled energy.

    Settlement lacks the customers on the transmission grid, and includes the unregulated ones.
    """
    if last.part != SUPPLIER or last.scenario is None:
        return 0
    on_transmission_gwh = revenue.figures_of(last.scenario).value(
        BALANCE, "transmission_customers_gwh", last.year
    )
    return (on_transmission_gwh or 0) - (last.decided.value("unregulated_gwh") or 0)


def _approved_eur_per_mwh(last: Determination) -> float | None:
    """The mean of the approved charges, weighted as the decision forecast."""
    decided = last.decided
    if last.part == SUPPLIER:
        return decided.value("price_eur_per_mwh")
    billed_gwh = sum(decided.value(f"billed_mwh.{level}") or 0 for level in LEVELS) / 1000
    return (decided.value("mar_keur") or 0) / billed_gwh if billed_gwh else None


def _billed_beside_settlement(book: Book, last: Determination) -> Iterator[Finding]:
    key = Key(last.part, BILLED, last.year + 1)
    if last.part not in (DSO, SUPPLIER) or book.value(*key) is None:
        return
    year = (revenue.year_start(last.year), revenue.year_start(last.year + 1))
    if last.part == DSO and (charged_eur := outturn_eur(*year)) is not None:
        yield _beside(
            "billed-revenue",
            book,
            key,
            float(charged_eur) / 1000,
            msg("The sum of the network charge statements"),
        )
        return
    price = _approved_eur_per_mwh(last)
    gwh = _settled_gwh(last.part, *year)
    if price and gwh:
        gwh += _unsettled_gwh(last)
        yield _beside("billed-revenue", book, key, gwh * price, msg("Settled energy at the approved charges"))


def _losses_beside_balance(book: Book, last: Determination) -> Iterator[Finding]:
    """At the price that the decision forecast, so that a gap in volume shows apart from one in price."""
    if last.part not in revenue.ALLOWANCES or last.scenario is None:
        return
    approved = all_filed(approved_only=True).filter(case__key=str(Period(last.year)))
    version = approved.filter(case__organisation=revenue.holders()[last.part]).first()
    if version is None:
        return
    network = revenue.ALLOWANCES[last.part].partition("_")[0]
    forecast_gwh = revenue.figures_of(last.scenario).value(BALANCE, f"{network}_losses_gwh", last.year)
    if not forecast_gwh:
        return
    price = (last.decided.value("loss_forecast_keur") or 0) / forecast_gwh
    allowed_share = (last.decided.value(revenue.ALLOWANCES[last.part]) or 0) / 100
    balance_kwh = Filed(version.snapshot).totals
    lost_gwh = {
        "last_loss_outturn_keur": allowed_share * balance_kwh["received_kwh"] / 1e6,
        "last_loss_incurred_keur": balance_kwh["technological_kwh"] / 1e6,
    }
    source = msg("The approved balance of %(year)s, at the forecast price,", year=last.year)
    for name, gwh in lost_gwh.items():
        key = Key(last.part, name, last.year + 1)
        if book.value(*key) is not None:
            yield _beside("loss-outturn", book, key, gwh * price, source)


def outturn_beside_records(book: Book, parts: Sequence[str], year: int) -> Iterator[Finding]:
    """Last year's filed outturn beside what settlement and the approved energy balance show."""
    for part in parts:
        if part in revenue.holders() and (last := revenue.determination_of(part, year - 1)):
            yield from _billed_beside_settlement(book, last)
            yield from _losses_beside_balance(book, last)
