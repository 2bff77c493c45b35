"""The set-up guide. Nothing is ticked by hand: a step is done when the site holds what it asks for."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

from portal.accounts.models import User
from portal.declarations import declared
from portal.navigation import Todo


@dataclass(frozen=True)
class Step:
    """One thing to do on a new site. The steps of all apps are shown by `order`.

    `title` is also the text of the button. `waits_for` says who must act first, if it is not this user.
    """

    order: int
    title: Any
    purpose: Any
    url: str
    _: KW_ONLY
    is_done: bool
    waits_for: Any = ""


@dataclass(frozen=True)
class Guide:
    steps: list[Step]

    @property
    def open_steps(self) -> list[Step]:
        return [step for step in self.steps if not step.is_done]

    @property
    def done_count(self) -> int:
        return len(self.steps) - len(self.open_steps)

    @property
    def next_step(self) -> Step | None:
        """The first step that the user can take now."""
        return next((step for step in self.open_steps if not step.waits_for), None)

    def repeats(self, todo: Todo) -> bool:
        """Whether an open step already asks for this task. A deadline is always worth its own line."""
        if todo.due:
            return False
        for step in self.open_steps:
            leads_there = step.url == todo.url and not step.waits_for
            if leads_there or str(step.title) == str(todo.title):
                return True
        return False


def guide_for(user: User) -> Guide:
    steps = [step for steps_of in declared("desk", "steps") for step in steps_of(user)]
    return Guide(sorted(steps, key=lambda step: step.order))
