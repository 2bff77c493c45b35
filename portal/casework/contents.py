"""What a draft or a version holds, and how it differs from the version before."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from django.utils.translation import gettext as _

from portal.calculations.calc import Finding
from portal.casework.kinds import Snapshot, kind_of
from portal.casework.models import Case, Document, Version
from portal.db import as_json
from portal.reports.blocks import is_number, shown
from portal.safeguards.sources import changes_in
from portal.text import Text, msg
from portal.version import code_version


@dataclass(frozen=True)
class Change:
    """A line that differs between two versions, as a reader sees it."""

    label: str
    before: str
    after: str


@dataclass(frozen=True)
class Contents:
    """A draft or a version, in the one form that pages show."""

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
        snapshot = as_json(kind_of(case).snapshot(case))
        findings = list(kind_of(case).checks(case, snapshot))
        findings += kind_of(case).checks_on(case, snapshot, today)
        if case.due and today > case.due and all(finding.code != "late-filing" for finding in findings):
            late = msg("The deadline was %(due)s. A late filing is accepted and marked late.", due=case.due)
            findings.append(Finding("late-filing", "warning", late))
        input_changes = changes_in(kind_of(case).rests_on(case, snapshot))
        documents = list(case.draft_documents.all())
        return cls(case, snapshot, case.note, findings, documents, input_changes=input_changes)

    @property
    def blocking(self) -> list[Finding]:
        """The findings that stop a submission."""
        if not kind_of(self.case).errors_block:
            return []
        return [finding for finding in self.findings if finding.severity == "error"]

    @property
    def can_be_filed(self) -> bool:
        return not self.blocking and not self.input_changes

    @property
    def facts(self) -> list[tuple[str, str]]:
        return [(str(label), shown(value)) for label, value in kind_of(self.case).facts(self.snapshot)]

    def as_next_version(self, now: datetime) -> Version:
        """The version that filing this draft now would make. It is not saved, and has no author."""
        return Version(
            case=self.case,
            number=self.case.versions.count() + 1,
            snapshot=self.snapshot,
            note=self.note,
            stored_findings=[finding.to_json() for finding in self.findings],
            submitted_at=now,
            due=self.case.due,
            code_version=code_version(),
        )

    def previous(self) -> Version | None:
        """The version before this one or, for a draft, the latest."""
        versions = self.case.versions.all()
        if self.version:
            versions = versions.filter(number__lt=self.version.number)
        return versions.last()

    def changes_since(self, version: Version) -> list[Change]:
        before = Contents.of_version(version)._lines()
        after = self._lines()
        return [
            _change(label, before.get(label), after.get(label))
            for label in after | before
            if before.get(label) != after.get(label)
        ]

    def _lines(self) -> dict[str, Any]:
        """All that is compared between versions, by label. Numbers stay exact."""
        facts = kind_of(self.case).facts(self.snapshot) or list(_leaves(self.snapshot))
        lines = {str(label): value if is_number(value) else shown(value) for label, value in facts}
        lines = {label: value for label, value in lines.items() if shown(value) != shown(None)}
        for document in self.documents:
            if not document.generated:
                secrecy = f", {_('Confidential')}" if document.confidential else ""
                lines[document.name] = f"SHA-256 {document.sha256[:10]}…{secrecy}"
        return lines | {_("Cover note"): self.note or None}


def _change(label: str, before: Any, after: Any) -> Change:
    # A change too small to survive rounding is shown in full.
    show = str if shown(before) == shown(after) else shown
    return Change(label, show(before), show(after))


def _leaves(value: Any, path: tuple[str, ...] = ()) -> Iterator[tuple[str, Any]]:
    """Each value in nested JSON, with the path that leads to it."""
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _leaves(item, (*path, str(name)))
    elif isinstance(value, list):
        for number, item in enumerate(value, 1):
            yield from _leaves(item, (*path, str(number)))
    else:
        yield " › ".join(path), value
