"""A whole plan: each group sized, then drawn."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from clp.sampling.calc.balance import Share, compare
from clp.sampling.calc.design import CHOICES, Design, Target
from clp.sampling.calc.draw import draw
from clp.sampling.calc.size import allocate, expected_precision, sample_size
from clp.sampling.calc.spread import Measured, assumed_spread, measured_spread
from clp.sampling.calc.strata import Stratum, stratify
from portal.errors import InputError
from portal.text import msg

SAMPLE, RESERVE = "sample", "reserve"
Spreads = Mapping[str, Sequence[Measured]]


@dataclass(frozen=True, eq=False)
class Sized:
    """A group cut into strata, before any target is chosen."""

    group: str
    customers: pd.DataFrame
    strata: list[Stratum]
    index: NDArray[np.int64]
    spread: NDArray[np.float64]
    is_measured: bool

    @property
    def population(self) -> NDArray[np.int64]:
        return np.array([stratum.population for stratum in self.strata])

    def meters_for(self, target: Target) -> int:
        return sample_size(self.population, self.spread, target)

    def choices(self) -> list[int]:
        return [self.meters_for(target) for target in CHOICES]


@dataclass(frozen=True)
class Allotted(Stratum):
    spread: float
    meters: int
    reserves: int

    @property
    def weight(self) -> float:
        return self.population / self.meters


@dataclass(frozen=True)
class GroupPlan:
    group: str
    target: Target
    is_measured: bool
    expected_precision: float
    sample_mean_kwh: float
    choices: list[int]  # meters for each of CHOICES
    strata: list[Allotted]
    shares: list[Share]

    @property
    def population(self) -> int:
        return sum(stratum.population for stratum in self.strata)

    @property
    def meters(self) -> int:
        return sum(stratum.meters for stratum in self.strata)

    @property
    def reserves(self) -> int:
        return sum(stratum.reserves for stratum in self.strata)

    @property
    def mean_kwh(self) -> float:
        return sum(stratum.population * stratum.mean_kwh for stratum in self.strata) / self.population

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "GroupPlan":
        parts = {
            "target": Target(**data["target"]),
            "strata": [Allotted(**stratum) for stratum in data["strata"]],
            "shares": [Share(**share) for share in data["shares"]],
        }
        return cls(**{**data, **parts})


def size_groups(frame: pd.DataFrame, design: Design, spreads: Spreads | None = None) -> Iterator[Sized]:
    """A group is sized on its measured spread where `spreads` has one."""
    if frame.empty:
        raise InputError(msg("The register has no customer that can be sampled."))
    if unknown := design.targets.keys() - set(frame["group"].cat.categories):
        raise InputError(
            msg("There are no customers to sample in: %(groups)s.", groups=", ".join(sorted(unknown)))
        )
    codes = frame["group"].cat.codes.to_numpy()
    for code, group in enumerate(frame["group"].cat.categories):
        customers = frame[codes == code]
        strata, index = stratify(customers, design.bands, design.cross)
        earlier = (spreads or {}).get(group, [])
        measured = measured_spread(strata, earlier, customers["annual_kwh"].to_numpy(), index)
        spread = assumed_spread(strata, design.error_ratio) if measured is None else measured
        yield Sized(group, customers, strata, index, spread, measured is not None)


def _draw_group(sized: Sized, design: Design) -> tuple[GroupPlan, pd.DataFrame]:
    target, population = design.target_of(sized.group), sized.population
    meters = allocate(population, sized.spread, sized.meters_for(target))
    drawn = draw(sized.customers, sized.index, meters, design.reserve_pct, design.seed, sized.group)
    rows = np.concatenate([rows for pair in drawn for rows in pair])
    rank = np.concatenate([r for sample, reserve in drawn for r in (0 * sample, np.arange(len(reserve)) + 1)])
    weights = (population / meters)[sized.index[rows]]
    picks = sized.customers.iloc[rows].assign(
        stratum=sized.index[rows] + 1, role=np.where(rank, RESERVE, SAMPLE), rank=rank, weight=weights
    )
    sampled = rank == 0
    plan = GroupPlan(
        sized.group,
        target,
        sized.is_measured,
        expected_precision(population, sized.spread, meters, target.z),
        float(np.average(picks["annual_kwh"].to_numpy()[sampled], weights=weights[sampled])),
        sized.choices(),
        [
            Allotted(**vars(stratum), spread=float(spread), meters=len(sample), reserves=len(reserve))
            for stratum, spread, (sample, reserve) in zip(sized.strata, sized.spread, drawn, strict=True)
        ],
        compare(sized.customers, rows[sampled], weights[sampled]),
    )
    return plan, picks


def draw_plan(
    frame: pd.DataFrame, design: Design, spreads: Spreads | None = None
) -> tuple[list[GroupPlan], pd.DataFrame]:
    """Each group's plan, and the drawn rows with `stratum`, `role`, `weight` and the reserve's `rank`."""
    plans, picks = zip(
        *(_draw_group(sized, design) for sized in size_groups(frame, design, spreads)), strict=True
    )
    return list(plans), pd.concat(picks, ignore_index=True)
