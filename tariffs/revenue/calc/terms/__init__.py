"""The model's glossary, in the order of its pages. A name may end in a qualifier: `billed_mwh.10kv`."""

from tariffs.revenue.calc.terms import blocks, charges, supply
from tariffs.revenue.calc.terms.term import Term

TERMS = {term.name: term for module in (blocks, supply, charges) for term in module.TERMS}


# Each line of a determination that the next year is corrected against, and the name that it has there.
FORECASTS = {
    "mar_keur": "last_mar_keur",
    "loss_forecast_keur": "last_loss_forecast_keur",
    "lignite_keur": "last_lignite_forecast_keur",
    "wholesale_forecast_keur": "last_wholesale_forecast_keur",
    "pass_through_keur": "last_pass_through_forecast_keur",
    "loss_sales_keur": "last_loss_sales_forecast_keur",
}


def term_of(name: str) -> Term:
    """What the glossary says of a name, whatever its qualifier."""
    return TERMS[name.partition(".")[0]]
