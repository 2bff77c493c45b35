"""Menus and to-do lists. Each app declares `ENTRIES`, and maybe `todos(user)`, in its `menu.py`."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any

from django.conf import settings
from django.db import models
from django.http import HttpRequest
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from portal.accounts.models import Role, User
from portal.accounts.queries import deadline_counts
from portal.declarations import declared
from portal.models import DemoStep

# A longer menu shows only the sections in use.
SHORT_MENU = 22


class Section(models.TextChoices):
    PUBLIC = "public", _("Published")
    WORK = "work", _("Work")
    METERING = "metering", _("Meter data")
    PROFILES = "profiles", _("Load profiles")
    SETTLEMENT = "settlement", _("Supplier loads")
    LOSSES = "losses", _("Losses")
    TARIFFS = "tariffs", _("Tariffs")
    SETTINGS = "settings", _("Settings")


@dataclass(frozen=True)
class Entry:
    """A menu link. Entries of the public section need no roles; the home page shows their summary."""

    section: Section
    label: Any
    url_name: str
    roles: Collection[Role] = ()
    summary: Any = ""

    @cached_property
    def url(self) -> str:
        return reverse(self.url_name)


@dataclass(frozen=True)
class Todo:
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
            is_before_start = todo.due is not None and not deadline_counts(todo.due)
            todos.append(replace(todo, due=None) if is_before_start else todo)
    return sorted(todos, key=lambda todo: todo.due or date.max)


def frame(request: HttpRequest) -> dict[str, Any]:
    """What the frame of every page needs."""
    role = getattr(getattr(request, "user", None), "role", None)
    entries = [entry for entry in _entries() if entry.section == Section.PUBLIC or role in entry.roles]
    above = [entry for entry in entries if request.path.startswith(entry.url)]
    sections = [(section.label, [e for e in entries if e.section == section]) for section in Section]
    return {
        "public_menu": sections[0][1],
        "work_menu": [(label, listed) for label, listed in [*sections[1:], sections[0]] if listed],
        "current_entry": max(above, key=lambda entry: len(entry.url), default=None),
        "short_menu": len(entries) <= SHORT_MENU,
        "languages": settings.LANGUAGES,
        "is_demo": DemoStep.objects.exists,
    }
