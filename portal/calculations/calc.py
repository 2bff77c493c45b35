"""What a calculation takes and gives: checked inputs in; results, findings and a trace out."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, Literal, Self, TypeVar

import pydantic

from portal.errors import InputError
from portal.text import Text, msg

Severity = Literal["info", "warning", "error"]


class Inputs(pydantic.BaseModel):
    """Base of every calculation's inputs: an unknown name, NaN or infinity is refused."""

    model_config = pydantic.ConfigDict(
        extra="forbid", allow_inf_nan=False, frozen=True, coerce_numbers_to_str=True
    )

    @pydantic.field_validator("*", mode="before")
    @classmethod
    def _no_truth_for_number(cls, value: Any, info: pydantic.ValidationInfo) -> Any:
        # YAML reads `no` as false, which would pass for 0.
        if isinstance(value, bool) and "bool" not in str(cls.model_fields[str(info.field_name)].annotation):
            raise ValueError("true or false is not a value here")
        return value

    @classmethod
    def parse(cls, data: Any) -> Self:
        """Check raw inputs. Every fault is named in one `InputError`."""
        try:
            return cls.model_validate(data)
        except pydantic.ValidationError as error:
            faults = error.errors()
            first, *rest = map(_problem, faults)
            raise InputError(first, field=_input_name(faults[0]), problems=rest) from error


def _input_name(detail: Any) -> str:
    """The path of the input that one of pydantic's errors is about, such as "levels.0.sent_kwh"."""
    return ".".join(map(str, detail["loc"])) or "inputs"


def _problem(detail: Any) -> Text:
    """One of pydantic's errors, in words that can be translated."""
    name = _input_name(detail)
    # For an error about a bound, the context holds just that bound.
    limit = next(iter(detail.get("ctx", {}).values()), "")
    wordings = {
        "missing": msg("The input %(name)s is missing.", name=name),
        "extra_forbidden": msg("The input %(name)s is unknown.", name=name),
        "greater_than": msg("%(name)s must be above %(limit)s.", name=name, limit=limit),
        "greater_than_equal": msg("%(name)s must be at least %(limit)s.", name=name, limit=limit),
        "less_than": msg("%(name)s must be below %(limit)s.", name=name, limit=limit),
        "less_than_equal": msg("%(name)s must be at most %(limit)s.", name=name, limit=limit),
    }
    other = msg("The input %(name)s is not valid: %(cause)s.", name=name, cause=detail["msg"])
    return wordings.get(detail["type"], other)


@dataclass(frozen=True)
class Finding:
    """Something that a check has noticed. Programs read its `code`, and people its `message`."""

    code: str
    severity: Severity
    message: Text

    def to_json(self) -> dict[str, Any]:
        return {"code": self.code, "severity": self.severity, "message": self.message.to_json()}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Finding":
        return cls(data["code"], data["severity"], Text.from_json(data["message"]))

    def worded(self) -> dict[str, str]:
        return {"code": self.code, "severity": self.severity, "message": str(self.message)}


@dataclass(frozen=True)
class Step:
    """One line of a calculation's working. `reference` is the article or method behind the formula."""

    name: str
    label: Text
    formula: str
    inputs: Mapping[str, Any]
    value: float
    unit: str
    reference: str


@dataclass
class Result:
    """What a calculation gives: its figures by name, what it noticed, and how it got there."""

    results: dict[str, float] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    trace: list[Step] = field(default_factory=list)

    def step(
        self,
        name: str,
        value: float,
        *,
        label: Text,
        formula: str,
        inputs: Mapping[str, Any],
        unit: str,
        reference: str,
    ) -> float:
        """Record a result with its working, and return it."""
        if not math.isfinite(value):
            raise InputError(msg("These inputs give no finite value for %(name)s.", name=name))
        self.results[name] = float(value)
        self.trace.append(Step(name, label, formula, inputs, float(value), unit, reference))
        return float(value)

    def find(self, code: str, severity: Severity, message: Text) -> None:
        """Record a finding."""
        self.findings.append(Finding(code, severity, message))

    def to_json(self) -> dict[str, Any]:
        """The result as it is stored, with its messages still translatable."""
        return {
            "results": self.results,
            "findings": [finding.to_json() for finding in self.findings],
            "trace": [vars(step) | {"label": step.label.to_json()} for step in self.trace],
        }

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Result":
        trace = [Step(**step | {"label": Text.from_json(step["label"])}) for step in data["trace"]]
        return cls(dict(data["results"]), [Finding.from_json(finding) for finding in data["findings"]], trace)

    def worded(self) -> dict[str, Any]:
        """The result as the command line and the API give it. A share or a count has the unit 1."""
        return {
            "results": self.results,
            "findings": [finding.worded() for finding in self.findings],
            "trace": [
                vars(step) | {"label": str(step.label), "unit": step.unit or "1"} for step in self.trace
            ],
        }


In = TypeVar("In", bound=Inputs)


@dataclass(frozen=True)
class Kind(Generic[In]):
    """A kind of `ngarkesa calc` case. An app lists its own as `KINDS` in its `calculations.py`."""

    name: str
    inputs: type[In]
    calculate: Callable[[In], Result]

    def run(self, data: Any) -> Result:
        """Check raw inputs, and calculate."""
        try:
            return self.calculate(self.inputs.parse(data))
        except OverflowError as error:
            raise InputError(msg("The inputs are too large to calculate with.")) from error
