"""Follows the site's links as one user would. The demo's test and scripts/check-pages both use it."""

import re
from collections import Counter, deque
from dataclasses import dataclass, field
from functools import cached_property
from urllib.parse import parse_qsl, urldefrag, urljoin, urlsplit

import lxml.html
from django.urls import Resolver404, resolve

# Addresses whose pages differ in kind, so that one does not stand for the others.
MANY_KINDS = {"casework:case": 30, "casework:start": 12, "reviews:start": 8, "revenue:part": 16}
MANY_KINDS |= {"workplace:panel": 4}
# No link leads to the comparison until there is a second version. Only market parties' menus list the shapes.
VISITORS_STARTS = ["/", "/profiles/versions/compare/", "/shapes/"]
NAMES_OF_ROWS = {"code", "key", "group", "supplier", "next", "meter", "point", "q"}
NUMERIC_ATTRIBUTES = {"x", "y", "x1", "x2", "y1", "y2", "cx", "cy", "r", "width", "height", "min", "max"}
NUMERIC_ATTRIBUTES |= {"step", "colspan", "rowspan", "aria-valuenow", "opacity", "low", "high"}
LOCAL_NUMBER = re.compile(r"\d(,|\xa0|%C2%A0)\d")


@dataclass
class Page:
    url: str
    status: int
    html: str = ""
    location: str = ""
    found_on: str = ""
    queries: list[str] = field(default_factory=list)
    looped: list[str] = field(default_factory=list)  # Statements that one line of code ran more than once

    @cached_property
    def name(self):
        return name_of(self.url)

    @cached_property
    def tree(self):
        return lxml.html.fromstring(self.html or "<html></html>")

    def links(self):
        for target in filter(None, [self.location, *self.tree.xpath("//a/@href")]):
            parts = urlsplit(urldefrag(urljoin(self.url, target)).url)
            if not parts.scheme and not parts.netloc and not parts.path.startswith("/static/"):
                yield parts.geturl()

    def localised_numbers(self):
        """Numbers and dates that a machine must read, but that were written for people."""
        for element in self.tree.iter("*"):
            kind = element.get("type")
            for name, value in element.items():
                is_number = name in NUMERIC_ATTRIBUTES or (name == "value" and kind in {"number", "range"})
                is_number |= name == "value" and element.tag in {"meter", "progress"}
                if (
                    (is_number and LOCAL_NUMBER.search(value))
                    or (name == "style" and re.search(r":\s*-?\d+,\d", value))
                    or (
                        name in {"href", "action"} and re.search(r"=\d+(,\d+(&|$)|\xa0|\.\d\d\.\d{4})", value)
                    )
                    or (kind == "date" and name in {"value", "min", "max"} and re.search(r"[^-\d]", value))
                ):
                    yield f'<{element.tag} {name}="{value}">'


def name_of(url):
    try:
        return resolve(urlsplit(url).path).view_name
    except Resolver404:
        return url


def shape_of(url):
    """What is left of an address without the rows and days that it names: its route, tab and format."""
    parts = urlsplit(url)
    try:
        arguments = [*resolve(parts.path).kwargs.items(), *parse_qsl(parts.query)]
    except Resolver404:
        return url
    if name_of(url) == "casework:case":
        return parts.path
    words = {
        (key, "" if key in NAMES_OF_ROWS or re.search(r"\d", str(value)) else str(value))
        for key, value in arguments
    }
    return name_of(url), *sorted(words)


def crawl(fetch, starts, per_route=6, wanted=lambda url: True):
    """Yields `fetch(url)`, a Page, for one address of each shape, and at most `per_route` of a route."""
    waiting, shapes, counts = deque(), set(), Counter()

    def add(url, found_on):
        name, shape = name_of(url), shape_of(url)
        if shape not in shapes and counts[name] < MANY_KINDS.get(name, per_route) and wanted(url):
            shapes.add(shape)
            counts[name] += 1
            waiting.append((url, found_on))

    for url in starts:
        add(url, "")
    while waiting:
        url, found_on = waiting.popleft()
        page = fetch(url)
        page.found_on = found_on
        yield page
        for link in dict.fromkeys(page.links()):
            add(link, url)
