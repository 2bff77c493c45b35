"""The tables that the pages and the reports both show."""

from collections.abc import Iterable
from itertools import groupby
from typing import Any

from django.utils.translation import gettext as _

from clp.profiles.calc.names import value_name
from clp.sampling.calc.design import CHOICES, CRITERIA
from clp.sampling.calc.plan import Allotted, GroupPlan
from clp.sampling.models import Outcome, Plan, Replacement
from portal.reports.blocks import Table
from portal.templatetags.portal import num, percent
from portal.text import msg


def plus_minus(share: float | None) -> str:
    return "–" if share is None else f"±{percent(share)}"


def value_label(value: str) -> str:
    return value_name(value)


def criterion_label(name: str) -> str:
    return str(CRITERIA.get(name) or _("Annual energy"))


def stratum_label(stratum: Allotted) -> str:
    traits = [
        f"{criterion_label(name)}: {', '.join(map(value_label, stratum.traits[name]))}"
        for name in CRITERIA
        if name in stratum.traits
    ]
    return "; ".join([stratum.band or _("Any annual energy"), *traits])


def plan_facts(plan: Plan) -> list[tuple[str, Any]]:
    design = plan.design
    spread = plan.get_basis_display()
    if plan.sized_on:
        spread = f"{spread} ({plan.sized_on.build.cycle})"
    return [
        (_("Spread of load"), spread),
        (_("Error ratio"), design.error_ratio),
        (_("Strata of annual energy"), design.bands),
        (_("Crossed with"), ", ".join(map(criterion_label, design.cross)) or None),
        (_("Reserve"), percent(design.reserve_pct / 100, 0)),
        (_("Cost of one meter (€)"), num(plan.meter_cost_eur, 2)),
        (_("Register as on"), plan.frame.register_day),
        (_("Draw"), plan.number),
        (_("Seed"), str(design.seed)),
        (_("SHA-256 of the frame"), plan.frame_hash),
    ]


def summary(plan: Plan) -> Table:
    rows: list[list[Any]] = [
        [
            plan.names[group.group],
            group.population,
            group.target.label,
            _("Measured") if group.is_measured else _("Assumed"),
            len(group.strata),
            group.meters,
            group.reserves,
            group.meters * plan.meter_cost_eur,
        ]
        for group in plan.groups
    ]
    strata = sum(len(group.strata) for group in plan.groups)
    rows.append([_("Total"), plan.population, "", "", strata, plan.meters, plan.reserves, plan.cost_eur])
    columns = [
        _("Group"),
        _("Customers"),
        _("Target"),
        _("Spread"),
        _("Strata"),
        _("Meters"),
        _("Reserve"),
        _("Cost (€)"),
    ]
    return Table(columns, rows, _("The sample by group"), decimals=0, right=[2, 3], total=True)


def choices(plan: Plan) -> Table:
    totals = [sum(meters) for meters in zip(*(group.choices for group in plan.groups), strict=True)]
    rows: list[list[Any]] = []
    for group in plan.groups:
        cells = [num(meters) for meters in group.choices]
        if group.target in CHOICES:
            chosen = CHOICES.index(group.target)
            cells[chosen] = f"• {cells[chosen]}"
        rows.append([plan.names[group.group], *cells])
    rows.append([_("Meters"), *totals])
    rows.append([_("Cost (€)"), *(meters * plan.meter_cost_eur for meters in totals)])
    return Table(
        [_("Group"), *(target.label for target in CHOICES)],
        rows,
        _("Meters needed for each choice of precision and confidence"),
        decimals=0,
        total=True,
        note=_("A dot marks the choice that was made."),
    )


def strata(plan: Plan, group: GroupPlan) -> Table:
    rows: list[list[Any]] = [
        [
            f"{stratum.number}: {stratum_label(stratum)}",
            stratum.population,
            stratum.mean_kwh,
            stratum.spread,
            stratum.meters,
            stratum.reserves,
            stratum.weight,
        ]
        for stratum in group.strata
    ]
    rows.append([_("Total"), group.population, group.mean_kwh, "", group.meters, group.reserves, ""])
    return Table(
        [_("Stratum"), _("Customers"), _("Mean (kWh)"), _("Spread"), _("Meters"), _("Reserve"), _("Weight")],
        rows,
        _("%(group)s: strata and allocation") % {"group": plan.names[group.group]},
        decimals=[0, 0, 0, 2, 0, 0, 1],
        keep_with_next=True,
        total=True,
        note=_("Expected precision: %(precision)s. The weighted sample's mean is %(mean)s kWh a year.")
        % {"precision": plus_minus(group.expected_precision), "mean": num(group.sample_mean_kwh)},
    )


def comparison(plan: Plan, group: GroupPlan) -> Table:
    rows = []
    for criterion, shares in groupby(group.shares, key=lambda share: share.criterion):
        label = criterion_label(criterion)
        for share in shares:
            percentages = [percent(share.population_share), percent(share.sample_share)]
            rows.append([label, value_label(share.value), share.customers, share.meters, *percentages])
            # The criterion is named on its first row only.
            label = ""
    return Table(
        [
            _("Criterion"),
            _("Value"),
            _("Customers"),
            _("Meters"),
            _("Share of customers"),
            _("Share of sample"),
        ],
        rows,
        _("%(group)s: sample against population") % {"group": plan.names[group.group]},
        decimals=0,
        right=[4, 5],
        whole_up_to=30,
    )


def _readings_kept(replacement: Replacement) -> str | bool:
    if replacement.keeps_readings and replacement.from_day:
        return str(msg("Before %(day)s", day=replacement.from_day))
    return replacement.keeps_readings


def replacements(plan: Plan, made: Iterable[Replacement]) -> Table:
    rows = [
        [
            change.day,
            plan.names[change.old.group],
            change.old.point.code,
            change.new.point.code if change.new else _("No reserve left"),
            f"{change.get_reason_display()}. {change.note}".strip(),
            _readings_kept(change),
        ]
        for change in made
    ]
    columns = [_("Date"), _("Group"), _("Meter"), _("Replaced by"), _("Reason"), _("Readings kept")]
    return Table(columns, rows, _("Changes to the sample"))


def precision(outcome: Outcome) -> Table:
    rows = [
        [
            outcome.names[group.group],
            f"{group.meters} / {group.planned_meters or '–'}",
            group.target.label if group.target else None,
            plus_minus(group.at_design_hours),
            group.is_met,
            plus_minus(group.at_peak),
            plus_minus(group.typical),
            group.meters_needed,
        ]
        for group in outcome.groups
    ]
    return Table(
        [
            _("Group"),
            _("Meters read / planned"),
            _("Target"),
            _("At the monthly peaks"),
            _("Met"),
            _("At the highest peak"),
            _("Typical days, median"),
            _("Meters needed"),
        ],
        rows,
        _("Achieved against planned precision"),
        decimals=0,
        right=range(1, 8),
        note=_(
            "Precision is half the confidence interval, over the group's mean load. Typical days are more "
            "precise than single hours, as each averages several days. The last column gives the meters that "
            "the same target needs on the spread now measured."
        ),
    )
