"""What each customer gives to a profile. The gate and the privacy screen read it; nobody downloads it."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from clp.profiles.calc.days import CELLS, Customer, DayState, Method
from clp.profiles.calc.estimates import stratum_weights
from clp.profiles.calc.groups import Tally
from portal.arrays import pack_arrays, unpack_arrays

TYPICAL_DAYS = 36
USUAL_QUANTILE = 0.9
SUMMARY = np.dtype(
    [
        ("point_id", "<i8"),
        ("stratum", "<i8"),
        # Equal for two builds of one calendar if the customer's eligible hours are the same.
        ("checksum", "<u4"),
        # One bit for each of the 864 values.
        ("has_value", "u1", CELLS // 8),
        # A high day of this customer: nine in ten of its days are lower.
        ("usual_kwh", "<f4"),
        # By typical day: its energy, its highest real day, and how much of it comes from above the usual.
        ("day_kwh", "<f4", TYPICAL_DAYS),
        ("highest_kwh", "<f4", TYPICAL_DAYS),
        ("above_usual_kwh", "<f4", TYPICAL_DAYS),
    ]
)


class DetailedTally(Tally):
    """A tally that also keeps a SUMMARY of each customer, and the sums for the public measured year."""

    def __init__(self, method: Method) -> None:
        super().__init__(method)
        self._summaries: list[bytes] = []
        self._first_hours = np.unique(method.hours.day, return_index=True)[1]
        self._typical_day = method.cells[self._first_hours] // 24

    def of(self, stratum: int) -> dict[str, NDArray]:
        sums = super().of(stratum)
        if "stand_in_total" not in sums:
            sums["stand_in_total"] = np.zeros(len(self.method.hours))
        return sums

    def count(self, point_id: int, stratum: int, customer: Customer) -> None:
        super().count(point_id, stratum, customer)
        if not customer.is_eligible.any():
            return
        lacking = np.flatnonzero(~customer.is_eligible)
        self.of(stratum)["stand_in_total"][lacking] += customer.typical_kwh[self.method.cells[lacking]]
        self._summaries.append(self._summary(point_id, stratum, customer).tobytes())

    def _summary(self, point_id: int, stratum: int, customer: Customer) -> NDArray:
        is_counted = customer.day_states <= DayState.FILLED
        real_day_kwh = np.add.reduceat(customer.hourly_kwh, self._first_hours)[is_counted]
        typical_day = self._typical_day[is_counted]
        usual_kwh = np.sort(real_day_kwh)[int(USUAL_QUANTILE * (len(real_day_kwh) - 1))]

        highest_kwh = np.zeros(TYPICAL_DAYS)
        np.maximum.at(highest_kwh, typical_day, real_day_kwh)
        days = np.bincount(typical_day, minlength=TYPICAL_DAYS)
        above_usual_kwh = np.bincount(typical_day, np.maximum(real_day_kwh - usual_kwh, 0), TYPICAL_DAYS)
        summary = (
            point_id,
            stratum,
            zlib.crc32(customer.hourly_kwh.data, zlib.crc32(is_counted.data)),
            np.packbits(customer.has_value),
            usual_kwh,
            np.where(days > 0, customer.typical_kwh.reshape(TYPICAL_DAYS, 24).sum(axis=1), np.nan),
            highest_kwh,
            above_usual_kwh / np.maximum(days, 1),
        )
        return np.array([summary], SUMMARY)

    def arrays(self) -> dict[str, NDArray]:
        return super().arrays() | {"summaries": np.frombuffer(b"".join(self._summaries), np.uint8)}

    def add_arrays(self, arrays: dict[str, NDArray]) -> None:
        self._summaries.append(arrays.pop("summaries").tobytes())
        super().add_arrays(arrays)

    def members_of(self, first_stratum: int, populations: Sequence[int]) -> "Members":
        """The customers of one group, with its strata numbered from 0."""
        strata = range(first_stratum, first_stratum + len(populations))
        summaries = np.frombuffer(b"".join(self._summaries), SUMMARY)
        rows = summaries[np.isin(summaries["stratum"], strata)]
        rows["stratum"] -= first_stratum

        by_stratum = [self.of(stratum) for stratum in strata]
        counts = np.array([sums["count"] for sums in by_stratum])
        filled_total = np.array([sums["hour_total"] + sums["stand_in_total"] for sums in by_stratum])
        weights = stratum_weights(np.array(populations), counts)
        filled_kwh = (weights[:, self.method.cells] * filled_total).sum(axis=0)
        return Members(rows.view(np.uint8), np.array(populations), counts, filled_kwh)


@dataclass(frozen=True, eq=False)
class Members:
    """The customers behind one profile."""

    packed_rows: NDArray[np.uint8]
    populations: NDArray[np.int64]  # [stratum]
    counts: NDArray[np.int32]  # [stratum, value]: the customers that have it
    # [hour]: the measured year, where each customer's own typical day stands in for a day that it lacks.
    filled_kwh: NDArray[np.float64]

    @cached_property
    def rows(self) -> NDArray:
        """A SUMMARY of each customer that has an eligible day."""
        return self.packed_rows.view(SUMMARY)

    @cached_property
    def weights(self) -> NDArray[np.float64]:
        """[stratum, value]: what one customer counts for in the group's mean."""
        return stratum_weights(self.populations, self.counts)

    @cached_property
    def day_weights(self) -> NDArray[np.float64]:
        """[customer, typical day]: what each counts for, and 0 where it has no such day."""
        # Noon, because the clock changes at night.
        at_noon = self.weights.reshape(-1, TYPICAL_DAYS, 24)[:, :, 12]
        return np.where(np.isnan(self.rows["day_kwh"]), 0, at_noon[self.rows["stratum"]])

    @cached_property
    def parts_kwh(self) -> NDArray[np.float64]:
        """[customer, typical day]: the parts that add up to the group's typical day."""
        return self.day_weights * np.nan_to_num(self.rows["day_kwh"])

    def to_bytes(self) -> bytes:
        return pack_arrays({field.name: getattr(self, field.name) for field in fields(self)})

    @classmethod
    def from_bytes(cls, data: bytes | memoryview) -> "Members":
        return cls(**unpack_arrays(data))
