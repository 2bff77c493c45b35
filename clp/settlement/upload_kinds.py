"""Bills, contracts and BRP membership as kinds of upload. Each imported file is a `Batch`."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from django.db import models
from django.urls import reverse
from django.utils import timezone

from clp.register.queries import point_codes
from clp.register.queries.files import read_keyed_as_register
from clp.settlement import events
from clp.settlement.calc.bills import overlapping_points
from clp.settlement.calc.findings import about_points
from clp.settlement.formats import COLUMNS, METER
from clp.settlement.models import Batch, Bill, Contract, Membership, Price
from clp.settlement.operations.checks import FEW_ROWS, checked_rows
from clp.settlement.queries import previews
from clp.settlement.queries.inputs import LOCK, Files, bills_touching
from portal.accounts.models import User
from portal.audit.operations import record
from portal.bulk import copy_frame
from portal.db import lock_until_commit
from portal.tables.read import Column, Reading, read_table
from portal.text import Text, msg
from portal.uploads import events as upload_events
from portal.uploads.calc.effects import Effect
from portal.uploads.kinds import Link, UploadKind, described_by, register
from portal.uploads.models import TableUpload


class BatchFile(NamedTuple):
    rows: pd.DataFrame
    notes: list[Text]


def _overlap_notes(rows: pd.DataFrame) -> list[Text]:
    first_day = rows["first_day"].min().date()
    last_day = rows["last_day"].max().date()
    only = rows["point_id"].unique().tolist() if len(rows) < FEW_ROWS else None
    # The file that is being loaded counts too.
    files = Files(2**62, list(Batch.objects.exclude(withdrawn_at=None).values_list("pk", flat=True)))
    bills = bills_touching(first_day, last_day + timedelta(days=1), only, files)
    points = np.intersect1d(overlapping_points(bills), rows["point_id"])
    return [about_points("overlapping-bills", point_codes(points).array).message] if len(points) else []


class BatchKind(UploadKind[BatchFile]):
    model = Batch

    def __init__(
        self,
        name: str,
        title: Text,
        row_model: type[models.Model],
        effect_of: Callable[[pd.DataFrame], Effect],
    ) -> None:
        self.name = name
        self.title = title
        self.row_model = row_model
        self.effect_of = effect_of
        self.is_about_customers = METER in COLUMNS[name]

    def section(self, upload: TableUpload) -> Link:
        return Link(msg("Bills and contracts"), reverse("settlement:inputs"))

    def form_url(self, upload: TableUpload) -> str:
        return reverse("settlement:upload", args=[self.name])

    def columns(self, upload: TableUpload) -> Sequence[Column]:
        return COLUMNS[self.name]

    def read(self, upload: TableUpload, path: Path, reading: Reading) -> BatchFile:
        read = partial(read_table, path, upload.name, COLUMNS[self.name], reading=reading)
        table = (
            read_keyed_as_register(path, upload.name, reading, read) if self.is_about_customers else read()
        )
        return BatchFile(checked_rows(self.name, table.frame, upload.name), table.notes)

    def take_turn(self, upload: TableUpload) -> None:
        lock_until_commit(LOCK)

    def effect(self, upload: TableUpload, content: BatchFile) -> Effect:
        effect = self.effect_of(content.rows)
        return replace(effect, notes=[*effect.notes, *content.notes])

    def store(self, upload: TableUpload, content: BatchFile) -> None:
        [batch] = self.records(upload) or [
            Batch.objects.create(kind=self.name, user=upload.user, job=upload.job, **upload.hand_over_file())
        ]
        upload.record_ids = [batch.pk]
        copy_frame(self.row_model, content.rows.assign(batch_id=batch.pk))
        overlaps = _overlap_notes(content.rows) if self.row_model is Bill else []
        upload.effect = replace(upload.effect, notes=[*overlaps, *upload.effect.notes])
        self._mark_loaded(batch, len(content.rows), [*content.notes, *overlaps])
        record(
            upload.user,
            events.BATCH_LOADED,
            url=batch.get_absolute_url(),
            name=batch.name,
            rows=batch.row_count,
        )

    def store_repeat(self, upload: TableUpload) -> None:
        for batch in self.records(upload):
            self._mark_loaded(batch, 0, [msg("Nothing new: this very file is already imported.")])

    def _mark_loaded(self, batch: Batch, row_count: int, notes: list[Text]) -> None:
        batch.notes = notes
        batch.row_count = row_count
        batch.loaded_at = timezone.now()
        batch.save(update_fields=["notes", "row_count", "loaded_at"])

    def withdraw(self, user: User, upload: TableUpload, reason: str) -> None:
        [batch] = self.records(upload)
        standing = Batch.objects.filter(pk=batch.pk, withdrawn_at=None).exclude(loaded_at=None)
        if standing.update(withdrawn_at=timezone.now()):
            event = upload_events.WITHDRAWN if reason else events.BATCH_WITHDRAWN
            record(user, event, url=batch.get_absolute_url(), name=batch.name, reason=reason)

    def describe(self, record: Batch) -> dict[str, Any]:
        if not record.loaded_at:
            return described_by(record.job)
        fields = described_by(
            record.job, Effect(True, notes=record.notes), record.loaded_at, record.row_count
        )
        if record.withdrawn_at:
            fields |= {"state": TableUpload.State.WITHDRAWN, "withdrawn_at": record.withdrawn_at}
        return fields

    def refused_records(self) -> Iterable[Batch]:
        return Batch.standing().filter(kind=self.name, job__status="refused", loaded_at=None)


KINDS = {
    kind.name: register(kind)
    for kind in (
        BatchKind("bills", msg("Bills"), Bill, previews.bills_effect),
        BatchKind("contracts", msg("Contracts and switches"), Contract, previews.contracts_effect),
        BatchKind("memberships", msg("BRP membership"), Membership, previews.memberships_effect),
        BatchKind("prices", msg("Prices"), Price, previews.prices_effect),
    )
}
