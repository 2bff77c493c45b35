"""Menus and to-do lists. Each app declares `ENTRIES`, `HELP` and maybe `todos(user)`, in its `menu.py`."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property
from typing import Any, NamedTuple

from django.conf import settings
from django.db import models
from django.http import HttpRequest
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from portal.accounts.models import Role, User
from portal.accounts.queries import deadline_counts
from portal.declarations import declared
from portal.manual.chapters import CONTENTS, url_of
from portal.manual.links import help_target
from portal.models import DemoStep

# A menu with more entries than this opens only the section in use.
SHORT_MENU = 12
DUE_SOON = timedelta(days=14)


class Section(models.TextChoices):
    PUBLIC = "public", _("Published")
    WORK = "work", _("Work")
    METERING = "metering", _("Meter data")
    PROFILES = "profiles", _("Load profiles")
    SETTLEMENT = "settlement", _("Supplier loads")
    LOSSES = "losses", _("Losses")
    TARIFFS = "tariffs", _("Tariffs")
    SETTINGS = "settings", _("Settings")


FOLDING_SECTIONS = (
    Section.METERING,
    Section.PROFILES,
    Section.SETTLEMENT,
    Section.LOSSES,
    Section.TARIFFS,
    Section.PUBLIC,
    Section.SETTINGS,
)


@dataclass(frozen=True)
class Entry:
    """A menu link. Entries of the public section need no roles; the home page shows their summary.

    Entries of the work section stand at the top by `order`, each with an `icon` from static/icons.svg.
    """

    section: Section
    label: Any
    url_name: str
    roles: Collection[Role] = ()
    summary: Any = ""
    icon: str = "page"
    order: int = 0

    @cached_property
    def url(self) -> str:
        return reverse(self.url_name)


@dataclass(frozen=True)
class Todo:
    """Something that waits for a user. It leaves the desk when its cause is gone."""

    title: Any
    url: str
    detail: Any = ""
    due: date | None = None

    @property
    def is_late(self) -> bool:
        return self.due is not None and self.due < timezone.localdate()


def _entries() -> list[Entry]:
    return [entry for entries in declared("menu", "ENTRIES") for entry in entries]


def public_entries() -> list[Entry]:
    return [entry for entry in _entries() if entry.section == Section.PUBLIC]


def todos_for(user: User) -> list[Todo]:
    """What waits for the user, the most urgent first."""
    todos = []
    for todos_of in declared("menu", "todos"):
        for todo in todos_of(user):
            if todo.due and not deadline_counts(todo.due):
                todo = replace(todo, due=None)
            todos.append(todo)
    # A task without a deadline can be done now, so it comes before those that are still far off.
    soon = timezone.localdate() + DUE_SOON
    return sorted(todos, key=lambda todo: todo.due or soon)


def entries_for(role: str | None) -> list[Entry]:
    """The pages of a role's menu. A visitor has no role, and gets the public ones."""
    return [entry for entry in _entries() if entry.section == Section.PUBLIC or role in entry.roles]


class MenuSection(NamedTuple):
    section: Section
    entries: list[Entry]
    is_open: bool


def _folding_sections(entries: list[Entry], current_entry: Entry | None) -> list[MenuSection]:
    """The sections under the daily work, each folded to one line unless the user is in it."""
    is_short = sum(entry.section != Section.PUBLIC for entry in entries) <= SHORT_MENU
    sections = []
    for section in FOLDING_SECTIONS:
        listed = [entry for entry in entries if entry.section == section]
        is_open = current_entry in listed or (is_short and section != Section.PUBLIC)
        if listed:
            sections.append(MenuSection(section, listed, is_open))
    return sections


def _help_url(request: HttpRequest, role: str | None) -> str:
    """The page's part of the manual, or else the manual's contents."""
    route = request.resolver_match.view_name if request.resolver_match else ""
    return url_of(help_target(route, role) or CONTENTS)


def frame(request: HttpRequest) -> dict[str, Any]:
    """What the frame of every page needs."""
    # An error page may be rendered before the request has a user.
    role = getattr(getattr(request, "user", None), "role", None)
    entries = entries_for(role)
    entries_above = [entry for entry in entries if request.path.startswith(entry.url)]
    current_entry = max(entries_above, key=lambda entry: len(entry.url), default=None)
    daily_work = [entry for entry in entries if entry.section == Section.WORK]
    return {
        "public_menu": [entry for entry in entries if entry.section == Section.PUBLIC],
        "work_menu": sorted(daily_work, key=lambda entry: entry.order),
        "menu_sections": _folding_sections(entries, current_entry),
        "current_entry": current_entry,
        "help_url": _help_url(request, role),
        "languages": settings.LANGUAGES,
        "is_demo": DemoStep.objects.exists,
    }
