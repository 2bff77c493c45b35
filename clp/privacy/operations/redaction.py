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

from clp.privacy.calc import Codes, Names
from portal.audit.models import AuditEntry
from portal.audit.operations import redact
from portal.db import MessageField
from portal.files import KeptFile

# Every text, message and file name is swept, and so are the messages inside any JSON column.
# A model names its other columns that may hold a code or an email in `personal_columns`.

# The texts of these models are keys and classes that results rest on, so they are left alone.
KEYS_AND_CLASSES = {"register.Point", "register.Details", "register.Device", "weather.District"}


def _is_all_text(model: type[models.Model], column: models.Field) -> bool:
    is_file_name = issubclass(model, KeptFile) and column.name == "name"
    is_declared = column.name in getattr(model, "personal_columns", ())
    return is_file_name or is_declared or isinstance(column, models.TextField | MessageField)


def swept_fields() -> Iterator[tuple[type[models.Model], models.Field]]:
    """Every column of the project's tables in which an erasure looks for the customer."""
    for model in apps.get_models():
        if model._meta.app_config.name not in settings.PROJECT_APPS or model._meta.label in KEYS_AND_CLASSES:
            continue
        for column in model._meta.concrete_fields:
            if _is_all_text(model, column) or isinstance(column, models.JSONField):
                yield model, column


def _redacted(value: Any, names: Names, codes: Codes, is_all_text: bool) -> Any:
    if is_all_text or (isinstance(value, dict) and "template" in value):
        return codes.redacted_in_places(names.redacted(value))
    if isinstance(value, list):
        return [_redacted(item, names, codes, False) for item in value]
    if isinstance(value, dict):
        return {key: _redacted(item, names, codes, False) for key, item in value.items()}
    return value


@dataclass
class Redactor:
    """Writes on behalf of one erasure, and counts what it overwrote."""

    entry: AuditEntry
    counts: Counter = field(default_factory=Counter)

    def put(self, rows: models.QuerySet, name: str, value: Any) -> None:
        """Overwrite one column of some rows."""
        if count := redact(self.entry, rows, name, value):
            self.counts[f"{rows.model._meta.db_table}.{name}"] += count

    def sweep(self, names: Names, codes: Codes | None = None, spared: models.QuerySet | None = None) -> None:
        """Erase `names` in any text, and `codes` where a meter is expected. The rows in `spared` stay."""
        codes = codes or Codes([])
        for model, column in swept_fields():
            is_json = isinstance(column, models.JSONField)
            patterns = [names.anywhere]
            if is_json and codes.all:
                patterns.append(codes.in_a_place)
            pattern = "|".join(filter(None, patterns))
            if not pattern:
                continue
            rows = model._base_manager.annotate(as_text=Cast(column.name, models.TextField()))
            if spared is not None and spared.model is model:
                rows = rows.exclude(pk__in=spared)
            for pk, text in rows.filter(as_text__iregex=pattern).values_list("pk", "as_text"):
                old = json.loads(text) if is_json else text
                new = _redacted(old, names, codes, _is_all_text(model, column))
                if new == old:
                    continue
                if column.unique:
                    new = f"{pk} {new}"
                if column.max_length:
                    new = new[: column.max_length]
                self.put(model._base_manager.filter(pk=pk), column.name, new)


# Names of 0.1.0
ALSO = {
    f"{model._meta.label}.{name}"
    for model in apps.get_models()
    for name in getattr(model, "personal_columns", ())
}
ONLY_THEIR_MESSAGES = {"calculations.Calculation.outcome", "casework.Version.stored_findings"}
