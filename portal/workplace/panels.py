"""The panels of the desk. Each is fetched on its own, so a slow one never holds up the to-do list."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

from django.urls import reverse

from portal.accounts.models import Role, User
from portal.declarations import declared
from portal.workplace.pictures import Picture


class Mark(NamedTuple):
    """The arguments of the `status` tag."""

    label: Any
    tone: str = "plain"


class Line(NamedTuple):
    """A row of a panel: what it is about on the left, and a figure or a mark on the right."""

    label: Any
    url: str = ""
    note: Any = ""
    figure: Any = ""
    mark: Mark | None = None


@dataclass(frozen=True)
class Glance:
    """What a panel shows. With nothing but a `caption`, it says why there is nothing to show."""

    caption: Any
    _: KW_ONLY
    figure: Any = ""
    unit: Any = ""
    mark: Mark | None = None
    picture: Picture | None = None
    lines: Sequence[Line] = ()
    # Where the title leads, if there is a better page than the panel's usual one.
    url: str = ""


@dataclass(frozen=True)
class Panel:
    """The panels of all apps are shown by `order`. `url_name` is the page that tells the whole story."""

    name: str
    order: int
    title: Any
    url_name: str
    roles: Collection[Role]
    read: Callable[[User], Glance]

    @property
    def url(self) -> str:
        return reverse(self.url_name)


def panels_for(user: User) -> list[Panel]:
    panels = [panel for of_app in declared("desk", "PANELS") for panel in of_app if user.role in panel.roles]
    return sorted(panels, key=lambda panel: panel.order)
