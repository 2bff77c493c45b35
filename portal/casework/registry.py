"""The declared kinds of case, by name.

It knows nothing else about them. So a `Case` can find its kind, while `kinds` is written against the models.
"""

from functools import cache
from typing import Any

from django.utils.module_loading import autodiscover_modules

from portal.errors import InputError
from portal.text import msg

_kinds: dict[str, Any] = {}


def add(name: str, kind: Any) -> None:
    _kinds[name] = kind


@cache
def declared() -> dict[str, Any]:
    autodiscover_modules("cases")
    return _kinds


def named(name: str) -> Any:
    if name not in declared():
        raise InputError(msg("“%(kind)s” is not a kind of case.", kind=name))
    return declared()[name]
