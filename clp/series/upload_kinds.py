"""What uploads of system load and of weather share: both lay a file's values over the stored ones."""

from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from django.core.files.base import ContentFile
from django.utils import timezone
from numpy.typing import NDArray

from clp.series.calc import Floats
from clp.series.models import Layer
from clp.series.operations import take_turn
from portal.accounts.models import User
from portal.text import Text, msg
from portal.uploads import operations, queries
from portal.uploads.kinds import Content, UploadKind
from portal.uploads.models import TableUpload

TOLERANCE = 1e-6


class Overlay(NamedTuple):
    """Which steps a file fills for the first time, and which it corrects."""

    is_new: NDArray[np.bool_]
    is_corrected: NDArray[np.bool_]

    @classmethod
    def of(cls, stored: Floats, given: Floats) -> "Overlay":
        """Both are [channel, step]. A blank in the file changes nothing."""
        is_corrected = np.logical_or.reduce(np.abs(given - stored) > TOLERANCE)
        is_new = np.logical_or.reduce(np.isnan(stored) & ~np.isnan(given))
        return cls(is_new & ~is_corrected, is_corrected)

    @property
    def changes_anything(self) -> bool:
        return bool(self.is_new.any() or self.is_corrected.any())


def as_file(upload: TableUpload, path: Path) -> ContentFile:
    return ContentFile(path.read_bytes(), upload.name)


def period_note(start: datetime, end: datetime) -> Text:
    first, last = (f"{timezone.localtime(moment):%Y-%m-%d %H:%M}" for moment in (start, end))
    return msg("The file covers %(first)s to %(last)s, in Kosovo time.", first=first, last=last)


class LayerKind(UploadKind[Content]):
    """A kind of file that is stored as one layer, or as one for each district."""

    model: type[Layer]

    def take_turn(self, upload: TableUpload) -> None:
        take_turn(self.model)

    def withdraw_layer(self, user: User, layer: Any, reason: str) -> None:
        raise NotImplementedError

    def withdraw(self, user: User, upload: TableUpload, reason: str) -> None:
        for layer in self.model.objects.counting().filter(pk__in=upload.record_ids):
            self.withdraw_layer(user, layer, reason)

    def withdraw_part(self, user: User, layer: Layer, reason: str) -> None:
        """Withdraw one layer. Its file is withdrawn once all its layers are."""
        upload = queries.upload_with(self, layer.pk)
        if upload:
            upload = operations.lock(upload)
        self.withdraw_layer(user, layer, reason)
        if upload and not self.model.objects.counting().filter(pk__in=upload.record_ids).exists():
            operations.note_withdrawal(user, upload, reason)

    def layers_of(self, upload: TableUpload) -> list[Any]:
        """The layers that an upload stored or, for a repeat, those of the file's first import."""
        return self.records(upload.repeats or upload)
