"""The sentences with which each report opens, for a reader who will read nothing else."""

from collections.abc import Iterator, Sequence

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from clp.profiles.calc.names import listed
from clp.profiles.models import Profile
from clp.sampling.calc.design import CHOICES
from clp.sampling.models import Outcome, Plan
from clp.sampling.reports.filing import company_name
from portal.templatetags.portal import num


def of_sample(plan: Plan) -> str:
    return _(
        "%(company)s recommends that ERO approve this sample. It measures %(meters)s of the %(customers)s "
        "customers who have no interval meter, and is expected to cost %(cost)s euros."
    ) % {
        "company": company_name(plan.user.organisation),
        "meters": num(plan.meters),
        "customers": num(plan.population),
        "cost": num(plan.cost_eur),
    }


def _precision_sentence(plan: Plan) -> str:
    precisions = sorted({group.target.precision_pct for group in plan.groups})
    values = {
        "best": f"{precisions[0]:g}",
        "worst": f"{precisions[-1]:g}",
        "confidence": f"{min(group.target.confidence_pct for group in plan.groups):g}",
    }
    if len(precisions) == 1:
        sentence = _(
            "Each group's mean load at a peak hour will be within %(best)s per cent of the truth, in at "
            "least %(confidence)s of 100 such samples."
        )
    else:
        sentence = _(
            "A group's mean load at a peak hour will be within %(best)s to %(worst)s per cent of the truth, "
            "depending on the group, in at least %(confidence)s of 100 such samples."
        )
    return sentence % values


def _alternatives_sentence(plan: Plan) -> str:
    meters_by_choice = [sum(meters) for meters in zip(*(group.choices for group in plan.groups), strict=True)]
    fewest = min(meters_by_choice)
    most = max(meters_by_choice)
    return _(
        "The loosest of the usual choices, %(loose)s, would take %(fewest)s meters and %(low)s euros. The "
        "strictest, %(strict)s, would take %(most)s meters and %(high)s euros."
    ) % {
        "loose": min(CHOICES, key=lambda target: target.z / target.precision_pct).label,
        "fewest": num(fewest),
        "low": num(fewest * plan.meter_cost_eur),
        "strict": max(CHOICES, key=lambda target: target.z / target.precision_pct).label,
        "most": num(most),
        "high": num(most * plan.meter_cost_eur),
    }


def _spread_sentence(plan: Plan) -> str:
    if not plan.sized_on or not any(group.is_measured for group in plan.groups):
        return _(
            "The number of meters rests on an assumption about how much customers differ. The cycle report "
            "will show whether it was enough."
        )
    sentence = _("The number of meters rests on how much customers were found to differ in “%(cycle)s”.")
    sentence %= {"cycle": plan.sized_on.build.cycle.name}
    if assumed := [plan.names[group.group] for group in plan.groups if not group.is_measured]:
        sentence += " " + _("It had to be assumed for: %(groups)s.") % {"groups": listed(assumed)}
    return sentence


def reasons_for_sample(plan: Plan) -> list[str]:
    reserve = ngettext(
        "%(count)s more customer stands in reserve, to replace any who refuse or whose meter fails.",
        "%(count)s more customers stand in reserve, to replace any who refuse or whose meter fails.",
        plan.reserves,
    )
    return [
        _precision_sentence(plan),
        _alternatives_sentence(plan),
        _spread_sentence(plan),
        _("The customers were drawn at random, and ERO can repeat the draw."),
        *([reserve % {"count": num(plan.reserves)}] if plan.reserves else []),
    ]


def of_cycle(outcome: Outcome, profiles: Sequence[Profile]) -> str:
    """It never asks for approval without saying so if a sample fell short."""
    sentence = _(
        "%(company)s recommends that ERO approve this report, so that the cycle's profiles can be used to "
        "settle the suppliers' loads."
    ) % {"company": company_name(outcome.user.organisation)}
    if any(group.is_met is False for group in outcome.groups):
        sentence += " " + _("Not every profile is as precise as was planned, as is explained below.")
    if any(profile.empty_values for profile in profiles):
        sentence += " " + _("Some profiles have hours for which nothing was measured.")
    return sentence


def _precision_sentences(outcome: Outcome) -> Iterator[str]:
    sampled = [group for group in outcome.groups if group.target]
    missed = [group for group in sampled if not group.is_met]
    if sampled and not missed:
        yield _("Every sampled group reached its planned precision at the monthly peaks.")
    if missed:
        sentence = _(
            "The planned precision at the monthly peaks was reached in %(met)s of the %(sampled)s sampled "
            "groups. It was missed in: %(groups)s."
        )
        names = listed(outcome.names[group.group] for group in missed)
        yield sentence % {"met": len(sampled) - len(missed), "sampled": len(sampled), "groups": names}
    if sampled and all(group.meters_needed for group in sampled):
        sentence = _(
            "To reach the planned precision, the next sample needs %(needed)s meters. This one had "
            "%(planned)s."
        )
        yield sentence % {
            "needed": num(sum(group.meters_needed or 0 for group in sampled)),
            "planned": num(sum(group.planned_meters or 0 for group in sampled)),
        }
    if unplanned := [outcome.names[group.group] for group in outcome.groups if not group.target]:
        sentence = _("These profiles rest on no approved sample, so they may be biased: %(groups)s.")
        yield sentence % {"groups": listed(unplanned)}


def reasons_for_cycle(outcome: Outcome, profiles: Sequence[Profile]) -> list[str]:
    result = ngettext(
        "The cycle gave %(count)s load profile, from %(meters)s meters.",
        "The cycle gave %(count)s load profiles, from %(meters)s meters.",
        len(profiles),
    )
    meters = outcome.build.member_frame().query("hours > 0")["point_id"].nunique()
    return [result % {"count": len(profiles), "meters": num(meters)}, *_precision_sentences(outcome)]
