"""The history of losses behind an application for a level, and what it would be on today's balances."""

from typing import Any

from losses import parameters
from losses.calc.normative import HISTORY_YEARS, History
from losses.queries.balances import Terms
from losses.safeguards import FiledLosses, calendar_years
from portal.accounts.models import Organisation
from portal.safeguards.sources import ParameterValues, Reliance, Scope

TERM = ParameterValues([parameters.LEAD_YEARS, parameters.TERM_YEARS])


def history_scope(test_year: int) -> Scope:
    """The test year and the three years before it."""
    return calendar_years(test_year - HISTORY_YEARS, test_year)


def term_reliance(history: History) -> Reliance:
    """The years that a level covers follow from two parameters, as they hold after the test year."""
    used = {parameters.LEAD_YEARS.key: history.lead_years, parameters.TERM_YEARS.key: history.term_years}
    return Reliance(TERM, used, calendar_years(history.test_year + 1, history.test_year + 1))


def on_todays_balances(
    organisation: Organisation, inputs: dict[str, Any], recorded_pct: dict[str, float]
) -> dict[str, Any]:
    """The inputs of an application, with the loss of each balance that has changed since `recorded_pct`."""
    test_year = inputs["test_year"]
    filed_pct = FiledLosses(organisation).version(history_scope(test_year))
    changed_pct = {year: pct for year, pct in filed_pct.items() if pct != recorded_pct.get(year)}
    stated_pct = {str(year): pct for year, pct in inputs["actual_loss_pct"].items()}
    return inputs | {"actual_loss_pct": stated_pct | changed_pct} | Terms().level_term(test_year)
