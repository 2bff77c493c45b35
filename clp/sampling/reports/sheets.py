"""The reports' figures as spreadsheets, with column names that no language changes."""

from collections.abc import Iterable
from dataclasses import astuple, fields

from clp.sampling import queries
from clp.sampling.calc.achieved import Achieved
from clp.sampling.calc.balance import Share
from clp.sampling.calc.design import CHOICES, CRITERIA
from clp.sampling.models import Outcome, Pick, Plan
from clp.sampling.reports.tables import stratum_label
from portal.tables.write import Sheet

GROUP_COLUMNS = (
    "group customers precision_pct confidence_pct spread meters reserve cost_eur expected_precision"
)
STRATUM_COLUMNS = (
    "group stratum holds above_kwh up_to_kwh customers mean_kwh sd_kwh spread meters reserve weight"
)


def meters(picks: Iterable[Pick]) -> Sheet:
    """The list for the fitters."""
    details = ["annual_kwh", *CRITERIA]
    rows = []
    for pick in picks:
        row = [pick.point.code, pick.group, pick.stratum, pick.role, pick.weight, pick.rank or None]
        rows.append(row + [pick.details[name] for name in details])
    return Sheet("meters", ["meter", "group", "stratum", "role", "weight", "reserve_order", *details], rows)


def replacements(plan: Plan) -> Sheet:
    rows = []
    for change in queries.replacements_of(plan).reverse():
        old = change.old
        successor = change.new.point.code if change.new else None
        why = [change.reason, change.note]
        rows.append([change.day, old.group, old.stratum, old.point.code, successor, *why, change.from_day])
    columns = ["date", "group", "stratum", "meter", "replaced_by", "reason", "note", "from_day"]
    return Sheet("replacements", columns, rows)


def _groups(plan: Plan) -> Sheet:
    rows = [
        [
            group.group,
            group.population,
            group.target.precision_pct,
            group.target.confidence_pct,
            "measured" if group.is_measured else "assumed",
            group.meters,
            group.reserves,
            group.meters * plan.meter_cost_eur,
            group.expected_precision,
        ]
        for group in plan.groups
    ]
    return Sheet("groups", GROUP_COLUMNS.split(), rows)


def _choices(plan: Plan) -> Sheet:
    rows = [
        [group.group, target.precision_pct, target.confidence_pct, count, count * plan.meter_cost_eur]
        for group in plan.groups
        for target, count in zip(CHOICES, group.choices, strict=True)
    ]
    return Sheet("choices", ["group", "precision_pct", "confidence_pct", "meters", "cost_eur"], rows)


def _strata(plan: Plan) -> Sheet:
    rows = [
        [
            group.group,
            stratum.number,
            stratum_label(stratum),
            stratum.above_kwh,
            stratum.up_to_kwh,
            stratum.population,
            stratum.mean_kwh,
            stratum.sd_kwh,
            stratum.spread,
            stratum.meters,
            stratum.reserves,
            stratum.weight,
        ]
        for group in plan.groups
        for stratum in group.strata
    ]
    return Sheet("strata", STRATUM_COLUMNS.split(), rows)


def _comparison(plan: Plan) -> Sheet:
    rows = [[group.group, *astuple(share)] for group in plan.groups for share in group.shares]
    return Sheet("comparison", ["group", *(field.name for field in fields(Share))], rows)


def of_plan(plan: Plan) -> list[Sheet]:
    """The sample report's workbook."""
    picks = queries.picks_of(plan)
    return [
        _groups(plan),
        _choices(plan),
        _strata(plan),
        _comparison(plan),
        meters(picks),
        replacements(plan),
    ]


def about_plan(plan: Plan) -> dict[str, object]:
    design = plan.design
    return {
        "cycle": plan.cycle.name,
        "draw": plan.number,
        "seed": str(design.seed),
        "frame_sha256": plan.frame_hash,
        "register_day": plan.frame.register_day,
        "spread": plan.basis,
        "error_ratio": design.error_ratio,
        "strata": design.bands,
        "cross": " ".join(design.cross),
        "reserve_pct": design.reserve_pct,
        "code_version": plan.code_version,
    }


def precision(outcome: Outcome) -> Sheet:
    return Sheet("precision", [field.name for field in fields(Achieved)], map(astuple, outcome.groups))
