"""Approved tariffs, price statistics and the bill calculator."""

from datetime import date
from typing import Any, NamedTuple

from django.core.exceptions import BadRequest
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.utils.translation import gettext as _

from portal.calendar.calc import KOSOVO_ZONE, Hours, add_months, hours_between
from portal.calendar.queries import holidays_of
from portal.charts import LineChart, Series
from portal.downloads import table_response
from portal.errors import InputError
from portal.tables.write import CONTENT_TYPES, Sheet
from tariffs.consumers.models import TypeModel
from tariffs.consumers.queries import approved_models, year_from
from tariffs.retail.bill_split import bill_split
from tariffs.retail.calc.bills import Statement
from tariffs.retail.calc.household import estimate_month
from tariffs.retail.calc.schedules import in_force, schedule_of
from tariffs.retail.calc.tariff import Tariff
from tariffs.retail.forms.lists import CalculatorForm, DaySelection
from tariffs.retail.queries import approved
from tariffs.retail.queries.applications import proposals
from tariffs.retail.queries.lists import change
from tariffs.retail.shown import shown_bill, shown_tariff

HISTORY_DATES = 8
# The calculator shows each of these fields only if a tariff has that part.
ASKED_FOR = {
    "fuse": "fuse_charges",
    "peak_kw": "demand",
    "kvarh": "reactive",
    "day_export_kwh": "export",
    "night_export_kwh": "export",
    "credit_kwh": "nets_energy",
}


def _download(request: HttpRequest, stem: str, day: date, sheet: Sheet) -> HttpResponse:
    if request.GET["format"] not in CONTENT_TYPES:
        raise BadRequest
    return table_response(request.GET["format"], f"{stem}-{day}", [sheet], {"in_force_on": day})


def _statistics_row(bill: approved.TypeBill, proposed: Statement | None) -> dict[str, Any]:
    """A type consumer's bill in its three parts, beside the one that is under consultation."""
    parts = (["fixed"], ["energy", "tier"], ["demand", "reactive"])
    proposed_eur = proposed.total_eur if proposed else None
    return {
        "bill": bill,
        "parts": [bill.component_eur(*components) for components in parts],
        "proposed_eur": proposed_eur,
        "change": change(bill.statement and bill.statement.total_eur, proposed_eur),
    }


def _page(request: HttpRequest, template: str, form: Any, **context: Any) -> HttpResponse:
    status = 400 if form.errors else 200
    return render(request, f"retail/{template}.html", {"form": form, **context}, status=status)


def tariffs(request: HttpRequest) -> HttpResponse:
    form = DaySelection(request.GET)
    rows = approved.approved_on(form.cleaned_data["on"]) if form.is_valid() else []
    if form.is_valid() and "format" in request.GET:
        sheet = approved.prices_sheet(row.dated for row in rows)
        return _download(request, "tariffs", form.cleaned_data["on"], sheet)
    return _page(
        request,
        "tariffs",
        form,
        title=_("Retail tariffs"),
        tariffs=[shown_tariff(row.dated) | {"decision": row.decision} for row in rows],
        dates=approved.change_dates(),
        proposals=[
            (proposal, [shown_tariff(dated) for dated in proposal.tariffs])
            for proposal in proposals(timezone.localdate())
        ],
    )


def _history(models: list[TypeModel], hours: Hours) -> LineChart | None:
    tariffs = sorted(approved.approved_before(date.max), key=lambda dated: dated.valid_from)
    days = sorted({dated.valid_from for dated in tariffs})[-HISTORY_DATES:]
    if len(days) < 2 or not models:
        return None
    prices: dict[TypeModel, dict[date, float | None]] = {model: {} for model in models}
    for day in days:
        for bill in approved.type_bills(
            models, (dated for dated in tariffs if dated.valid_from <= day), hours
        ):
            prices[bill.model][day] = bill.cents_per_kwh
    days.append(max(days[-1], timezone.localdate()))
    lines = [
        Series(model, [*map(known.get, days[:-1]), known.get(days[-2])], steps=True)
        for model, known in prices.items()
    ]
    return LineChart(_("Average price over time, with VAT"), days, lines, y_title=_("Cents per kWh"))


def statistics(request: HttpRequest) -> HttpResponse:
    form = DaySelection(request.GET)
    try:
        hours = year_from(form.cleaned_data["on"].replace(month=1, day=1)) if form.is_valid() else None
    except InputError as error:
        form.add_error("on", str(error.message))
    if form.errors or not hours:
        return _page(request, "statistics", form, title=_("Price statistics"))
    day = form.cleaned_data["on"]
    models = approved_models()
    bills = approved.type_bills(models, (row.dated for row in approved.approved_on(day)), hours)
    if "format" in request.GET:
        return _download(request, "price-statistics", day, approved.statistics_sheet(bills))
    proposal = next(iter(proposals(timezone.localdate())), None)
    first_tariffs = []
    if proposal:
        first_tariffs = [dated for dated in proposal.tariffs if dated.valid_from == proposal.starts]
    proposed = {bill.model.pk: bill.statement for bill in approved.type_bills(models, first_tariffs, hours)}
    rows = [_statistics_row(bill, proposed.get(bill.model.pk)) for bill in bills]
    context = {"rows": rows, "proposal": proposal, "history": _history(models, hours)}
    return _page(request, "statistics", form, title=_("Price statistics"), **context)


class Offer(NamedTuple):
    """A tariff that the calculator prices. Today's has no `since`, and only a proposal has a `url`."""

    title: str
    since: date | None
    tariff: Tariff
    url: str = ""


def _offers(group: int, today: date) -> list[Offer]:
    """Today's tariff, those approved for later, and those proposed."""
    schedule = schedule_of(approved.approved_before(date.max), group)
    offers = []
    if current := in_force(schedule, today):
        offers.append(Offer(_("Current tariff"), None, current))
    offers += [Offer(_("Approved tariff"), day, tariff) for day, tariff in schedule if day > today]
    for proposal in proposals(today):
        for day, tariff in schedule_of(proposal.tariffs, group):
            offers.append(Offer(_("Proposed tariff"), day, tariff, proposal.url))
    return offers


def _priced(offers: list[Offer], typed: dict[str, Any], today: date) -> list[dict[str, Any]]:
    """The month's bill under each offer, set against the first."""
    first_day = date(today.year, typed["month"], 1)
    hours = hours_between(first_day, add_months(first_day, 1), KOSOVO_ZONE, holidays_of())
    amounts = {name: value for name, value in typed.items() if name not in ("group", "month")}
    bills: list[dict[str, Any]] = []
    for offer in offers:
        estimate = estimate_month(offer.tariff, offers[0].tariff, hours, **amounts)
        statement = estimate.statement()
        bill = offer._asdict() | {
            "statement": statement,
            "bill": shown_bill(statement.to_json()),
            "notes": estimate.notes,
            "total": statement.total_eur,
            "difference": None,
            "change": None,
        }
        if bills:
            first_eur = bills[0]["total"]
            bill["difference"] = statement.total_eur - first_eur
            if first_eur > 0:
                bill["change"] = change(first_eur, statement.total_eur)
        bills.append(bill)
    return bills


def calculator(request: HttpRequest) -> HttpResponse:
    today = timezone.localdate()
    form = CalculatorForm(request.GET)
    is_valid = form.is_valid()
    offers = _offers(form.cleaned_data["group"], today) if "group" in form.cleaned_data else []
    for name, part in ASKED_FOR.items():
        if name not in form.errors and not any(getattr(offer.tariff, part) for offer in offers):
            del form.fields[name]

    bills = []
    try:
        if is_valid and offers:
            bills = _priced(offers, form.cleaned_data, today)
    except InputError as error:
        form.add_error(None, str(error.message))

    # The revenues in force explain only today's prices.
    is_current = bills and bills[0]["since"] is None
    split = bill_split(bills[0]["statement"], today) if is_current else None
    return _page(request, "calculator", form, title=_("Bill calculator"), bills=bills, split=split)
