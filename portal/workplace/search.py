"""One box that finds a page, a metering point, a case, a run and whatever else the apps declare."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from itertools import islice
from typing import Any, NamedTuple

from django import forms
from django.utils.translation import gettext as _

from portal.accounts.access import may_open
from portal.accounts.models import User
from portal.declarations import declared
from portal.navigation import entries_for

HITS_SHOWN = 8


def _folded(text: object) -> str:
    """In lower case and without accents, so that a keyboard without ë or č finds everything."""
    letters = unicodedata.normalize("NFKD", str(text).casefold().replace("đ", "dj"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


@dataclass(frozen=True)
class Words:
    """What was typed."""

    text: str

    def are_in(self, *texts: object) -> bool:
        """Whether each word stands somewhere in the texts."""
        haystack = _folded(" ".join(map(str, texts)))
        return all(word in haystack for word in _folded(self.text).split())

    def as_day(self) -> date | None:
        try:
            return forms.DateField().clean(self.text)
        except forms.ValidationError:
            return None


class Hit(NamedTuple):
    title: Any
    url: str
    note: Any = ""


class Matches:
    """The first few hits of one kind. `hits` may be a long generator: it is read only that far."""

    def __init__(self, order: int, heading: Any, hits: Iterable[Hit], all_url: str = "") -> None:
        first_hits = list(islice(hits, HITS_SHOWN + 1))
        self.order = order
        self.heading = heading
        self.hits = first_hits[:HITS_SHOWN]
        self.has_more = len(first_hits) > HITS_SHOWN
        self.all_url = all_url


def _pages(user: User, words: Words) -> Matches:
    hits = [
        Hit(entry.label, entry.url, entry.section.label)
        for entry in entries_for(user.role)
        if words.are_in(entry.label, entry.section.label, entry.summary)
    ]
    hits.sort(key=lambda hit: not words.are_in(hit.title))
    return Matches(10, _("Pages"), (hit for hit in hits if may_open(user, hit.url)))


def search(user: User, text: str) -> list[Matches]:
    """Every kind that has a hit, among what the user may open."""
    words = Words(text)
    kinds = [_pages(user, words)]
    for search_app in declared("desk", "search"):
        kinds += search_app(user, words)
    # An access condition, such as an agreement that has ended, closes all the pages of a kind at once.
    open_kinds = [kind for kind in kinds if kind.hits and may_open(user, kind.hits[0].url)]
    return sorted(open_kinds, key=lambda kind: kind.order)
