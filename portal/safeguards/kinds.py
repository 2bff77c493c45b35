"""Kinds of result. An app declares its own in `safeguards.py`:

@register
class RunKind(ResultKind[Run]):
    name, model = "settlement-run", Run

    def rests_on(self, result):
        return reliances_of(SOURCES, result.versions, Scope(result.first_day, result.end_day))
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from typing import Any, Generic, TypeVar

from django.db import models
from django.utils.module_loading import autodiscover_modules

from portal.accounts.models import Role
from portal.calculations.calc import Finding
from portal.safeguards.review import Difference, Overview
from portal.safeguards.sources import Reliance, changes_in
from portal.text import Text

R = TypeVar("R", bound=models.Model)


@dataclass(frozen=True)
class Recalculation:
    """The button that makes a result again. With `post` it sends those fields, and otherwise it is a link."""

    url: str
    post: dict[str, Any] | None = field(default=None, hash=False)


class ResultKind(Generic[R]):
    """How the safeguards look at one model of stored results."""

    name: str
    model: type[R]
    # Who recalculates a draft, and decides about a released result whose inputs have changed.
    owner: Role = Role.DSO
    # Whether it needs a second person even without an error.
    always_needs_second_person = False

    def title(self, result: R) -> Text:
        raise NotImplementedError

    def url(self, result: R) -> str:
        return result.get_absolute_url()  # type: ignore[attr-defined]

    def rests_on(self, result: R) -> Iterable[Reliance]:
        """The versions that the result recorded. No source's name may come twice."""
        raise NotImplementedError

    def recalculation(self, result: R) -> Recalculation | None:
        return None

    def findings(self, result: R) -> Iterable[Finding]:
        """The checks at the gate. An error stops the schedule, and a person needs a reason to pass it."""
        return []

    def overview(self, result: R) -> Overview:
        return Overview()

    def needs_second_person(self, result: R) -> bool:
        return self.always_needs_second_person

    def may_still_pass(self, result: R) -> bool:
        """Whether a request for a second person is still worth answering."""
        return not changes_in(self.rests_on(result))

    def is_released(self, result: R) -> bool:
        """Whether it has gone out. Until then it is a draft."""
        return False

    def in_force(self) -> Iterable[R]:
        """The released results that no later one has replaced. Their inputs are watched."""
        return []

    def difference(self, result: R) -> Difference:
        """Calculate a released result on today's inputs, store nothing, and say how far it moves.

        A worker calls this, so it may take as long as the calculation.
        """
        raise NotImplementedError


K = TypeVar("K", bound=type[ResultKind])
_kinds: dict[str, ResultKind] = {}


def register(kind: K) -> K:
    _kinds[kind.name] = kind()
    return kind


@cache
def result_kinds() -> dict[str, ResultKind]:
    autodiscover_modules("safeguards")
    return _kinds


def kind_of_result(result: models.Model) -> ResultKind:
    return next(kind for kind in result_kinds().values() if isinstance(result, kind.model))
