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

SAMPLE = "sample"
RESERVE = "reserve"
# By group: its strata as an earlier cycle measured them.
Spreads = Mapping[str, Sequence[Measured]]


@dataclass(frozen=True, eq=False)
class Sized:
    """A group cut into strata, before any target is chosen."""

    group: str
    customers: pd.DataFrame
    strata: list[Stratum]
    index: NDArray[np.int64]  # each customer's place in `strata`
    spread: NDArray[np.float64]  # S_h / ȳ by [stratum]
    is_measured: bool

    @property
    def population(self) -> NDArray[np.int64]:
        return np.array([stratum.population for stratum in self.strata])

    def meters_for(self, target: Target) -> int:
        return sample_size(self.population, self.spread, target)

    def choices(self) -> list[int]:
        """The meters needed for each of `CHOICES`."""
        return [self.meters_for(target) for target in CHOICES]


@dataclass(frozen=True)
class Allotted(Stratum):
    """A stratum with its share of the sample."""

    spread: float
    meters: int
    reserves: int

    @property
    def weight(self) -> float:
        """The customers that one meter stands for."""
        return self.population / self.meters


@dataclass(frozen=True)
class GroupPlan:
    """One group's part of a plan, as it is stored and reported."""

    group: str
    target: Target
    is_measured: bool
    expected_precision: float  # as a share of the mean load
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
    """Cut each group of the frame into strata, with the measured spread where `spreads` has one."""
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
        if measured is None:
            assumed = assumed_spread(strata, design.error_ratio)
            yield Sized(group, customers, strata, index, assumed, is_measured=False)
        else:
            yield Sized(group, customers, strata, index, measured, is_measured=True)


def _draw_group(sized: Sized, design: Design) -> tuple[GroupPlan, pd.DataFrame]:
    target = design.target_of(sized.group)
    population = sized.population
    meters = allocate(population, sized.spread, sized.meters_for(target))
    drawn = draw(sized.customers, sized.index, meters, design.reserve_pct, design.seed, sized.group)

    strata = []
    drawn_rows: list[int] = []
    ranks: list[int] = []
    for stratum, spread, (sample, reserve) in zip(sized.strata, sized.spread, drawn, strict=True):
        strata.append(
            Allotted(**vars(stratum), spread=float(spread), meters=len(sample), reserves=len(reserve))
        )
        drawn_rows += [*sample, *reserve]
        # The sample has rank 0, and the reserve its order of use.
        ranks += [0] * len(sample) + list(range(1, len(reserve) + 1))
    rows = np.array(drawn_rows)
    rank = np.array(ranks)
    weights = (population / meters)[sized.index[rows]]
    is_sampled = rank == 0
    picks = sized.customers.iloc[rows].assign(
        stratum=sized.index[rows] + 1, role=np.where(is_sampled, SAMPLE, RESERVE), rank=rank, weight=weights
    )

    sampled_kwh = picks["annual_kwh"].to_numpy()[is_sampled]
    plan = GroupPlan(
        group=sized.group,
        target=target,
        is_measured=sized.is_measured,
        expected_precision=expected_precision(population, sized.spread, meters, target.z),
        sample_mean_kwh=float(np.average(sampled_kwh, weights=weights[is_sampled])),
        choices=sized.choices(),
        strata=strata,
        shares=compare(sized.customers, rows[is_sampled], weights[is_sampled]),
    )
    return plan, picks


def draw_plan(
    frame: pd.DataFrame, design: Design, spreads: Spreads | None = None
) -> tuple[list[GroupPlan], pd.DataFrame]:
    """Size and draw every group of the frame (Art. 8).

    Returns each group's plan, and the drawn rows with `stratum`, `role`, `weight` and the reserve's `rank`.
    """
    plans = []
    picks = []
    for sized in size_groups(frame, design, spreads):
        plan, group_picks = _draw_group(sized, design)
        plans.append(plan)
        picks.append(group_picks)
    return plans, pd.concat(picks, ignore_index=True)
