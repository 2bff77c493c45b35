"""What `ngarkesa verify` checks besides publications. An app declares its checks in `verifications.py`:

@verification
def released_runs() -> Iterator[Checked]:
    for run in released():
        yield Checked(f"Run {run.pk}", list(differences(run)))
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from django.utils.module_loading import autodiscover_modules

from portal.text import Text


class Checked(NamedTuple):
    """One stored thing, held against what it was made from. It is the same if nothing differs."""

    name: str
    differences: Sequence[Text | str]


Verification = Callable[[], Iterable[Checked]]
_verifications: list[Verification] = []


def verification(check: Verification) -> Verification:
    _verifications.append(check)
    return check


def run_verifications() -> Iterator[Checked]:
    autodiscover_modules("verifications")
    for check in _verifications:
        yield from check()
