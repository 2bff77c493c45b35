"""What a draft or a version holds, and how it differs from the version before."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from django.utils.translation import gettext as _

from portal.calculations.calc import Finding
from portal.casework.kinds import Snapshot
from portal.casework.models import Case, Document, Version
from portal.db import as_json
from portal.reports.blocks import is_number, shown
from portal.safeguards.sources import changes_in
from portal.text import Text, msg


@dataclass(frozen=True)
class Change:
    label: str
    before: str
    after: str


@dataclass(frozen=True)
class Contents:
    case: Case
    snapshot: Snapshot
    note: str
    findings: Sequence[Finding]
    documents: Sequence[Document]
    version: Version | None = None
    # What has changed under a draft since its figures were calculated.
    input_changes: Sequence[Text] = ()

    @classmethod
    def of_version(cls, version: Version) -> "Contents":
        documents = list(version.documents.all())
        return cls(version.case, version.snapshot, version.note, version.findings, documents, version)

    @classmethod
    def of_draft(cls, case: Case, today: date) -> "Contents":
        snapshot = as_json(case.definition.snapshot(case))
        findings = list(case.definition.checks(case, snapshot))
        findings += case.definition.checks_on(case, snapshot, today)
        if case.due and today > case.due and all(finding.code != "late-filing" for finding in findings):
            late = msg("The deadline was %(due)s. A late filing is accepted and marked late.", due=case.due)
            findings.append(Finding("late-filing", "warning", late))
        input_changes = changes_in(case.definition.rests_on(case, snapshot))
        documents = list(case.draft_documents.all())
        return cls(case, snapshot, case.note, findings, documents, input_changes=input_changes)

    @property
    def blocking(self) -> list[Finding]:
        blocks = self.case.definition.errors_block
        return [finding for finding in self.findings if blocks and finding.severity == "error"]

    @property
    def can_be_filed(self) -> bool:
        return not self.blocking and not self.input_changes

    @property
    def facts(self) -> list[tuple[str, str]]:
        return [(str(label), shown(value)) for label, value in self.case.definition.facts(self.snapshot)]

    def previous(self) -> Version | None:
        versions = self.case.versions.all()
        return (versions.filter(number__lt=self.version.number) if self.version else versions).last()

    def changes_since(self, version: Version) -> list[Change]:
        before, after = Contents.of_version(version)._lines(), self._lines()
        return [
            _change(label, before.get(label), after.get(label))
            for label in after | before
            if before.get(label) != after.get(label)
        ]

    def _lines(self) -> dict[str, Any]:
        facts = self.case.definition.facts(self.snapshot) or list(_leaves(self.snapshot))
        lines = {str(label): value if is_number(value) else shown(value) for label, value in facts}
        lines = {label: value for label, value in lines.items() if shown(value) != shown(None)}
        for item in self.documents:
            if not item.generated:
                secrecy = f", {_('Confidential')}" if item.confidential else ""
                lines[item.name] = f"SHA-256 {item.sha256[:10]}…{secrecy}"
        return lines | {_("Cover note"): self.note or None}


def _change(label: str, before: Any, after: Any) -> Change:
    # A change too small to survive rounding is shown in full.
    show = str if shown(before) == shown(after) else shown
    return Change(label, show(before), show(after))


def _leaves(value: Any, path: tuple[str, ...] = ()) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict | list):
        for name, item in value.items() if isinstance(value, dict) else enumerate(value, 1):
            yield from _leaves(item, (*path, str(name)))
    else:
        yield " › ".join(path), value
