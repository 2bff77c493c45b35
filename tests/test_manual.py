"""What the manual names must exist, in the repository and on the site."""

import fnmatch
import re
import tomllib
from urllib.parse import urljoin, urlsplit

import lxml.html
import pytest
from django.urls import resolve

from portal.manual.chapters import all_chapters
from portal.manual.links import all_help, help_target
from tests.portal.test_access import routes
from tests.support import ROOT

DOCS = ROOT / "docs"
ROWS = re.findall(r"^\| (\d.*?) \| .*? \| (.*?) \| (.*?) ?\|$", (DOCS / "rule.md").read_text(), re.MULTILINE)


def test_the_table_has_every_article():
    articles = {int(number) for row in ROWS for number in re.findall(r"(?<![.\d])\d+", row[0])}
    assert articles == set(range(1, 21))


def test_each_article_names_a_page_and_a_test_that_exist():
    for articles, pages, test in ROWS:
        if articles in {"1, 2", "19, 20"}:
            continue
        addresses = re.findall(r"`(/.*?)`", pages)
        assert addresses, articles
        for address in addresses:
            resolve(urlsplit(re.sub(r"<\w+>", "1", address)).path)
        name, path = re.fullmatch(r"\[`(\w+)`\]\((.*)\)", test).groups()
        assert f"\ndef {name}(" in (DOCS / path).read_text(), articles


def anchors(path):
    """As a Git host makes them, worked out here without the site's code."""
    text = re.sub(r"```.*?```", "", path.read_text(), flags=re.DOTALL)
    headings = re.findall(r"^#+ (.*)", text, re.MULTILINE)
    return {re.sub(r"[^-\w ]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_every_link_of_the_docs_leads_to_a_file_and_heading():
    broken = []
    for page in [*ROOT.glob("*.md"), *DOCS.rglob("*.md")]:
        for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.relative_to(ROOT)}: {name}#{anchor}")
    assert broken == []


def test_the_contents_lead_to_every_chapter_and_every_link_works_on_the_site(client, db):
    ids_by_url, links, waiting = {}, set(), ["/manual/"]
    while waiting:
        url = waiting.pop()
        if url in ids_by_url:
            continue
        response = client.get(url)
        assert response.status_code == 200, url
        ids_by_url[url] = []
        if response.streaming:
            b"".join(response.streaming_content)
            continue
        page = lxml.html.fromstring(response.text)
        ids_by_url[url] = page.xpath("//@id")
        assert len(ids_by_url[url]) == len(set(ids_by_url[url])), url
        for link in page.xpath("//article//a/@href | //article//img/@src"):
            parts = urlsplit(urljoin(url, link))
            if not parts.netloc:
                links.add((parts.path, parts.fragment))
                waiting.append(parts.path)
    assert [(url, anchor) for url, anchor in links if anchor and anchor not in ids_by_url[url]] == []
    assert [chapter.path for chapter in all_chapters() if chapter.url not in ids_by_url] == []


def test_each_help_link_names_a_heading_and_routes_that_exist():
    names = [name for name, _arguments in routes()]
    for entry in all_help():
        path, _mark, anchor = entry.target.partition("#")
        assert anchor in {"", *anchors(DOCS / path)}, entry.target
        assert [pattern for pattern in entry.routes if not fnmatch.filter(names, pattern)] == []


def test_every_page_has_its_part_of_the_manual():
    without_a_page = ("api:", "manual:", "health", "schema", "language")
    pages = [name for name, _arguments in routes() if not name.startswith(without_a_page)]
    assert [name for name in pages if not help_target(name, None)] == []


def test_the_help_link_follows_the_page_and_the_role(client_as):
    def help_link(role, url):
        return lxml.html.fromstring(client_as(role).get(url).text).xpath("//a[@class='help-link']/@href")

    assert help_link("dso", "/cases/") == ["/manual/casework/#filing"]
    assert help_link("ero", "/cases/") == ["/manual/casework/#reviewing"]
    assert help_link("ero", "/no-such-page/") == ["/manual/"]


@pytest.mark.parametrize("url", ["/manual/../README/", "/manual/none/", "/manual-pictures/roles.md"])
def test_only_the_manual_is_served(client, db, url):
    assert client.get(url).status_code == 404


def test_the_wheel_and_the_image_hold_the_manual():
    wheel = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]["targets"]["wheel"]
    assert wheel["force-include"]["docs"] == "ngarkesa_assets/docs"
    assert {f"!{folder}" for folder in wheel["force-include"]} <= {
        *(ROOT / ".dockerignore").read_text().split()
    }
