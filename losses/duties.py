"""A company's duties run from its first filing of each kind, or else from the period that has just ended."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import Any

from django.urls import reverse

from losses.calc.periods import Period
from losses.models import BALANCE, LICENCE_REPORT
from losses.parameters import ARTICLE
from losses.queries.balances import Terms, companies
from portal.accounts.models import Organisation
from portal.casework.models import Version
from portal.casework.obligations import Duty, Filings
from portal.text import msg


def _owed(filed: list[Period], running: Period) -> Iterator[Period]:
    """The periods as long as `running`, from the first that is owed up to `running` itself."""
    of_same_length = [period for period in filed if bool(period.quarter) == bool(running.quarter)]
    period = min([running.shifted(-1), *of_same_length])
    while period <= running:
        yield period
        period = period.shifted(1)


def _filed_periods() -> defaultdict[tuple[int, str], list[Period]]:
    """By the company's id and the kind of case."""
    versions = Version.objects.filter(case__kind__in=[BALANCE, LICENCE_REPORT])
    filed = defaultdict(list)
    for company_id, kind, key in versions.values_list("case__organisation", "case__kind", "case__key"):
        filed[company_id, kind].append(Period.parse(key))
    return filed


def _balances(company: Organisation, filed: list[Period], terms: Terms, today: date) -> Iterator[Duty]:
    filings = Filings(BALANCE)
    for running in (Period.quarter_of(today), Period(today.year)):
        for period in _owed(filed, running):
            title = msg("File the energy balance for %(period)s", period=str(period))
            # A period cannot be filed before it is over.
            url = "" if period == running else reverse("losses:balance", args=[str(period)])
            yield filings.duty(company, period, title, ARTICLE, terms.due(period), url)


def _licence_reports(company: Organisation, filed: list[Period], terms: Terms, today: date) -> Iterator[Duty]:
    filings = Filings(LICENCE_REPORT)
    running = Period(today.year)
    for period in _owed(filed, running):
        opens, closes = terms.window(period.year)
        title = msg("File the losses in the licence report for %(year)s", year=period.year)
        url = "" if period == running else reverse("losses:licence-report", args=[period.year])
        details: dict[str, Any] = {"remind_days": (closes - opens).days}
        if today < opens:
            details["detail"] = msg("The filing window opens on %(day)s.", day=opens)
        yield filings.duty(company, period, title, ARTICLE, closes, url, **details)


def duties(today: date) -> Iterator[Duty]:
    terms = Terms()
    filed = _filed_periods()
    for company in companies():
        yield from _balances(company, filed[company.pk, BALANCE], terms, today)
        yield from _licence_reports(company, filed[company.pk, LICENCE_REPORT], terms, today)
