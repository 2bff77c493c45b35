"""States, the steps between them, and the default table: draft, submitted, then returned or decided."""

from collections.abc import Collection
from dataclasses import KW_ONLY, dataclass
from enum import StrEnum

from portal.text import Text, msg


class Side(StrEnum):
    FILER = "filer"
    ERO = "ero"


@dataclass(frozen=True)
class State:
    """A case that waits for nobody is closed, though a step such as an appeal may still leave the state.

    `todo` heads the waiting side's task. In an `editable` state that side may change the draft.
    A case that starts in an `editable` or `private` state is hidden from the other side until its first step.
    `business_days` sets the deadline on entering the state. Tones are those of `{% status %}`.
    """

    name: str
    label: Text
    waits_for: Side | None = None
    _: KW_ONLY
    tone: str = "busy"
    todo: Text | None = None
    editable: bool = False
    private: bool = False
    business_days: int | None = None


@dataclass(frozen=True)
class Transition:
    """`label` is on the button, `done` in the timeline and in notifications.

    `freezes`: the draft becomes a new version, after a check page and with a receipt.
    `decides`: a decision, which needs reasons, has a PDF and is closed to whoever submitted a version.
    `needs_reasons`: reasons for a step that is no decision. `asks_due`: the form asks for the next deadline.
    `asks_papers`: ERO ticks the papers that go public.
    """

    name: str
    label: Text
    done: Text
    sources: Collection[str]
    target: str
    by: Side
    _: KW_ONLY
    freezes: bool = False
    decides: bool = False
    needs_reasons: bool = False
    asks_due: bool = False
    intro: Text | None = None
    asks_papers: bool = False


DRAFT = State("draft", msg("Draft"), Side.FILER, tone="plain", todo=msg("Finish and submit"), editable=True)
SUBMITTED = State("submitted", msg("Under review"), Side.ERO, todo=msg("Review and decide"))
RETURNED = State(
    "returned", msg("Returned"), Side.FILER, tone="warn", todo=msg("Correct and submit again"), editable=True
)
APPROVED = State("approved", msg("Approved"), tone="good")
REJECTED = State("rejected", msg("Rejected"), tone="bad")
WITHDRAWN = State("withdrawn", msg("Withdrawn"), tone="plain")
STATES = (DRAFT, SUBMITTED, RETURNED, APPROVED, REJECTED, WITHDRAWN)

SUBMIT = Transition(
    "submit", msg("Submit"), msg("Submitted"), ("draft", "returned"), "submitted", Side.FILER, freezes=True
)
APPROVE = Transition(
    "approve", msg("Approve"), msg("Approved"), ("submitted",), "approved", Side.ERO, decides=True
)
RETURN = Transition(
    "return",
    msg("Return for correction"),
    msg("Returned"),
    ("submitted",),
    "returned",
    Side.ERO,
    decides=True,
    asks_due=True,
)
REJECT = Transition(
    "reject", msg("Reject"), msg("Rejected"), ("submitted",), "rejected", Side.ERO, decides=True
)
WITHDRAW = Transition(
    "withdraw",
    msg("Withdraw"),
    msg("Withdrawn"),
    ("draft", "submitted", "returned"),
    "withdrawn",
    Side.FILER,
    intro=msg("This closes the case. You can start a new one afterwards."),
)
TRANSITIONS = (SUBMIT, APPROVE, RETURN, REJECT, WITHDRAW)
