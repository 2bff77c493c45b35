"""What staff choose for a plan."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from statistics import NormalDist
from typing import Any

from portal.errors import InputError
from portal.text import Text, msg

PRECISIONS_PCT = (5, 10, 15, 20)
CONFIDENCES_PCT = (90, 95)
# The criteria of Art. 8.4 besides annual energy, in the order by which a stratum is sorted for the draw.
CRITERIA = {
    "electric_heating": msg("Electric heating"),
    "meter_type": msg("Meter type"),
    "tariff_group": msg("Tariff group"),
    "settlement_type": msg("Settlement type"),
    "district": msg("District"),
}
CROSSABLE = ("electric_heating", "meter_type", "settlement_type", "district")
MOST_BANDS = 20
LARGEST_SEED = 2**64 - 1


def _require(holds: bool, name: str, message: Text) -> None:
    if not holds:
        raise InputError(message, field=name)


@dataclass(frozen=True)
class Target:
    """The group's mean load is to be within `precision_pct` of the truth in `confidence_pct` of samples."""

    precision_pct: float = 10
    confidence_pct: float = 90

    def __post_init__(self) -> None:
        _require(
            0 < self.precision_pct < 100,
            "precision",
            msg("The precision is a percentage above 0 and below 100, such as 10."),
        )
        _require(
            50 <= self.confidence_pct < 100,
            "confidence",
            msg("The confidence is a percentage from 50 to below 100, such as 90."),
        )

    @property
    def z(self) -> float:
        """The normal quantile of the confidence, such as 1.645 for 90 per cent."""
        return -NormalDist().inv_cdf((100 - self.confidence_pct) / 200)

    @property
    def code(self) -> str:
        return f"{self.precision_pct:g}/{self.confidence_pct:g}"

    @property
    def label(self) -> Text:
        precision, confidence = self.code.split("/")
        return msg("±%(precision)s%% at %(confidence)s%%", precision=precision, confidence=confidence)

    @classmethod
    def parse(cls, code: str) -> "Target":
        precision, confidence = code.split("/")
        return cls(float(precision), float(confidence))


CHOICES = [Target(precision, confidence) for precision in PRECISIONS_PCT for confidence in CONFIDENCES_PCT]


@dataclass(frozen=True)
class Design:
    """All the choices behind a draw. `target` holds for the groups that `targets` does not name."""

    seed: int
    target: Target = Target()
    targets: Mapping[str, Target] = field(default_factory=dict)
    bands: int = 4
    cross: tuple[str, ...] = ()
    error_ratio: float = 0.7
    reserve_pct: float = 20

    def __post_init__(self) -> None:
        _require(
            0 <= self.seed <= LARGEST_SEED,
            "seed",
            msg("The seed is a whole number from 0 to %(most)s.", most=LARGEST_SEED),
        )
        _require(
            1 <= self.bands <= MOST_BANDS,
            "bands",
            msg("Choose from 1 to %(most)s strata of annual energy.", most=MOST_BANDS),
        )
        _require(
            set(self.cross) <= set(CROSSABLE),
            "cross",
            msg("Strata can be crossed only with %(names)s.", names=", ".join(CROSSABLE)),
        )
        _require(0 <= self.error_ratio <= 10, "error_ratio", msg("The error ratio is a number from 0 to 10."))
        _require(0 <= self.reserve_pct <= 100, "reserve_pct", msg("The reserve is from 0 to 100 per cent."))
        object.__setattr__(self, "cross", tuple(name for name in CROSSABLE if name in self.cross))

    def target_of(self, group: str) -> Target:
        return self.targets.get(group, self.target)

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Design":
        targets = {group: Target(**target) for group, target in data["targets"].items()}
        return cls(**{**data, "target": Target(**data["target"]), "targets": targets})
