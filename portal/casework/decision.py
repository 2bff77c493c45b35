"""The PDF of any decision, made from records that never change."""

from dataclasses import replace
from typing import Any

from django.utils import timezone
from django.utils.translation import gettext as _

from portal.casework.instruments import wording_of
from portal.casework.kinds import kind_of
from portal.casework.models import Case, Entry, Instrument, Version
from portal.casework.paper import as_on_paper
from portal.downloads import File
from portal.known_names import cited
from portal.numbers import as_first_issued
from portal.reports.blocks import (
    Facts,
    Findings,
    Heading,
    Paragraph,
    Points,
    Report,
    ReportBlock,
    Signatures,
    Table,
    shown,
)
from portal.reports.pdf import pdf_file


def filing_facts(case: Case, version: Version | None) -> list[tuple[Any, Any]]:
    """The case, organisation, version and date, which head every paper about a filing."""
    facts: list[tuple[Any, Any]] = [(_("Case"), case.reference), (_("Organisation"), case.organisation.name)]
    if version:
        filed = _("Version %(number)s of %(day)s") % {"number": version.number, "day": shown(version.day)}
        facts.append((_("Filing"), f"{filed} ({_('Late')})" if version.is_late else filed))
    return facts


def _reasons(entry: Entry) -> list[ReportBlock]:
    blocks: list[ReportBlock] = [Heading(_("Reasons")), Paragraph(entry.text)]
    if entry.takes_new_figures:
        blocks.append(
            Paragraph(_("The inputs changed after the filing. This decision takes the new figures."))
        )
    elif entry.why_figures_kept:
        kept = _("The inputs changed after the filing. The filed figures are kept:")
        blocks.append(Paragraph(f"{kept} {entry.why_figures_kept}"))
    return blocks


def _record(entry: Entry) -> list[ReportBlock]:
    """What the checks found at the filing, and the steps up to this one."""
    blocks: list[ReportBlock] = []
    if entry.version:
        findings = entry.version.findings
        # A decision of release 0.1.0 stays as it was issued.
        if hasattr(entry, "instrument"):
            findings = [replace(finding, message=as_on_paper(finding.message)) for finding in findings]
        blocks += [Heading(_("Automatic checks")), Findings(findings)]
    steps = entry.case.entries.filter(pk__lte=entry.pk).exclude(action__in=[Entry.COMMENT, Entry.OPEN])
    rows = [
        (timezone.localdate(step.at), step.label, step.version.number if step.version else None)
        for step in steps.select_related("version")
    ]
    if len(rows) > 1:
        blocks += [Heading(_("Procedure")), Table([_("Date"), _("Step"), _("Version")], rows)]
    return blocks


def _answers(instrument: Instrument) -> list[ReportBlock]:
    case = instrument.entry.case
    rows = [
        (comment.author, comment.text, instrument.answers[str(comment.number)] or _("Noted."))
        for comment in kind_of(case).public_comments(case)
        if str(comment.number) in instrument.answers
    ]
    if not rows:
        return []
    return [
        Heading(_("Answers to public comments")),
        Table([_("Name or organisation"), _("Comment"), _("ERO's answer")], rows),
    ]


def _instrument_report(entry: Entry, instrument: Instrument) -> Report:
    case = entry.case
    wording = wording_of(instrument)
    facts: list[tuple[Any, Any]] = [
        (_("Decided by"), wording.authority),
        (_("Date of the Board's meeting"), instrument.meeting_date),
    ]
    if instrument.legal_basis:
        facts.append((_("Legal basis"), cited(_(instrument.legal_basis))))
    facts += filing_facts(case, entry.version)
    appeal_notice = wording.appeal_notice
    if appeal_basis := kind_of(case).appeal_basis(case):
        appeal_notice += f" ({cited(appeal_basis)})"
    blocks: list[ReportBlock] = [
        Paragraph(wording.preamble),
        Heading(_("Ruling")),
        Points(instrument.points_on_paper),
        Facts(entry.facts),
        *_reasons(entry),
        *_answers(instrument),
        *kind_of(case).decision_blocks(case, entry),
        *_record(entry),
        Heading(_("Notice of appeal")),
        Paragraph(appeal_notice),
        Signatures(wording.authority, filter(None, map(str.strip, wording.signatories.splitlines()))),
    ]
    title = _("Decision %(number)s") % {"number": instrument.number}
    return Report(
        title, blocks, subtitle=case.title, facts=facts, issuer=entry.user.organisation or "", cover=False
    )


def _earlier_report(entry: Entry) -> Report:
    """A decision of release 0.1.0, as it was issued."""
    case = entry.case
    facts = filing_facts(case, entry.version)
    if kind_of(case).article:
        facts.insert(2, (_("Legal basis"), cited(kind_of(case).article)))
    facts.append((_("Decided on"), shown(timezone.localdate(entry.at))))
    # The PDF may be published, so an email address never stands in for a name.
    if entry.user.name:
        facts.append((_("Decided by"), entry.user.name))
    ruling = list(entry.facts)
    if entry.next_due:
        ruling.append((_("Next deadline"), entry.next_due))
    blocks: list[ReportBlock] = [
        Heading(_("Ruling")),
        Paragraph(f"{entry.label}: {case.title}", key=True),
        Facts(ruling),
        *_reasons(entry),
        *kind_of(case).decision_blocks(case, entry),
        *_record(entry),
    ]
    issuer = entry.user.organisation or ""
    return Report(_("Decision"), blocks, subtitle=case.title, facts=facts, issuer=issuer, cover=False)


def decision_report(entry: Entry) -> Report:
    """A decision as the paper that it was issued as."""
    instrument = Instrument.objects.filter(entry=entry).first()
    return _instrument_report(entry, instrument) if instrument else _earlier_report(entry)


def decision_file(entry_id: int) -> File:
    entry = Entry.objects.get(pk=entry_id)
    stem = f"decision-{entry.case.reference}-{entry.pk}"
    if hasattr(entry, "instrument"):
        return pdf_file(decision_report(entry), stem)
    # A decision that has been issued must not change by a digit.
    with as_first_issued():
        return pdf_file(decision_report(entry), stem)
