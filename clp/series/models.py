"""Abstract tables for uploaded time series, and for the results that are made from them."""

from datetime import datetime, timedelta
from functools import cached_property
from typing import Any, Self

import zstandard
from django.db import models
from django.utils import timezone

from clp.series.calc import Floats
from portal.arrays import pack_arrays, unpack_arrays
from portal.calculations.calc import Finding
from portal.calculations.models import Calculation
from portal.db import MessageField
from portal.files import KeptFile
from portal.stamps import Stamped


def packed(**arrays: Floats) -> bytes:
    """Named arrays, compressed for the column `packed`."""
    return zstandard.compress(pack_arrays(arrays))


class StoredResult(models.Model):
    """A stored result: its calculation has the inputs, findings and code version. It never changes."""

    calculation = models.OneToOneField(Calculation, models.PROTECT, related_name="+")
    figures = models.JSONField()
    packed = models.BinaryField()

    class Meta:
        abstract = True
        ordering = ["-pk"]

    @cached_property
    def arrays(self) -> dict[str, Floats]:
        return unpack_arrays(zstandard.decompress(bytes(self.packed)))

    @property
    def inputs(self) -> dict[str, Any]:
        return self.calculation.inputs

    @property
    def findings(self) -> list[Finding]:
        return self.calculation.result.findings


class LayerQuerySet(models.QuerySet):
    def last_id(self) -> int:
        """The id that a result records, to read the same values again later. It is 0 before any upload."""
        return self.aggregate(last=models.Max("pk"))["last"] or 0

    def counting(self, as_of: int | None = None) -> Self:
        """The layers that stood after the row `as_of` was added, oldest first."""
        if as_of is None:
            return self.filter(withdraws=None, withdrawal=None).order_by("pk")
        return self.filter(withdraws=None, pk__lte=as_of).exclude(withdrawal__pk__lte=as_of).order_by("pk")

    def touching(self, start: datetime, end: datetime) -> Self:
        return self.filter(start__lt=end, end__gt=start)

    def span(self) -> tuple[datetime, datetime] | None:
        """The earliest start and the latest end, or None if there are no layers."""
        limits = self.aggregate(first=models.Min("start"), last=models.Max("end"))
        if not limits["first"]:
            return None
        return limits["first"], limits["last"]

    def listed(self) -> Self:
        """The uploads for a list, newest first and without their values."""
        uploads = self.filter(withdraws=None).order_by("-pk")
        return uploads.select_related("user", "withdrawal").defer("packed")


class Layer(KeptFile, Stamped):
    """An upload with its values, or the withdrawal of one. Rows are only added, so one id dates them all."""

    start = models.DateTimeField()
    end = models.DateTimeField(db_index=True)
    packed = models.BinaryField()
    notes = MessageField(default=list)
    withdraws = models.OneToOneField("self", models.PROTECT, null=True, related_name="withdrawal")
    reason = models.TextField(blank=True)

    objects = LayerQuerySet.as_manager()

    class Meta:
        abstract = True

    @property
    def last_moment(self) -> datetime:
        return self.end - timedelta(minutes=1)

    @property
    def period_query(self) -> str:
        """The days to show for this upload: at most its last year."""
        first = max(self.start, self.end - timedelta(days=366))
        return f"first_day={timezone.localdate(first)}&last_day={timezone.localdate(self.last_moment)}"

    @property
    def values(self) -> Floats:
        """The uploaded values, as [channel, step] from `start`."""
        return unpack_arrays(zstandard.decompress(bytes(self.packed)))["values"]


# Names of 0.1.0
Run = StoredResult
