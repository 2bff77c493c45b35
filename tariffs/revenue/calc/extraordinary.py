"""Whether an extraordinary event is material, and the adjustment that offsets it (Schedule 5)."""

from datetime import date
from typing import Annotated

from pydantic import Field

from portal.calculations.calc import Inputs, Result
from portal.errors import InputError
from portal.text import msg
from tariffs.revenue.calc.book import Book, euros
from tariffs.revenue.calc.expression import Call, Key


class ExtraordinaryEvent(Inputs):
    """The inputs of `extraordinary-review`.

    The changes run from the event to `year_end`, the year's last day.
    """

    event_date: date
    year_start: date
    year_end: date
    last_revenue_keur: float
    materiality_pct: float
    cost_change_keur: float
    revenue_change_keur: float
    spread_years: Annotated[int, Field(ge=1, le=10)] = 1


def _exceeds(size_keur: float, threshold_keur: float) -> float:
    # Rounded, so that an impact equal to the threshold does not pass it by a float's last digit.
    return float(round(size_keur - threshold_keur, 8) > 0)


def extraordinary_review(event: ExtraordinaryEvent) -> Result:
    """The adjustment, in €000, that offsets an event if it is material (Schedule 5, 7.5 to 7.7).

    impact    = change in revenue − change in cost
    threshold = materiality × last year's revenue × the share of the year left, with the event's day
    """
    if event.year_end <= event.year_start:
        raise InputError(msg("year_end must be after year_start."), field="year_end")
    if not event.year_start <= event.event_date <= event.year_end:
        raise InputError(msg("event_date must lie in the tariff year."), field="event_date")
    given = event.model_dump(exclude={"event_date", "year_start", "year_end", "spread_years"})
    given["days_left"] = (event.year_end - event.event_date).days + 1
    given["days_in_year"] = (event.year_end - event.year_start).days + 1
    s = Book({Key("", name): value for name, value in given.items()}).at()
    impact = s.line("impact_keur", s["revenue_change_keur"] - s["cost_change_keur"])
    threshold = s.line(
        "threshold_keur",
        s["materiality_pct"] / 100 * s["last_revenue_keur"] * s["days_left"] / s["days_in_year"],
    )
    is_material = Call("EXCEEDS", _exceeds, Call("ABS", abs, impact), threshold)
    adjustment = s.line("adjustment_keur", 0 - impact * is_material)
    s.line("yearly_adjustment_keur", adjustment / event.spread_years)
    if not is_material.value:
        message = msg(
            "The impact of €%(impact)s does not exceed the threshold of €%(threshold)s.",
            impact=euros(impact),
            threshold=euros(threshold),
        )
        s.find("impact_keur", "below-materiality", "warning", message)
    return s.book.result()


# Names of 0.1.0
Event = ExtraordinaryEvent
