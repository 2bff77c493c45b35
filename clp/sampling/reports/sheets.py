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
    details = ["annual_kwh", *CRITERIA]
    rows = (
        [
            p.point.code,
            p.group,
            p.stratum,
            p.role,
            p.weight,
            p.rank or None,
            *(p.details[name] for name in details),
        ]
        for p in picks
    )
    return Sheet("meters", ["meter", "group", "stratum", "role", "weight", "reserve_order", *details], rows)


def replacements(plan: Plan) -> Sheet:
    rows = (
        [
            r.day,
            r.old.group,
            r.old.stratum,
            r.old.point.code,
            r.new and r.new.point.code,
            r.reason,
            r.note,
            r.from_day,
        ]
        for r in queries.replacements_of(plan).reverse()
    )
    return Sheet(
        "replacements",
        ["date", "group", "stratum", "meter", "replaced_by", "reason", "note", "from_day"],
        rows,
    )


def of_plan(plan: Plan) -> list[Sheet]:
    groups, cost_eur = plan.groups, plan.meter_cost_eur
    return [
        Sheet(
            "groups",
            GROUP_COLUMNS.split(),
            (
                [
                    *(g.group, g.population, *astuple(g.target), "measured" if g.is_measured else "assumed"),
                    *(g.meters, g.reserves, g.meters * cost_eur, g.expected_precision),
                ]
                for g in groups
            ),
        ),
        Sheet(
            "choices",
            ["group", "precision_pct", "confidence_pct", "meters", "cost_eur"],
            (
                [g.group, *astuple(target), count, count * cost_eur]
                for g in groups
                for target, count in zip(CHOICES, g.choices, strict=True)
            ),
        ),
        Sheet(
            "strata",
            STRATUM_COLUMNS.split(),
            (
                [
                    *(g.group, s.number, stratum_label(s), s.above_kwh, s.up_to_kwh, s.population),
                    *(s.mean_kwh, s.sd_kwh, s.spread, s.meters, s.reserves, s.weight),
                ]
                for g in groups
                for s in g.strata
            ),
        ),
        Sheet(
            "comparison",
            ["group", *(field.name for field in fields(Share))],
            ([g.group, *astuple(share)] for g in groups for share in g.shares),
        ),
        meters(queries.picks_of(plan)),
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
