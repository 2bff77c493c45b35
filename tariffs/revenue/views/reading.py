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


def _has_history(at: Opened) -> bool:
    """Another organisation's reasons may speak of parts that this user does not see."""
    return at.request.user.role == at.scenario.organisation.kind


@model_users
def history(request: UserRequest, pk: int) -> HttpResponse:
    at = Opened(request, pk)
    if not _has_history(at):
        raise Http404
    page = paginate(request, at.scenario.revisions.select_related("user", "built_on"), 10)
    rows = history_of(at.scenario, list(page))
    return render(request, "revenue/history.html", at.context(page=page, rows=rows))


@model_users
def scenario(request: UserRequest, pk: int) -> HttpResponse:
    at = Opened(request, pk)
    revenues = [at.row(part, "mar_keur", PARTS[part]) for part in at.activities]
    charges = [
        at.row(part, name) | {"heading": PARTS[part]}
        for part in at.activities
        if part in analysis.CHARGES
        for name in [*analysis.CHARGES[part], analysis.RECOVERED[part]]
    ]
    revisions = at.scenario.revisions.defer("inputs", "figures").select_related("user")
    context = at.context(
        revenues=revenues,
        charges=charges,
        findings=at.book.findings_in(at.parts),
        chart=charts.revenues(at.book, at.activities, at.years),
        rule=dict(RULES)[at.sector.rule],
        revisions=revisions[:10] if _has_history(at) else [],
        may_delete=at.editable and not queries.what_rests_on(at.scenario),
        may_promote=request.user.role == Role.ERO
        and at.editable
        and not (at.scenario.is_reference or at.scenario.base_id),
    )
    return render(request, "revenue/scenario.html", context)


@model_users
def part(request: UserRequest, pk: int, part: str) -> HttpResponse:
    at = Opened(request, pk, part)
    rows = [at.row(part, name) for name in at.book.rows(part) if not name.startswith("asset_")]
    assets = [
        {
            "asset": asset,
            "class": ASSET_CLASSES[asset.asset_class],
            "figures": [
                at.figure(Key(part, f"{name}.{asset.key}")) for name in ("asset_value_keur", "asset_years")
            ],
        }
        for asset in at.sector.only([part]).assets
    ]
    context = at.context(rows=rows, assets=assets, findings=at.book.findings_in([part]))
    return render(request, "revenue/part.html", context)


@model_users
def explain(request: UserRequest, pk: int, part: str) -> HttpResponse:
    at = Opened(request, pk, part)
    if part not in at.activities:
        raise Http404
    year = at.chosen_year(at.years[min(1, len(at.years) - 1)])
    title = _("From last year's revenue to this year's")
    drawn = [
        charts.waterfall(title, analysis.bridge(at.book, year - 1, at.book, year, part), year - 1, year),
        # Other activities have inputs of the same names, which must stay still.
        charts.tornado(analysis.sensitivity(at.book, Key(part, "mar_keur", year), [part, BALANCE])),
        charts.smoothing(at.book, part, at.years),
    ]
    return render(request, "revenue/explain.html", at.context(year=year, charts=[c for c in drawn if c]))


@model_users
def compare(request: UserRequest, pk: int) -> HttpResponse:
    at = Opened(request, pk)
    others = queries.scenarios_for(request.user).exclude(pk=pk).filter(first_year=at.scenario.first_year)
    usual = others.filter(pk=at.scenario.base_id or 0).first() or others.first()
    asked = request.GET.get("with") or str(usual.pk if usual else "")
    part = request.GET.get("part", next(iter(at.scenario.parts or at.activities[-1:]), ""))
    year = at.chosen_year(at.years[0])
    context = at.context(
        others=others, year=year, chosen=part, choices=[(p, PARTS[p]) for p in at.activities]
    )
    if asked:
        if asked not in map(str, others.values_list("pk", flat=True)) or part not in at.activities:
            raise Http404
        other = Opened(request, int(asked))
        if "year" not in request.GET:
            # An application changes one year, and the others would show nothing.
            keys = [Key(part, "mar_keur", one) for one in at.years]
            moved = [
                one
                for one, key in zip(at.years, keys, strict=True)
                if at.book.value(*key) != other.book.value(*key)
            ]
            year = context["year"] = min(moved, default=year)
        bridge = analysis.bridge(other.book, year, at.book, year, part)
        results = [
            Key(p, name, year) for p in at.activities for name in ["mar_keur", *analysis.CHARGES.get(p, [])]
        ]
        results = [key for key in results if at.book.value(*key) != other.book.value(*key)]
        changed = [Key.parse(key) for key in other.sector.differences(at.sector) if ":" in key]
        inputs = [key for key in changed if key.part in at.parts]
        context |= {
            "other": other.scenario,
            "chart": charts.waterfall(PARTS[part], bridge, _("Before"), _("After")),
            "tables": [
                (_("Results that differ"), _pairs(other, at, results)),
                (_("Inputs that differ"), _pairs(other, at, inputs)),
            ],
        }
    return render(request, "revenue/compare.html", context)


def _pairs(before: Opened, after: Opened, keys: list[Key]) -> list[dict[str, Any]]:
    rows = []
    for key in keys:
        old, new, term = before.book.value(*key), after.book.value(*key), term_of(key.name)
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
