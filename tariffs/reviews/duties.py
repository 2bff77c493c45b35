from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from django.urls import reverse

from portal.casework.models import Case
from portal.casework.obligations import Duty, Filings
from portal.text import msg
from tariffs.revenue import queries as revenue
from tariffs.reviews import queries
from tariffs.reviews.cases.costs import ImportCosts, RetailCosts
from tariffs.reviews.cases.revenue import PeriodicReview, SupplierRevenue, YearlyAdjustment


def duties(today: date) -> Iterator[Duty]:
    """The filings for the coming tariff year, once ERO has a model for it."""
    year = revenue.tariff_year(today) + 1
    if (reference := revenue.find_reference(year)) is None:
        return
    holders = revenue.holders()
    regulated = revenue.typed_inputs(reference).parts
    # A revenue that ERO decided outside the site needs no filing.
    recorded = {
        determination.part
        for determination in revenue.determinations()
        if determination.year == year and not determination.scenario_id
    }
    open_activities = [activity for activity in holders if activity in regulated and activity not in recorded]
    networks = PeriodicReview if reference.first_year == year else YearlyAdjustment
    # Where ERO set its own value, the filing was refused but the duty was met.
    settled = Case.objects.filter(
        kind__in=[ImportCosts.name, RetailCosts.name], key=str(year), state="rejected"
    )
    met = {case.kind: case for case in settled}
    for kind in (networks, ImportCosts, RetailCosts, SupplierRevenue):
        filings = Filings(kind.name)
        due = queries.deadlines(kind.phase, year).file_by
        title = msg("%(procedure)s, tariff year %(year)s", procedure=kind.label, year=year)
        url = reverse("reviews:start", args=[kind.name])
        filers = [holders[activity] for activity in kind.activities if activity in open_activities]
        for holder in dict.fromkeys(filers):
            duty = filings.duty(holder, year, title, kind.article, due, url, remind_days=30)
            if kind.name in met:
                duty = replace(duty, done=True, url=met[kind.name].get_absolute_url())
            yield duty
