"""The pages that show a scenario."""

from typing import Any

from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext as _

from portal.accounts.access import UserRequest, allow
from portal.accounts.models import Role
from portal.downloads import File
from portal.jobs.files import file_by_job
from portal.lists.pages import list_page
from portal.pages import paginate
from portal.tables.write import CONTENT_TYPES
from portal.text import msg
from tariffs.revenue import charts, queries
from tariffs.revenue.calc import analysis
from tariffs.revenue.calc.expression import Key
from tariffs.revenue.calc.parts import ASSET_CLASSES, BALANCE, PARTS
from tariffs.revenue.calc.terms import term_of
from tariffs.revenue.forms import RULES
from tariffs.revenue.history import history_of
from tariffs.revenue.lists import ScenarioList
from tariffs.revenue.models import Scenario
from tariffs.revenue.views.opened import Opened
from tariffs.revenue.workbook import to_workbook

model_users = allow(*queries.MODEL_ROLES)


@model_users
def scenarios(request: UserRequest) -> HttpResponse:
    context = {"has_licence": bool(queries.parts_for(request.user))}
    return list_page(request, ScenarioList(request.user, request.GET), "revenue/scenarios.html", context)


def _has_history(opened: Opened) -> bool:
    """Another organisation's reasons may speak of parts that this user does not see."""
    return opened.request.user.role == opened.scenario.organisation.kind


@model_users
def history(request: UserRequest, pk: int) -> HttpResponse:
    opened = Opened(request, pk)
    if not _has_history(opened):
        raise Http404
    page = paginate(request, opened.scenario.revisions.select_related("user", "built_on"), 10)
    rows = history_of(opened.scenario, list(page))
    return render(request, "revenue/history.html", opened.context(page=page, rows=rows))


@model_users
def scenario(request: UserRequest, pk: int) -> HttpResponse:
    opened = Opened(request, pk)
    revenues = [opened.row(part, "mar_keur", PARTS[part]) for part in opened.activities]
    charges = [
        opened.row(part, name) | {"heading": PARTS[part]}
        for part in opened.activities
        if part in analysis.CHARGES
        for name in [*analysis.CHARGES[part], analysis.RECOVERED[part]]
    ]
    revisions = opened.scenario.revisions.defer("inputs", "figures").select_related("user")
    is_trial = not (opened.scenario.is_reference or opened.scenario.base_id)
    context = opened.context(
        revenues=revenues,
        charges=charges,
        findings=opened.book.findings_in(opened.parts),
        chart=charts.revenues(opened.book, opened.activities, opened.years),
        rule=dict(RULES)[opened.sector.rule],
        revisions=revisions[:10] if _has_history(opened) else [],
        may_delete=opened.editable and not queries.what_rests_on(opened.scenario),
        may_promote=request.user.role == Role.ERO and opened.editable and is_trial,
    )
    return render(request, "revenue/scenario.html", context)


@model_users
def part(request: UserRequest, pk: int, part: str) -> HttpResponse:
    opened = Opened(request, pk, part)
    rows = [opened.row(part, name) for name in opened.book.rows(part) if not name.startswith("asset_")]
    assets = [
        {
            "asset": asset,
            "class": ASSET_CLASSES[asset.asset_class],
            "figures": [
                opened.figure(Key(part, f"{name}.{asset.key}"))
                for name in ("asset_value_keur", "asset_years")
            ],
        }
        for asset in opened.sector.only([part]).assets
    ]
    context = opened.context(rows=rows, assets=assets, findings=opened.book.findings_in([part]))
    return render(request, "revenue/part.html", context)


@model_users
def explain(request: UserRequest, pk: int, part: str) -> HttpResponse:
    opened = Opened(request, pk, part)
    if part not in opened.activities:
        raise Http404
    year = opened.chosen_year(opened.years[min(1, len(opened.years) - 1)])
    title = _("From last year's revenue to this year's")
    drawn = [
        charts.waterfall(
            title, analysis.bridge(opened.book, year - 1, opened.book, year, part), year - 1, year
        ),
        # Other activities have inputs of the same names, which must stay still.
        charts.tornado(analysis.sensitivity(opened.book, Key(part, "mar_keur", year), [part, BALANCE])),
        charts.smoothing(opened.book, part, opened.years),
    ]
    return render(
        request, "revenue/explain.html", opened.context(year=year, charts=list(filter(None, drawn)))
    )


@model_users
def compare(request: UserRequest, pk: int) -> HttpResponse:
    opened = Opened(request, pk)
    others = queries.scenarios_for(request.user).exclude(pk=pk).filter(first_year=opened.scenario.first_year)
    usual = others.filter(pk=opened.scenario.base_id or 0).first() or others.first()
    asked = request.GET.get("with") or str(usual.pk if usual else "")
    part = request.GET.get("part", next(iter(opened.scenario.parts or opened.activities[-1:]), ""))
    year = opened.chosen_year(opened.years[0])
    choices = [(activity, PARTS[activity]) for activity in opened.activities]
    context = opened.context(others=others, year=year, chosen=part, choices=choices)
    if asked:
        if asked not in map(str, others.values_list("pk", flat=True)) or part not in opened.activities:
            raise Http404
        other = Opened(request, int(asked))
        if "year" not in request.GET:
            # An application changes one year, and the others would show nothing.
            revenues = [Key(part, "mar_keur", tariff_year) for tariff_year in opened.years]
            moved = _differing(other, opened, revenues)
            year = min((key.year for key in moved if key.year), default=year)
        context |= _comparison(other, opened, part, year)
    return render(request, "revenue/compare.html", context)


def _differing(before: Opened, after: Opened, keys: list[Key]) -> list[Key]:
    return [key for key in keys if before.book.value(*key) != after.book.value(*key)]


def _comparison(before: Opened, after: Opened, part: str, year: int) -> dict[str, Any]:
    bridge = analysis.bridge(before.book, year, after.book, year, part)
    results = [
        Key(activity, name, year)
        for activity in after.activities
        for name in ["mar_keur", *analysis.CHARGES.get(activity, [])]
    ]
    # An asset's key has no colon.
    changed = [Key.parse(key) for key in before.sector.differences(after.sector) if ":" in key]
    inputs = [key for key in changed if key.part in after.parts]
    return {
        "other": before.scenario,
        "year": year,
        "chart": charts.waterfall(PARTS[part], bridge, _("Before"), _("After")),
        "tables": [
            (_("Results that differ"), _pairs(before, after, _differing(before, after, results))),
            (_("Inputs that differ"), _pairs(before, after, inputs)),
        ],
    }


def _pairs(before: Opened, after: Opened, keys: list[Key]) -> list[dict[str, Any]]:
    rows = []
    for key in keys:
        old = before.book.value(*key)
        new = after.book.value(*key)
        term = term_of(key.name)
        rows.append(
            {
                "label": (after if key in after.book.cells else before).book.place(key),
                "term": term,
                "figures": [before.figure(key), after.figure(key)],
                "change": None if old is None or new is None else new - old,
            }
        )
    return rows


def workbook_file(scenario_id: int, parts: list[str]) -> File:
    """A scenario's workbook, with a sheet for each of `parts` that it has."""
    scenario = Scenario.objects.get(pk=scenario_id)
    sector = queries.inputs_of(scenario)
    book = queries.working_of(scenario, sector)
    sheets = [part for part in parts if part in sector.parts]
    content = to_workbook(scenario.name, sector, book, sheets, scenario.pk)
    return File(f"{scenario.name}.xlsx", content, CONTENT_TYPES["xlsx"])


@model_users
def workbook(request: UserRequest, pk: int) -> HttpResponse:
    get_object_or_404(queries.scenarios_for(request.user), pk=pk)
    parts = queries.parts_for(request.user)
    return file_by_job(request, msg("Revenue workbook"), workbook_file, scenario_id=pk, parts=parts)
