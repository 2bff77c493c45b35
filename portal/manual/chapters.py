"""Turns the Markdown files of docs/ into HTML. Links and anchors come out as they do on a Git host."""

import posixpath
import re
from collections import Counter
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

from django.conf import settings
from django.urls import reverse
from markdown_it import MarkdownIt
from markdown_it.token import Token

CONTENTS = "README.md"
PICTURE_SUFFIXES = (".png", ".jpg", ".webp")

# HTML in a chapter is shown as text.
_markdown = MarkdownIt("commonmark", {"html": False}).enable("table")
# A wide table or a long line of code scrolls within its box, which the keyboard must be able to reach.
SCROLLING_BOXES = {
    "<table>": '<div class="table-responsive"><table class="table">',
    "</table>": "</table></div>",
    "<pre>": '<pre tabindex="0">',
}


class Heading(NamedTuple):
    level: int
    text: str
    anchor: str


@dataclass(frozen=True)
class Chapter:
    """One file of the manual. `path` is relative to docs/, as in "methods/losses.md"."""

    path: str
    html: str
    headings: list[Heading]

    @property
    def title(self) -> str:
        return self.headings[0].text if self.headings else self.path

    @property
    def sections(self) -> list[Heading]:
        return [heading for heading in self.headings if heading.level == 2]

    @property
    def url(self) -> str:
        return url_of(self.path)


@cache
def manual_files() -> dict[str, Path]:
    """The chapters and pictures, by their path within docs/. Nothing else is ever served."""
    folder = settings.ASSETS_DIR / "docs"
    paths = [path for path in sorted(folder.rglob("*")) if path.suffix in (".md", *PICTURE_SUFFIXES)]
    return {path.relative_to(folder).as_posix(): path for path in paths}


def url_of(target: str) -> str:
    """The site's address of a target such as "losses.md#for-ero"."""
    path, mark, anchor = target.partition("#")
    if path == CONTENTS:
        url = reverse("manual:contents")
    elif path.endswith(".md"):
        url = reverse("manual:chapter", args=[path.removesuffix(".md")])
    else:
        url = reverse("manual:picture", args=[path])
    return url + mark + anchor


def _site_link(link: str, chapter_path: str) -> str | None:
    """Where a chapter's link leads on the site. None for a file outside the manual, such as a test."""
    parts = urlsplit(link)
    if parts.scheme or not parts.path:
        return link
    path = posixpath.normpath(posixpath.join(posixpath.dirname(chapter_path), parts.path))
    if path not in manual_files():
        return None
    return url_of(f"{path}#{parts.fragment}" if parts.fragment else path)


def _relink(inline: Token, chapter_path: str) -> None:
    """Point the links and pictures of one paragraph, cell or heading at the site."""
    is_dropped = False
    for token in inline.children or []:
        if token.type == "image":
            token.attrSet("src", _site_link(str(token.attrGet("src")), chapter_path) or "")
        elif token.type == "link_open":
            url = _site_link(str(token.attrGet("href")), chapter_path)
            token.attrSet("href", url or "")
            is_dropped = url is None
        # A hidden token is not rendered, so the link's words stay as plain text.
        if token.type in ("link_open", "link_close"):
            token.hidden = is_dropped


def _mark_headings(tokens: list[Token]) -> list[Heading]:
    """Give each heading its anchor. A repeated one is numbered, as in "api" and "api-1"."""
    headings = []
    uses: Counter[str] = Counter()
    for opening, inline in pairwise(tokens):
        if opening.type != "heading_open":
            continue
        text = "".join(token.content for token in inline.children or [])
        slug = re.sub(r"[^-\w ]", "", text).lower().replace(" ", "-")
        anchor = f"{slug}-{uses[slug]}" if uses[slug] else slug
        uses[slug] += 1
        opening.attrSet("id", anchor)
        headings.append(Heading(int(opening.tag[1]), text, anchor))
    return headings


@cache
def chapter_at(path: str) -> Chapter:
    tokens = _markdown.parse(manual_files()[path].read_text(encoding="utf-8"))
    headings = _mark_headings(tokens)
    for token in tokens:
        _relink(token, path)
    html = _markdown.renderer.render(tokens, _markdown.options, {})
    for plain, boxed in SCROLLING_BOXES.items():
        html = html.replace(plain, boxed)
    return Chapter(path, html, headings)


def all_chapters() -> list[Chapter]:
    return [chapter_at(path) for path in manual_files() if path.endswith(".md")]
