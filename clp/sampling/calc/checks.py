"""The automatic checks of a sample, and of the precision that it reached."""

import math
from collections.abc import Iterator, Mapping, Sequence

from clp.profiles.calc.names import listed
from clp.sampling.calc.achieved import Achieved
from clp.sampling.calc.balance import Share
from clp.sampling.calc.design import CRITERIA
from clp.sampling.calc.plan import GroupPlan
from portal.calculations.calc import Finding
from portal.numbers import number_text
from portal.text import Text, msg

MOST_UNKNOWN = 0.2
STANDARD_ERRORS = 3
# A sample's size goes with the measured variance, whose relative error is at best √(2 / (meters − 1)).
# Below this many meters that is over a third.
FEWEST_FOR_SPREAD = 20


def _is_off(plan: GroupPlan, share: Share) -> bool:
    """Whether the sample is further from the population than chance and one meter's weight explain."""
    weights = [stratum.weight / plan.population for stratum in plan.strata]
    effective_meters = 1 / sum(
        stratum.meters * weight**2 for stratum, weight in zip(plan.strata, weights, strict=True)
    )
    chance = math.sqrt(share.population_share * (1 - share.population_share) / effective_meters)
    return abs(share.sample_share - share.population_share) > STANDARD_ERRORS * chance + max(weights)


def sample_findings(
    plans: Sequence[GroupPlan], names: Mapping[str, Text], least_public: int
) -> Iterator[Finding]:
    """The warnings about a drawn sample. `names` has every group that should be sampled.

    `least_public` is the fewest customers behind a public value (Art. 14).
    """
    planned = {plan.group for plan in plans}
    if empty := [name for code, name in names.items() if code not in planned]:
        message = msg("There are no customers to sample in: %(groups)s.", groups=listed(empty))
        yield Finding("group-empty", "warning", message)
    customers = sum(plan.population for plan in plans)
    blank_shares = [share for plan in plans for share in plan.shares if not share.value]
    for criterion, label in CRITERIA.items():
        blank = sum(share.customers for share in blank_shares if share.criterion == criterion)
        if blank > MOST_UNKNOWN * customers:
            message = msg(
                "The register lacks “%(criterion)s” for %(share)s per cent of the customers (Art. 8.4).",
                criterion=label,
                share=number_text(100 * blank / customers),
            )
            yield Finding("criterion-unknown", "warning", message)
    for plan in plans:
        name = names[plan.group]
        if plan.meters < least_public:
            message = msg(
                "%(group)s: with fewer than %(least)s meters, the profile would not be public.",
                group=name,
                least=least_public,
            )
            yield Finding("too-few-to-publish", "warning", message)
        for criterion in dict.fromkeys(share.criterion for share in plan.shares if _is_off(plan, share)):
            message = msg(
                "%(group)s: the sample differs from the population in “%(criterion)s”.",
                group=name,
                criterion=CRITERIA.get(criterion, msg("Annual energy")),
            )
            yield Finding("unbalanced", "warning", message)


def thin_spreads(earlier: Sequence[Achieved], populations: Mapping[str, int]) -> dict[str, int]:
    """The meters of each group whose spread an earlier cycle measured on only a handful of its customers."""
    return {
        group.group: group.meters
        for group in earlier
        if group.meters < min(FEWEST_FOR_SPREAD, populations.get(group.group, 0))
    }


def spread_findings(
    plans: Sequence[GroupPlan], earlier: Sequence[Achieved], names: Mapping[str, Text]
) -> Iterator[Finding]:
    """A warning for each group that is sized on a thin spread, unless all its customers get a meter."""
    at_risk = {
        plan.group: plan.population for plan in plans if plan.is_measured and plan.meters < plan.population
    }
    for code, meters in thin_spreads(earlier, at_risk).items():
        message = msg(
            "%(group)s: the sample is sized on the spread of only %(count)s meters, so it may be far too "
            "small. Choose a stricter precision, or the assumed spread.",
            group=names[code],
            count=meters,
        )
        yield Finding("spread-from-few-meters", "warning", message)


def precision_findings(groups: Sequence[Achieved], names: Mapping[str, Text]) -> Iterator[Finding]:
    """A warning for each group that had no approved sample, or did not reach its precision."""
    for group in groups:
        name = names[group.group]
        if group.target_pct is None:
            message = msg("%(group)s: not measured on an approved sample.", group=name)
            yield Finding("no-plan", "warning", message)
        elif group.at_design_hours is None:
            message = msg("%(group)s: too few readings at the peaks to tell the precision.", group=name)
            yield Finding("precision-unknown", "warning", message)
        elif not group.is_met:
            message = msg(
                "%(group)s: the precision is ±%(achieved)s%%, against the planned ±%(planned)s%%.",
                group=name,
                achieved=number_text(100 * group.at_design_hours, 1),
                planned=f"{group.target_pct:g}",
            )
            yield Finding("precision-missed", "warning", message)
