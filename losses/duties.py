"""A company's duties run from its first filing of each kind, or else from the period that has just ended."""

from collections.abc import Iterator
from datetime import date

from django.urls import reverse

from losses.calc.periods import Period
from losses.models import BALANCE, LICENCE_REPORT
from losses.parameters import ARTICLE
from losses.queries.balances import Terms, companies
from portal.casework.models import Version
from portal.casework.obligations import Duty, Filings
from portal.text import msg


def _owed(filed: list[Period], running: Period) -> Iterator[Period]:
    period = min(
        [running.shifted(-1), *(item for item in filed if bool(item.quarter) == bool(running.quarter))]
    )
    while period <= running:
        yield period
        period = period.shifted(1)


def duties(today: date) -> Iterator[Duty]:
    terms, balances, reports = Terms(), Filings(BALANCE), Filings(LICENCE_REPORT)
    versions = Version.objects.filter(case__kind__in=[BALANCE, LICENCE_REPORT])
    filed: dict[tuple[int, str], list[Period]] = {}
    for company_id, kind, key in versions.values_list("case__organisation", "case__kind", "case__key"):
        filed.setdefault((company_id, kind), []).append(Period.parse(key))
    for company in companies():
        for running in (Period.quarter_of(today), Period(today.year)):
            for period in _owed(filed.get((company.pk, BALANCE), []), running):
                title = msg("File the energy balance for %(period)s", period=str(period))
                url = reverse("losses:balance", args=[str(period)]) if period != running else ""
                yield balances.duty(company, period, title, ARTICLE, terms.due(period), url)
        for period in _owed(filed.get((company.pk, LICENCE_REPORT), []), Period(today.year)):
            opens, closes = terms.window(period.year)
            yield reports.duty(
                company,
                period,
                msg("File the losses in the licence report for %(year)s", year=period.year),
                ARTICLE,
                closes,
                reverse("losses:licence-report", args=[period.year]) if period.year < today.year else "",
                remind_days=(closes - opens).days,
                **(
                    {"detail": msg("The filing window opens on %(day)s.", day=opens)} if today < opens else {}
                ),
            )
