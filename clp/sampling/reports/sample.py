"""The sample report (Art. 16.1)."""

from collections.abc import Iterator

from django.utils.translation import gettext as _

from clp.sampling import queries
from clp.sampling.models import Plan
from clp.sampling.reports import recommendations, tables
from clp.sampling.reports.filing import checks_sentence, cover_facts, filing_blocks, page_mark, signatures
from portal.casework.models import Version
from portal.reports.blocks import Bullets, Facts, Heading, Paragraph, Report, ReportBlock
from portal.templatetags.portal import num

# `cover_facts` and `filing_blocks` were defined here in 0.1.0.
__all__ = ["cover_facts", "filing_blocks", "sample_report"]


def _precision(plan: Plan) -> Iterator[ReportBlock]:
    largest = max(plan.groups, key=lambda group: group.population)
    precision, confidence = largest.target.code.split("/")
    yield Heading(_("Precision and confidence (Art. 8.5)"))
    yield Paragraph(
        _(
            "A sample never gives a group's mean load exactly. The precision is the largest error accepted, "
            "and the confidence is how often a sample of this size stays within it. For “%(group)s”, about "
            "%(confidence)s of 100 such samples would come within %(precision)s per cent of the true mean "
            "load at a peak hour."
        )
        % {"group": plan.names[largest.group], "precision": precision, "confidence": confidence}
    )
    yield Paragraph(
        _(
            "In a large group, halving the error takes about four times the meters, and the number depends "
            "on how much customers differ, hardly on how many there are. A meter costs %(cost)s euros; "
            "reserves cost nothing until they are used."
        )
        % {"cost": num(plan.meter_cost_eur, 2)}
    )
    yield tables.choices(plan)


def _method(plan: Plan) -> Iterator[ReportBlock]:
    yield Heading(_("Method (Art. 8 and 9)"))
    yield Bullets(
        [
            _(
                "The frame is every customer of a group with a characteristic profile, across the country, "
                "except the smallest ones, whom Article 9 leaves out."
            ),
            _(
                "Each group is cut into strata of annual energy by the cumulative square root of frequency. "
                "A stratum too small for two meters joins its neighbour."
            ),
            _(
                "The size follows the spread of hourly load, which is far wider than that of annual energy. "
                "A stratum's spread is the standard deviation of its customers' load over the group's "
                "mean. It comes from the last cycle or, failing that, from annual energy and the error ratio."
            ),
            _(
                "Meters go to the strata in proportion to customers times spread (Neyman allocation), and at "
                "least two to each. A meter's weight is the number of customers that it stands for."
            ),
            _(
                "Inside a stratum, customers are sorted by heating, meter type, tariff group, settlement "
                "type and district, and drawn at even steps from a random start. All have the same chance."
            ),
            _(
                "A meter that drops out is replaced by the next in its stratum's reserve, and ERO is told at "
                "once. The seed and the frame below let ERO repeat the draw."
            ),
        ]
    )
    yield Facts(tables.plan_facts(plan))


def _groups(plan: Plan) -> Iterator[ReportBlock]:
    yield Heading(_("Strata and representativeness (Art. 8.2 and 8.4)"))
    yield Paragraph(
        _("The sample's shares count each meter by its weight. The spreadsheet lists the meters.")
    )
    for group in plan.groups:
        yield Heading(plan.names[group.group], 2)
        yield tables.strata(plan, group)
        yield tables.comparison(plan, group)
    if replacements := list(queries.replacements_of(plan).reverse()):
        yield Heading(_("Changes to the sample"))
        yield tables.replacements(plan, replacements)


def _recommendation(plan: Plan, version: Version | None) -> Iterator[ReportBlock]:
    reasons = recommendations.reasons_for_sample(plan)
    if version:
        reasons.append(checks_sentence(version))
    yield Heading(_("Recommendation"))
    yield Paragraph(recommendations.of_sample(plan), key=True)
    yield Bullets(reasons)
    yield tables.summary(plan)
    yield from filing_blocks(version)
    yield signatures(plan.user.organisation)


def sample_report(plan: Plan, version: Version | None = None) -> Report:
    """Without a saved `version` it is marked as a preview."""
    return Report(
        _("Sample report"),
        [*_recommendation(plan, version), *_precision(plan), *_method(plan), *_groups(plan)],
        subtitle=_("%(name)s: the selection of samples, under Article 16.1 of the load profile rule")
        % {"name": plan.cycle.name},
        facts=cover_facts(plan.cycle, version),
        issuer=plan.user.organisation or "",
        mark=page_mark(version),
    )
