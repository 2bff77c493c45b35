"""The register file as a kind of upload."""

from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from django.urls import reverse
from django.utils import timezone

from clp.register import events
from clp.register.calc.files import COLUMNS
from clp.register.models import RegisterUpload, RegisterVersion
from clp.register.operations import versions, withdrawals
from clp.register.queries.files import KIND_NAME, RegisterFile, plan_file
from clp.register.queries.previews import effect_of
from portal.accounts.access import STAFF
from portal.accounts.models import User
from portal.audit.operations import record
from portal.tables.read import Column, Reading
from portal.text import Text, msg
from portal.uploads.calc.effects import Cell, Effect, Figure
from portal.uploads.kinds import Link, UploadKind, described_by, register
from portal.uploads.models import TableUpload


def _day_given(upload: TableUpload) -> date | None:
    day = upload.options.get("changes_from")
    return date.fromisoformat(day) if day else None


def _changes_from(upload: TableUpload) -> date:
    return _day_given(upload) or timezone.localdate(upload.created_at)


class RegisterKind(UploadKind[RegisterFile]):
    name = KIND_NAME
    title = msg("Register")
    readers = STAFF
    model = RegisterUpload
    is_about_customers = True
    imports_in_job = True
    withdraws_in_job = True
    on_withdrawal = msg(
        "The register becomes what it would be without this file. Later files and changes stay. "
        "Stored results do not change."
    )

    def section(self, upload: TableUpload) -> Link:
        return Link(self.title, reverse("register:points"))

    def form_url(self, upload: TableUpload) -> str:
        return reverse("register:new-upload")

    def facts(self, upload: TableUpload) -> Sequence[tuple[Text, Cell]]:
        return [(msg("Changes hold from"), _changes_from(upload))]

    def columns(self, upload: TableUpload) -> Sequence[Column]:
        return COLUMNS

    def read(self, upload: TableUpload, path: Path, reading: Reading) -> RegisterFile:
        return plan_file(path, upload.name, reading, _changes_from(upload), _day_given(upload))

    def take_turn(self, upload: TableUpload) -> None:
        versions.take_turn()

    def effect(self, upload: TableUpload, content: RegisterFile) -> Effect:
        return effect_of(content.plan, content.notes, _changes_from(upload))

    def store(self, upload: TableUpload, content: RegisterFile) -> None:
        assert upload.job
        [kept] = self.records(upload) or [
            RegisterUpload.objects.create(
                user=upload.user,
                job=upload.job,
                changes_from=_changes_from(upload),
                connected_from=_day_given(upload),
                **upload.hand_over_file(),
            )
        ]
        upload.record_ids = [kept.pk]
        version = versions.add_version(upload.user, content.plan, upload=kept, notes=content.notes)
        counts = {"new": version.new_points, "changed": version.changed_rows}
        record(upload.user, events.IMPORTED, url=kept.get_absolute_url(), name=kept.name, **counts)

    def store_repeat(self, upload: TableUpload) -> None:
        for kept in self.records(upload):
            counts = {"rows": upload.row_count, "new_points": 0, "changed_rows": 0}
            RegisterVersion.objects.create(upload=kept, user=upload.user, is_repeat=True, **counts)

    def withdraw(self, user: User, upload: TableUpload, reason: str) -> None:
        [kept] = self.records(upload)
        withdrawals.withdraw_upload(user, kept, reason)

    def describe(self, record: RegisterUpload) -> dict[str, Any]:
        fields: dict[str, Any] = {
            "options": {"changes_from": record.connected_from and str(record.connected_from)}
        }
        version = RegisterVersion.objects.filter(upload=record).first()
        if not version:
            return fields | described_by(record.job)
        figures = [
            Figure(msg("New points"), version.new_points),
            Figure(msg("Changes"), version.changed_rows),
        ]
        effect = Effect(bool(version.new_points or version.changed_rows), figures, notes=version.notes)
        return fields | described_by(record.job, effect, version.created_at, version.rows)

    def refused_records(self) -> Iterable[RegisterUpload]:
        return RegisterUpload.standing().filter(job__status="refused", version=None)


REGISTER_FILE = register(RegisterKind())
