"""Overwriting what names a customer in the database's texts, append-only ones included."""

import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from django.apps import apps
from django.conf import settings
from django.db import models
from django.db.models.functions import Cast

from clp.privacy.calc import Names
from portal.audit.models import AuditEntry
from portal.audit.operations import redact
from portal.db import MessageField
from portal.files import KeptFile

# Every text, message and file name is swept, so a new one needs no entry here. These are the exceptions.
ALSO = {
    "audit.AuditEntry.data",
    "casework.Document.name",
    "jobs.Job.params",
    "metering.Format.name",
    "metering.Upload.name",
    "metering.Upload.options",
    "reviews.Comment.author",
    "reviews.Comment.email",
    "settlement.Agreement.reference",
}
ONLY_THEIR_MESSAGES = {"calculations.Calculation.outcome", "casework.Version.stored_findings"}
KEYS_AND_CLASSES = {"register.Point", "register.Details", "register.Device", "weather.District"}


def swept_fields() -> Iterator[tuple[type[models.Model], models.Field]]:
    for model in apps.get_models():
        if model._meta.app_config.name not in settings.PROJECT_APPS or model._meta.label in KEYS_AND_CLASSES:
            continue
        for column in model._meta.concrete_fields:
            is_file_name = issubclass(model, KeptFile) and column.name == "name"
            is_listed = str(column) in ALSO | ONLY_THEIR_MESSAGES
            if is_file_name or is_listed or isinstance(column, models.TextField | MessageField):
                yield model, column


@dataclass
class Redactor:
    """Writes on behalf of one erasure, and counts what it overwrote."""

    entry: AuditEntry
    counts: Counter = field(default_factory=Counter)

    def put(self, rows: models.QuerySet, name: str, value: Any) -> None:
        if count := redact(self.entry, rows, name, value):
            self.counts[f"{rows.model._meta.db_table}.{name}"] += count

    def sweep(self, names: Names) -> None:
        for model, column in swept_fields():
            rows = model._base_manager.annotate(as_text=Cast(column.name, models.TextField()))
            blot = names.blotted_in_messages if str(column) in ONLY_THEIR_MESSAGES else names.blotted
            for pk, text in rows.filter(as_text__iregex=names.anywhere).values_list("pk", "as_text"):
                old = json.loads(text) if isinstance(column, models.JSONField) else text
                if (new := blot(old)) == old:
                    continue
                if column.unique:
                    new = f"{pk} {new}"
                if column.max_length:
                    new = new[: column.max_length]
                self.put(model._base_manager.filter(pk=pk), column.name, new)
