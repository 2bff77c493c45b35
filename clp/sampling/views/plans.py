from typing import Any

from django import forms
from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from clp.profiles.models import Cycle
from clp.sampling import operations, queries
from clp.sampling.calc.checks import thin_spreads
from clp.sampling.calc.design import CHOICES, Design
from clp.sampling.calc.frame import labelled
from clp.sampling.calc.plan import size_groups
from clp.sampling.forms import PlanForm
from clp.sampling.models import SAMPLE_REPORT, Basis, Outcome, Plan, group_names
from clp.sampling.parameters import ERROR_RATIO
from clp.sampling.reports import files, tables
from clp.sampling.reports.charts import comparison_chart
from portal.accounts.access import STAFF, UserRequest, allow
from portal.accounts.models import Role
from portal.casework.queries import cases_for
from portal.errors import InputError
from portal.jobs.files import file_by_job
from portal.pages import add_error, bound, form_page
from portal.parameters.queries import value_on
from portal.reports.blocks import Facts
from portal.text import msg

USUAL_METER_COST_EUR = 150


def _initial(cycle: Cycle) -> dict[str, Any]:
    """The last draw's choices and seed: changing one group then leaves the others' meters as they were."""
    last = cycle.plans.first()
    if not last:
        design = Design(0, error_ratio=float(value_on(ERROR_RATIO, timezone.localdate())))
        of_another_cycle = Plan.objects.first()
        cost_eur = of_another_cycle.meter_cost_eur if of_another_cycle else USUAL_METER_COST_EUR
        return design.to_json() | {"seed": None, "basis": Basis.SYSTEM, "meter_cost_eur": cost_eur}
    return {
        **last.design.to_json(),
        **{f"target-{group.group}": group.target.code for group in last.groups},
        # Without a measured spread there was no choice to keep.
        "basis": last.basis if last.sized_on else Basis.SYSTEM,
        "meter_cost_eur": last.meter_cost_eur,
    }


def _choices(cycle: Cycle, form: PlanForm, earlier: Outcome | None) -> dict[str, Any]:
    """The planner's table: for each group and each of `CHOICES`, the meters and their cost."""
    values = form.values()
    design = form.design()
    meter_cost_eur = values["meter_cost_eur"]
    frame = labelled(queries.customers_of(cycle.frame))
    spreads = earlier.spreads(values["basis"]) if earlier else None
    sized = {group.group: group for group in size_groups(frame, design, spreads)}
    meters_by_choice = {code: group.choices() for code, group in sized.items()}
    measured = {code: int(group.population.sum()) for code, group in sized.items() if group.is_measured}
    thin = thin_spreads(earlier.groups, measured) if earlier else {}

    def cells(counts: list[int]) -> list[dict[str, Any]]:
        return [
            {"target": target, "meters": count, "cost_eur": count * meter_cost_eur}
            for target, count in zip(CHOICES, counts, strict=True)
        ]

    rows = [
        {
            "field": form[f"target-{code}"],
            "group": sized[code],
            "cells": cells(meters_by_choice[code]),
            "thin": thin.get(code),
        }
        for code in form.groups
    ]
    totals = [sum(column) for column in zip(*meters_by_choice.values(), strict=True)]
    chosen = sum(group.meters_for(design.target_of(code)) for code, group in sized.items())
    return {"rows": rows, "totals": cells(totals), "meters": chosen, "cost_eur": chosen * meter_cost_eur}


@allow(Role.DSO)
def new_plan(request: UserRequest, pk: int) -> HttpResponse:
    cycle = get_object_or_404(Cycle, pk=pk)
    frame = cycle.frame
    earlier = queries.earlier_outcome(cycle)
    names = group_names(frame)
    to_draw_from = set(queries.customers_of(frame)["group"].unique())
    groups = {code: str(name) for code, name in names.items() if code in to_draw_from}
    form = bound(request, PlanForm, groups=groups, has_measured=bool(earlier), initial=_initial(cycle))
    if form.is_valid() and "draw" in request.POST:
        values = form.values()
        try:
            return redirect(
                operations.draw_sample(
                    request.user, cycle, form.design(), values["meter_cost_eur"], values["basis"]
                )
            )
        except InputError as error:
            add_error(form, error)
    context = {"title": _("Plan the sample"), "cycle": cycle, "form": form, "earlier": earlier}
    if groups:
        context |= _choices(cycle, form, earlier)
    return render(request, "sampling/new_plan.html", context)


def plan_context(request: UserRequest, pk: int) -> dict[str, Any]:
    """What every tab of a plan shows."""
    plan = get_object_or_404(queries.plans_for(request.user), pk=pk)
    cases = cases_for(request.user).filter(kind=SAMPLE_REPORT, key=str(plan.cycle_id))
    drafted = None
    if request.user.role == Role.DSO:
        drafted = cases.filter(data__plan=pk, waits_for="filer").first()
    return {
        "title": str(plan),
        "plan": plan,
        "cycle": plan.cycle,
        "case": drafted or cases.filter(versions__snapshot__plan=pk).first(),
        "is_draft": bool(drafted),
        "can_be_deleted": request.user.role == Role.DSO and queries.can_be_deleted(plan),
        "is_in_force": queries.plan_in_force(plan.cycle) == plan,
    }


@allow(*STAFF)
def plan(request: UserRequest, pk: int) -> HttpResponse:
    context = plan_context(request, pk)
    plan = context["plan"]
    context |= {
        "tables": [tables.summary(plan), tables.choices(plan)],
        "facts": Facts(tables.plan_facts(plan)),
    }
    return render(
        request, "sampling/plan.html", context | {"repetitions": plan.repetitions.select_related("user")[:5]}
    )


@allow(*STAFF)
def strata(request: UserRequest, pk: int) -> HttpResponse:
    context = plan_context(request, pk)
    plan = context["plan"]
    code = request.GET.get("group", plan.groups[0].group)
    if not (group := next((group for group in plan.groups if group.group == code), None)):
        raise Http404
    context |= {
        "group": code,
        "strata": tables.strata(plan, group),
        "comparison": tables.comparison(plan, group),
    }
    return render(request, "sampling/strata.html", context | {"chart": comparison_chart(group)})


@allow(*STAFF)
@require_POST
def repeat(request: UserRequest, pk: int) -> HttpResponse:
    context = plan_context(request, pk)
    if operations.repeat_draw(request.user, context["plan"]).is_same:
        messages.success(request, _("The draw was repeated and gave the same sample and reserve."))
    else:
        messages.error(request, _("The draw was repeated and did not give the same sample."))
    if context["case"] and "from-case" in request.POST:
        return redirect(context["case"])
    return redirect(context["plan"])


@allow(Role.DSO)
def delete(request: UserRequest, pk: int) -> HttpResponse:
    plan = get_object_or_404(queries.plans_for(request.user), pk=pk)

    def save(form: forms.Form) -> str:
        operations.delete_plan(request.user, plan)
        return plan.cycle.get_absolute_url()

    return form_page(
        request,
        bound(request, forms.Form),
        save,
        title=_("Delete draw %(number)s") % {"number": plan.number},
        intro=_("The next draw gets the next number, and the audit trail keeps this one's seed."),
        submit=_("Delete"),
        done=_("The draw is deleted."),
        back_url=plan.get_absolute_url(),
    )


@allow(Role.DSO)
def draft_report(request: UserRequest, pk: int, file_format: str) -> HttpResponse:
    plan = get_object_or_404(queries.plans_for(request.user), pk=pk)
    if file_format not in files.FORMATS:
        raise Http404
    title = msg("Sample report")
    return file_by_job(request, title, files.sample_preview, plan_id=plan.pk, file_format=file_format)
