from collections.abc import Iterator

from django.urls import reverse
from django.utils.translation import gettext as _

from portal.accounts.models import User
from portal.manual.chapters import all_chapters
from portal.workplace.search import Hit, Matches, Words

GLOSSARY = "glossary.md"


def _headings(words: Words) -> Iterator[Hit]:
    """The glossary comes first, since a clerk who types a term most often wants its meaning."""
    for chapter in sorted(all_chapters(), key=lambda chapter: chapter.path != GLOSSARY):
        for heading in chapter.headings:
            if words.are_in(heading.text):
                note = chapter.title if heading.level > 1 else ""
                yield Hit(heading.text, f"{chapter.url}#{heading.anchor}", note)


def search(user: User, words: Words) -> Iterator[Matches]:
    yield Matches(90, _("Manual"), _headings(words), reverse("manual:contents"))
