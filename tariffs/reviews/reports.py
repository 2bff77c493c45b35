"""The papers of a tariff procedure, other than the decision."""

from collections.abc import Sequence

from django.utils import timezone
from django.utils.translation import gettext as _

from portal.casework.decision import filing_facts
from portal.casework.models import Case, Entry, Version
from portal.known_names import unit_name
from portal.reports.blocks import Facts, Findings, Heading, Paragraph, Report, ReportBlock, Table, shown
from tariffs.reviews.statement import ApplicationFigures


def statement_blocks(statement: ApplicationFigures) -> list[ReportBlock]:
    """A table for each activity: proposed, worked out and, once there is a review, allowed."""
    blocks: list[ReportBlock] = [Heading(_("Revenue and charges"))]
    if statement.snapshot.get("has_invented"):
        blocks.append(Paragraph(_("Some of the inputs are invented."), note=True))
    columns = [_("Line"), _("Unit"), _("Proposed"), _("Worked out")]
    if statement.review:
        columns.append(_("Allowed"))
    for _part, label, lines in statement.tables:
        rows = []
        for line in lines:
            values = [line.proposed, line.worked_out]
            if statement.review:
                values.append(line.allowed)
            rows.append(
                [line.label, unit_name(line.unit), *(shown(value, line.decimals) for value in values)]
            )
        blocks.append(Table(columns, rows, caption=label, right=[2, 3, 4]))
    return blocks + amendment_blocks(statement)


def amendment_blocks(statement: ApplicationFigures) -> list[ReportBlock]:
    """The table of ERO's amendments with their reasons, if it made any."""
    if not statement.amendments:
        return []
    columns = [_("Line"), _("Unit"), _("Applied"), _("Allowed"), _("Reason")]
    changes = [
        [change.label, unit_name(change.unit), change.before, change.after, change.reason]
        for change in statement.amendments
    ]
    return [Heading(_("ERO's amendments")), Table(columns, changes)]


def _about(case: Case, version: Version, title: str, blocks: Sequence[ReportBlock]) -> Report:
    return Report(title, blocks, subtitle=case.title, facts=filing_facts(case, version), cover=False)


def findings_report(case: Case, version: Version) -> Report:
    """The paper that is filed with an application: the automatic findings, and its figures."""
    blocks: list[ReportBlock] = [
        Heading(_("Findings")),
        Paragraph(_("The site worked the revenue and charges out again from the applicant's inputs.")),
        Findings(version.findings),
        *statement_blocks(ApplicationFigures(version.snapshot)),
    ]
    return _about(case, version, _("Findings report"), blocks)


def filing(case: Case, version: Version, title: str = "") -> Report:
    """What was typed into the form, as a paper that can be published."""
    facts = Facts(case.definition.facts(version.snapshot))
    blocks: list[ReportBlock] = [
        Heading(_("What was filed")),
        facts,
        Heading(_("Findings")),
        Findings(version.findings),
    ]
    return _about(case, version, title or _("Proposal"), blocks)


def provisional_evaluation(case: Case, entry: Entry, blocks: Sequence[ReportBlock]) -> Report:
    """The paper that opens a consultation: ERO's reasons, and the figures that it proposes."""
    facts = [
        *filing_facts(case, entry.version),
        (_("Date"), timezone.localdate(entry.at)),
        *entry.facts,
    ]
    body: list[ReportBlock] = [Heading(_("Reasons")), Paragraph(entry.text), *blocks]
    issuer = entry.user.organisation or ""
    return Report(
        _("Provisional evaluation"), body, subtitle=case.title, facts=facts, issuer=issuer, cover=False
    )
