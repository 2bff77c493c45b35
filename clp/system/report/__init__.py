"""Parts 3 to 5 of the cycle report (Art. 16.2), as blocks for the PDF and the pages."""

from django.utils.translation import gettext as _

from clp.system.models import Analysis
from clp.system.report.impact import impact_blocks
from clp.system.report.peaks import peak_blocks
from clp.system.report.proposals import proposal_blocks
from portal.reports.blocks import Heading, ReportBlock

__all__ = ["impact_blocks", "peak_blocks", "proposal_blocks", "report_blocks"]


def report_blocks(analysis: Analysis) -> list[ReportBlock]:
    """All three parts under their headings. The findings are the caller's to show."""
    return [
        Heading(_("The groups and the system load (Art. 16.2.3)")),
        *impact_blocks(analysis),
        Heading(_("Shares of the system peaks (Art. 16.2.4)")),
        *peak_blocks(analysis),
        Heading(_("Proposed new groups (Art. 16.2.5)")),
        *proposal_blocks(analysis),
    ]
