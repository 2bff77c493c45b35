"""What loss filings, and the tariffs after them, rest on."""

from collections.abc import Iterable, Mapping
from datetime import date

from losses.calc.normative import rounded_pct
from losses.calc.periods import Period
from losses.queries.balances import Filed, all_filed, filed_by, yearly_pct
from losses.queries.levels import approved_levels
from portal.accounts.models import Organisation
from portal.casework.models import Version
from portal.safeguards.sources import InputVersion, Scope, Source
from portal.text import Text, msg


def calendar_years(first_year: int, last_year: int) -> Scope:
    return Scope(date(first_year, 1, 1), date(last_year + 1, 1, 1))


def years_in(scope: Scope) -> range:
    """The years that start within the scope. A tariff year is named after the year in which it starts."""
    return range(scope.first_day.year, scope.end_day.year)


def level_changed(organisation: Organisation, year: int | str, pct: object) -> Text:
    return msg(
        "ERO has approved losses of %(pct)s%% for %(company)s in %(year)s.",
        pct=pct,
        company=organisation.name,
        year=year,
    )


class FiledLosses(Source):
    """A company's yearly losses, as its filed balances give them. The version is the losses, by year."""

    name = "filed-losses"

    def __init__(self, organisation: Organisation) -> None:
        self.organisation = organisation

    def version(self, scope: Scope) -> dict[str, float]:
        filed_pct = yearly_pct(filed_by(self.organisation))
        return {str(year): round(filed_pct[year], 6) for year in years_in(scope) if year in filed_pct}

    def version_before(self, filing: Version, scope: Scope) -> dict[str, float]:
        """What a filing that recorded nothing rested on: the balances that were filed before it."""
        earlier = all_filed().filter(case__organisation=self.organisation, pk__lt=filing.pk)
        years = {str(year) for year in years_in(scope)}
        return {
            version.case.key: round(Filed(version.snapshot).loss_pct, 6)
            for version in earlier
            if version.case.key in years
        }

    def changes(self, since: InputVersion, scope: Scope) -> Iterable[Text]:
        current = self.version(scope)
        for year in sorted(current | since):
            if year not in current:
                yield msg("The energy balance for %(period)s was withdrawn or rejected.", period=year)
            elif current[year] != since.get(year):
                yield msg(
                    "The energy balance for %(year)s now gives a loss of %(pct)s%%.",
                    year=year,
                    pct=rounded_pct(current[year]),
                )


class FiledBalances(Source):
    """A company's yearly and quarterly balances. The version is their figures, by period."""

    name = "filed-balances"

    def __init__(self, organisation: Organisation) -> None:
        self.organisation = organisation

    def version(self, scope: Scope) -> dict[str, InputVersion]:
        filed: Mapping[Period, Filed] = filed_by(self.organisation)
        years = years_in(scope)
        return {
            str(period): item.snapshot["levels"] for period, item in filed.items() if period.year in years
        }

    def changes(self, since: InputVersion, scope: Scope) -> Iterable[Text]:
        current = self.version(scope)
        for period in sorted(current | since):
            if period not in current:
                yield msg("The energy balance for %(period)s was withdrawn or rejected.", period=period)
            elif current[period] != since.get(period):
                yield msg("A new energy balance has been filed for %(period)s.", period=period)


class LevelsInForce(Source):
    """A company's approved levels. The version is the levels, by year."""

    name = "levels-in-force"

    def __init__(self, organisation: Organisation) -> None:
        self.organisation = organisation

    def version(self, scope: Scope) -> dict[str, str]:
        levels = approved_levels(self.organisation, years_in(scope))
        return {str(year): str(level.pct) for year, level in levels.items() if level}

    def changes(self, since: InputVersion, scope: Scope) -> Iterable[Text]:
        for year, pct in self.version(scope).items():
            if pct != since.get(year):
                yield level_changed(self.organisation, year, pct)
