"""The bills again, in a form that a run reads quickly. A year of them is millions of rows.

A trigger writes these tables whenever bills are inserted: see migration 0006.
`ngarkesa verify` holds them against the bills.
"""

import numpy as np
from django.db import models

from clp.settlement.models.inputs import Batch

POINTS_A_PACK = 50_000
# One bill in a pack. Days are counted from 1970, `end` is the day after the last, and missing is NaN.
PACKED_BILL = np.dtype(
    [
        ("point", ">i4"),
        ("cancelled", "?"),
        ("start", ">i4"),
        ("end", ">i4"),
        ("kind", ">i2"),
        ("kwh", ">f8"),
        ("night_kwh", ">f8"),
        ("export_kwh", ">f8"),
    ]
)


class BillPack(models.Model):
    """A file's bills for a range of points, in their order. Its days are the earliest and latest billed."""

    batch = models.ForeignKey(Batch, models.DO_NOTHING, db_constraint=False, related_name="+")
    number = models.IntegerField(db_index=True, help_text="The points' ids, divided by POINTS_A_PACK.")
    first_day = models.DateField()
    last_day = models.DateField()
    bills = models.BinaryField()


class BillingPeriod(models.Model):
    """Days for which a file has at least one bill."""

    batch = models.ForeignKey(Batch, models.DO_NOTHING, db_constraint=False, related_name="+")
    first_day = models.DateField()
    last_day = models.DateField()
