"""Each page's link to its part of the manual. An app declares `HELP` in its `menu.py`:

HELP = [
    Help("supplier-loads.md#runs", "settlement:run*", "settlement:release", roles=[Role.DSO]),
    Help("supplier-loads.md", "settlement:*"),
]
"""

from collections.abc import Collection
from fnmatch import fnmatchcase

from portal.declarations import declared


class Help:
    """`target` is a place in docs/ that explains the `routes`, whose names may hold `*`.

    With `roles`, it is only for those roles. The first that fits is used, so the general one comes last.
    """

    def __init__(self, target: str, *routes: str, roles: Collection[str] = ()) -> None:
        self.target = target
        self.routes = routes
        self.roles = roles

    def fits(self, route: str, role: str | None) -> bool:
        is_for_role = not self.roles or role in self.roles
        return is_for_role and any(fnmatchcase(route, pattern) for pattern in self.routes)


def all_help() -> list[Help]:
    return [entry for of_app in declared("menu", "HELP") for entry in of_app]


def help_target(route: str, role: str | None) -> str | None:
    return next((entry.target for entry in all_help() if entry.fits(route, role)), None)
