"""The PDF of any decision, made from records that never change."""

from django.utils import timezone
from django.utils.translation import gettext as _

from portal.casework.models import Entry
from portal.known_names import cited
from portal.reports.blocks import Block, Facts, Findings, Heading, Paragraph, Report, Table, shown


def _on_changed_inputs(entry: Entry) -> list[Block]:
    if entry.takes_new_figures:
        return [Paragraph(_("The inputs changed after the filing. This decision takes the new figures."))]
    if entry.why_figures_kept:
        kept = _("The inputs changed after the filing. The filed figures are kept:")
        return [Paragraph(f"{kept} {entry.why_figures_kept}")]
    return []


def decision_report(entry: Entry) -> Report:
    case, version = entry.case, entry.version
    facts = [(_("Case"), case.reference), (_("Organisation"), case.organisation.name)]
    if case.definition.article:
        facts.append((_("Legal basis"), cited(case.definition.article)))
    if version:
        filed = _("Version %(number)s of %(day)s") % {"number": version.number, "day": shown(version.day)}
        facts.append((_("Filing"), f"{filed} ({_('Late')})" if version.is_late else filed))
    facts.append((_("Decided on"), shown(timezone.localdate(entry.at))))
    # The PDF may be published, so an email address never stands in for a name.
    if entry.user.name:
        facts.append((_("Decided by"), entry.user.name))
    ruling = [*entry.facts, *([(_("Next deadline"), entry.next_due)] if entry.next_due else [])]
    blocks: list[Block] = [
        Heading(_("Ruling")),
        Paragraph(f"{entry.label}: {case.title}", key=True),
        Facts(ruling),
        Heading(_("Reasons")),
        Paragraph(entry.text),
        *_on_changed_inputs(entry),
        *case.definition.decision_blocks(case, entry),
    ]
    if version:
        blocks += [Heading(_("Automatic checks")), Findings(version.findings)]
    steps = case.entries.filter(pk__lte=entry.pk).exclude(action__in=[Entry.COMMENT, Entry.OPEN])
    rows = [
        (timezone.localdate(step.at), step.label, step.version.number if step.version else None)
        for step in steps.select_related("version")
    ]
    if len(rows) > 1:
        blocks += [Heading(_("Procedure")), Table([_("Date"), _("Step"), _("Version")], rows)]
    issuer = entry.user.organisation or ""
    return Report(_("Decision"), blocks, subtitle=case.title, facts=facts, issuer=issuer, cover=False)
