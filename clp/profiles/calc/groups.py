"""From customers to a group's profile. Tallies of any parts of the customers add up to the whole."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from clp.metering.calc.spans import Span
from clp.profiles.calc.days import CELLS, SHAPE, Customer, Method
from clp.profiles.calc.estimates import sample_variance, stratified
from portal.arrays import pack_arrays, unpack_arrays

# A member's row: its days in each DayState, its energy and hours on eligible days, and its typical year.
MEMBER = np.dtype(
    [("point_id", "<i8"), ("stratum", "<i8")]
    + [(name, "<i8") for name in ("complete", "filled", "dropped", "absent", "hours")]
    + [("measured_kwh", "<f8"), ("typical_year_kwh", "<f8")]
)


class Tally:
    """Sums over the customers of each stratum. Strata are numbered across all groups."""

    def __init__(self, method: Method) -> None:
        self.method = method
        self.sums: dict[int, dict[str, NDArray]] = {}
        self._members: list[NDArray] = []
        self._cell_hours = np.bincount(method.cells, minlength=CELLS)

    def of(self, stratum: int) -> dict[str, NDArray]:
        if stratum not in self.sums:
            hours = len(self.method.hours)
            self.sums[stratum] = {
                "count": np.zeros(CELLS, np.int32),
                "total": np.zeros(CELLS),
                "squares": np.zeros(CELLS),
                "hour_count": np.zeros(hours, np.int32),
                "hour_total": np.zeros(hours),
            }
        return self.sums[stratum]

    def add(
        self, point_id: int, stratum: int, spans: Sequence[Span], away: NDArray[np.bool_] | None = None
    ) -> None:
        self.count(point_id, stratum, self.method.customer(spans, away))

    def count(self, point_id: int, stratum: int, customer: Customer) -> None:
        sums = self.of(stratum)
        sums["count"] += customer.has_value
        sums["total"] += customer.typical_kwh
        sums["squares"] += customer.typical_kwh**2
        sums["hour_count"] += customer.is_eligible
        sums["hour_total"] += customer.hourly_kwh

        days_by_state = np.bincount(customer.day_states, minlength=4)
        hours = np.count_nonzero(customer.is_eligible)
        measured_kwh = customer.hourly_kwh.sum()
        typical_year_kwh = (customer.typical_kwh * self._cell_hours).sum()
        row = (point_id, stratum, *days_by_state, hours, measured_kwh, typical_year_kwh)
        self._members.append(np.array([row], MEMBER))

    def members(self) -> NDArray:
        return np.frombuffer(b"".join(rows.tobytes() for rows in self._members), MEMBER)

    def arrays(self) -> dict[str, NDArray]:
        arrays = {
            f"{stratum} {name}": array for stratum, sums in self.sums.items() for name, array in sums.items()
        }
        return arrays | {"members": self.members().view(np.uint8)}

    def to_bytes(self) -> bytes:
        return pack_arrays(self.arrays())

    def merge(self, part: bytes) -> None:
        self.add_arrays(unpack_arrays(part))

    def add_arrays(self, arrays: dict[str, NDArray]) -> None:
        self._members.append(arrays.pop("members").view(MEMBER))
        for key, array in arrays.items():
            stratum, name = key.split()
            self.of(int(stratum))[name] += array


@dataclass(frozen=True, eq=False)
class Values:
    """A group's profile. The first four are typical days; `measured_*` have each real hour of the cycle."""

    kwh: NDArray[np.float64]
    customers: NDArray[np.int32]
    margin_kwh: NDArray[np.float64]  # half the confidence interval
    plain_kwh: NDArray[np.float64]  # the mean without strata
    measured_kwh: NDArray[np.float64]
    measured_customers: NDArray[np.int32]
    stratum_kwh: NDArray[np.float64]  # typical days for each stratum: the mean
    stratum_sd_kwh: NDArray[np.float64]  # and the spread between its customers

    def to_bytes(self) -> bytes:
        return pack_arrays({field.name: getattr(self, field.name) for field in fields(self)})

    @classmethod
    def from_bytes(cls, data: bytes | memoryview) -> "Values":
        return cls(**unpack_arrays(data))


@dataclass(frozen=True)
class Design:
    """How a group's meters stand for its customers: one stratum, unless there is a sampling plan."""

    group: str
    labels: Sequence[str]
    populations: Sequence[int]
    confidence_pct: float


@dataclass(frozen=True, eq=False)
class GroupResult:
    """A group's profile, with the figures by which its privacy and quality are judged."""

    design: Design
    values: Values
    customers: int
    largest_share: float  # of one customer in the members' energy
    merged_values: int


def first_strata(designs: Iterable[Design]) -> Mapping[str, int]:
    """The number of each group's first stratum."""
    numbers = {}
    count = 0
    for design in designs:
        numbers[design.group] = count
        count += len(design.populations)
    return numbers


def _result(tally: Tally, design: Design, strata: range, members: NDArray) -> GroupResult:
    sums = {name: np.array([tally.of(stratum)[name] for stratum in strata]) for name in tally.of(strata[0])}
    count = sums["count"]
    total = sums["total"]
    populations = np.array(design.populations)
    typical = stratified(populations, count, total, sums["squares"])
    with np.errstate(invalid="ignore"):
        values = Values(
            kwh=typical.mean.reshape(SHAPE),
            customers=count.sum(axis=0, dtype=np.int32).reshape(SHAPE),
            margin_kwh=typical.margin(design.confidence_pct).reshape(SHAPE),
            plain_kwh=(total.sum(axis=0) / count.sum(axis=0)).reshape(SHAPE),
            measured_kwh=stratified(populations, sums["hour_count"], sums["hour_total"]).mean,
            measured_customers=sums["hour_count"].sum(axis=0, dtype=np.int32),
            stratum_kwh=(total / count).reshape(-1, *SHAPE),
            stratum_sd_kwh=np.sqrt(sample_variance(count, total, sums["squares"])).reshape(-1, *SHAPE),
        )
    year_kwh = members["typical_year_kwh"]
    largest_share = 0.0
    if year_kwh.any():
        largest_share = float(year_kwh.max() / year_kwh.sum())
    return GroupResult(design, values, len(members), largest_share, int(typical.merged.sum()))


def group_results(tally: Tally, designs: Sequence[Design]) -> list[GroupResult]:
    """A result for each group in which some customer has an eligible day."""
    members = tally.members()
    results = []
    for design, first in zip(designs, first_strata(designs).values(), strict=True):
        strata = range(first, first + len(design.populations))
        is_in_group = (members["stratum"] >= strata.start) & (members["stratum"] < strata.stop)
        counted = members[is_in_group & (members["hours"] > 0)]
        if len(counted):
            results.append(_result(tally, design, strata, counted))
    return results
