"""`gate` lets a result out. `supersessions` watches it afterwards."""

from portal.safeguards.operations.gate import (
    SecondPersonNeededError,
    ask_second_person,
    pass_gate,
    refuse_changes,
    set_second_person,
)
from portal.safeguards.operations.supersessions import leave, review_released

__all__ = [
    "SecondPersonNeededError",
    "ask_second_person",
    "leave",
    "pass_gate",
    "refuse_changes",
    "review_released",
    "set_second_person",
]
