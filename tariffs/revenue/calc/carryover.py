"""What one tariff year hands to the next: its forecasts from the determination, and its outturn."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from tariffs.revenue.calc.book import NOISE, Book
from tariffs.revenue.calc.expression import Key
from tariffs.revenue.calc.parts import DSO, PRICE, SO, SUPPLIER
from tariffs.revenue.calc.terms import FORECASTS

REVISED = "revised_revenue_keur"
ADJUSTMENT = "adjustment_keur"
BILLED = "last_actual_revenue_keur"
# Inputs that only a decision can set.
NOT_TYPED = {*FORECASTS.values(), REVISED, ADJUSTMENT}
# Inputs that belong to one year, so that an empty box never takes the year before's value.
ONE_OFF = {
    ADJUSTMENT,
    "asset_disposal_keur",
    "other_pass_through_keur",
    "disposal_gains_keur",
    "export_penalty_keur",
}


def is_carried_forward(name: str) -> bool:
    """Whether an empty year of this input may take the value of the year before."""
    term = name.partition(".")[0]
    return term not in ONE_OFF and not term.startswith("last_")


def forecasts_of(part: str) -> list[str]:
    """The lines of a determination, besides the revenue, that next year's outturn is compared with."""
    if part == SUPPLIER:
        return ["wholesale_forecast_keur", "pass_through_keur", "loss_sales_keur"]
    if part in (SO, DSO):
        return ["loss_forecast_keur"]
    return []


def required_outturn(part: str) -> list[str]:
    """The actual figures of last year without which an activity's corrections cannot be worked out."""
    if part == SUPPLIER:
        return [BILLED, "last_wholesale_actual_keur", "last_pass_through_actual_keur"]
    if part in (SO, DSO):
        return [BILLED, "last_loss_outturn_keur"]
    return [BILLED]


@dataclass(frozen=True)
class DecidedYear:
    """One activity's determination. The supplier's figures include the wholesale price."""

    part: str
    year: int
    figures: Mapping[Key, float]

    def value(self, name: str) -> float | None:
        return self.figures.get(Key(self.part, name, self.year))


def figures_to_determine(book: Book, part: str, year: int) -> dict[Key, float]:
    """All that an activity's decision fixes for the year."""
    parts = (SUPPLIER, PRICE) if part == SUPPLIER else (part,)
    figures = {
        key: cell.value
        for key, cell in book.cells.items()
        if key.part in parts and key.year == year and cell.value is not None
    }
    # A scenario that does not follow decisions has no lines for the forecasts without their corrections.
    for forecast, total, correction in (
        ("loss_forecast_keur", "loss_costs_keur", "loss_correction_keur"),
        ("wholesale_forecast_keur", "whpc_keur", "wholesale_correction_keur"),
    ):
        if Key(part, correction, year) in figures:
            without_correction = figures[Key(part, total, year)] - figures[Key(part, correction, year)]
            figures.setdefault(Key(part, forecast, year), without_correction)
    # If the model's own figure stood in for last year, a later decision on that year is settled against it.
    stand_in = book.value(part, "mar_keur", year - 1)
    if stand_in is not None:
        figures.setdefault(Key(part, "last_mar_keur", year), stand_in)
    return figures


def _revised_keur(by_year: Mapping[int, DecidedYear]) -> float:
    """What appeals and extraordinary reviews have added to years whose correction was already decided.

    Each year's revenue was corrected against the year before as it then stood. The rest is still owed,
    less what earlier years have already returned (Schedule 4, 6.15).
    """
    owed_keur = 0.0
    for year, decided in by_year.items():
        owed_keur -= decided.value(REVISED) or 0
        corrected_against = decided.value("last_mar_keur")
        if year - 1 in by_year and corrected_against is not None and decided.value(BILLED) is not None:
            owed_keur += (by_year[year - 1].value("mar_keur") or 0) - corrected_against
    return owed_keur


def decided_figures(determinations: Sequence[DecidedYear], years: range) -> dict[Key, float]:
    """What determinations fix within `years`. Of two for one activity and year, the later holds."""
    by_part: dict[str, dict[int, DecidedYear]] = {}
    for determination in determinations:
        by_part.setdefault(determination.part, {})[determination.year] = determination

    figures: dict[Key, float] = {}
    for part, by_year in by_part.items():
        for year, decided in by_year.items():
            for line, next_years_name in FORECASTS.items():
                if (forecast := decided.value(line)) is not None:
                    figures[Key(part, next_years_name, year + 1)] = forecast
        revised_keur = _revised_keur(by_year)
        if abs(revised_keur) > NOISE:
            figures[Key(part, REVISED, max(by_year) + 1)] = revised_keur
        # Last, so that a decided year keeps the forecasts that it was corrected against.
        for decided in by_year.values():
            figures |= decided.figures
    return {key: value for key, value in figures.items() if key.year in years}
