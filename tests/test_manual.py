"""What the guide and the table of articles name must exist."""

import re
from urllib.parse import urlsplit

import pytest
from django.urls import resolve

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
    headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
    return {re.sub(r"[^-\w ]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("name", ["roles.md", "rule.md"])
def test_links_lead_to_a_file_and_heading(name):
    for target, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", (DOCS / name).read_text()):
        assert (DOCS / target).exists(), target
        assert not anchor or anchor in anchors(DOCS / target), f"{target}#{anchor}"
