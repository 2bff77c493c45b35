"""What both reports say of their own filing. A preview takes it from the version that would be filed."""

from collections.abc import Sequence
from typing import Any

from django.utils.formats import date_format
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from clp.profiles.models import Cycle
from portal.accounts.models import Organisation
from portal.casework.models import Version
from portal.reports.blocks import Findings, Heading, Paragraph, ReportBlock, Signatures


def cover_facts(cycle: Cycle, version: Version | None) -> list[tuple[str, Any]]:
    period = f"{date_format(cycle.first_day)} – {date_format(cycle.last_day)}"
    facts: list[tuple[str, Any]] = [(_("Measurement cycle"), period)]
    if not version:
        return [*facts, (_("Version"), _("Draft"))]
    submitted = date_format(version.day)
    if version.is_late:
        submitted += f" ({_('Late')})"
    facts += [
        (_("Case"), version.case.reference),
        (_("Version"), version.number),
        (_("Submitted"), submitted),
    ]
    if version.due:
        facts.append((_("Due"), version.due))
    return facts


def page_mark(version: Version | None) -> str:
    """The only thing by which a preview differs from the filed paper."""
    return "" if version and version.pk else _("Preview: not filed")


def checks_sentence(version: Version) -> str:
    count = sum(finding.severity != "info" for finding in version.findings)
    if not count:
        return _("The automatic checks give no warning.")
    sentence = ngettext(
        "The automatic checks give %(count)s warning, which is listed below.",
        "The automatic checks give %(count)s warnings, which are listed below.",
        count,
    )
    return sentence % {"count": count}


def filing_blocks(version: Version | None) -> Sequence[ReportBlock]:
    """The checks' findings and the cover note, each only if there is one."""
    blocks: list[ReportBlock] = []
    if version and version.findings:
        blocks += [Heading(_("Automatic checks"), 2), Findings(version.findings)]
    if version and version.note:
        blocks += [Heading(_("Cover note"), 2), Paragraph(version.note)]
    return blocks


def signatures(organisation: Organisation | None) -> Signatures:
    body = _("For %(company)s") % {"company": company_name(organisation)}
    return Signatures(body, [_("Prepared by"), _("Authorised signatory"), _("Place and date")])


def company_name(organisation: Organisation | None) -> str:
    return organisation.name if organisation else _("DSO")
