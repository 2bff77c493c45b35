"""What a corrected cycle report says of the one that it replaces."""

from collections.abc import Iterator

from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext as _

from clp.profiles.models import Build
from clp.profiles.queries.overviews import day_comparison, year_comparison
from clp.sampling.models import Outcome
from clp.sampling.queries import approved_outcomes
from portal.reports.blocks import Heading, Paragraph, ReportBlock, Table
from portal.safeguards.review import Comparison, Movement
from portal.templatetags.portal import percent
from portal.text import msg

AGAINST_APPROVED = msg("Against the approved report")


def _peak_shares(outcome: Outcome, corrected: Build) -> Iterator[Comparison]:
    """Network charges are shared out by these, and they move with the system load alone."""
    earlier = approved_outcomes().filter(build=corrected, pk__lt=outcome.pk).first()
    if not earlier or not earlier.analysis or not outcome.analysis:
        return
    before = {group["code"]: group["peak_share"] for group in earlier.analysis.figures["groups"]}
    rows = [
        Movement(
            outcome.analysis.label(group["code"]), 100 * before[group["code"]], 100 * group["peak_share"]
        )
        for group in outcome.analysis.figures["groups"]
        if group["code"] in before and abs(group["peak_share"] - before[group["code"]]) >= 5e-5
    ]
    yield Comparison(msg("Shares of the system peaks"), "%", rows, decimals=2)


def differences(outcome: Outcome, corrected: Build) -> list[Comparison]:
    before = {profile.code: profile for profile in corrected.profiles.all()}
    profiles = list(outcome.build.profiles.all())
    return [
        year_comparison(AGAINST_APPROVED, before, profiles),
        day_comparison(before, profiles),
        *_peak_shares(outcome, corrected),
    ]


def _table(comparison: Comparison) -> Table:
    columns = [str(comparison.unit), _("Before"), _("Now"), _("Difference"), "%"]
    rows = [
        [str(row.label), row.before, row.now, row.change, percent(row.change_share)]
        for row in comparison.movements
    ]
    return Table(columns, rows, str(comparison.title), [0, *[comparison.decimals] * 3, 0], right=[4])


def correction_blocks(outcome: Outcome, corrected: Build, reason: str) -> Iterator[ReportBlock]:
    approval = corrected.approvals.latest("pk")
    yield Heading(_("This is a correction"))
    replaces = msg(
        "It replaces the cycle report that ERO approved on %(day)s.",
        day=date_format(timezone.localdate(approval.created_at)),
    )
    yield Paragraph(replaces, key=True)
    if reason:
        yield Paragraph(f"{_('Reason')}: {reason}")
    tables = [_table(comparison) for comparison in differences(outcome, corrected) if comparison.movements]
    yield from tables
    if not tables:
        yield Paragraph(_("No typical day moves."))
