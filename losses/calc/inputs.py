"""Types that the loss calculations share."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from portal.errors import InputError
from portal.text import Text, msg

FIRST_YEAR = 1990
LAST_YEAR = 2100
# Far above any grid's yearly energy, and low enough for sums to keep whole kWh.
MOST_KWH = 10**14


def impossible(cause: Text, name: str) -> InputError:
    """The error for an input that cannot be, naming that input."""
    return InputError(cause, field=name, problems=[msg("The input at fault is %(name)s.", name=name)])


def _no_truth(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("true or false is not a value here")
    return value


Energy = Annotated[float, Field(ge=0, le=MOST_KWH), BeforeValidator(_no_truth)]
Base = Annotated[float, Field(gt=0, le=MOST_KWH), BeforeValidator(_no_truth)]
Percent = Annotated[float, Field(ge=0, lt=100), BeforeValidator(_no_truth)]
Year = Annotated[int, Field(ge=1900, le=2200)]
Name = Annotated[str, Field(min_length=1, max_length=100)]
