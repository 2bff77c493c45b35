"""Reads a tutorial's numbered steps, and does in Chromium what each sentence says.

A sentence without bold, code or quotation marks is an explanation. Any other must be one of `Reader.PHRASES`,
so the text cannot name a button that the test does not press.
"""

import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from django.core import mail
from playwright.sync_api import Locator, Page, expect

from tests.portal.test_security import totp
from tests.screenshots.camera import WINDOW, save_picture

MARKED = re.compile(r"\*\*|`|“")
BOLD = re.compile(r"\*\*(.+?)\*\*")
CODE = re.compile(r"`(.+?)`")
LONGEST_WAIT_MS = 120_000


def sentences_of(path: Path) -> Iterator[str]:
    """The sentences and pictures of the numbered steps, in order."""
    for step in re.findall(r"^\d+\. (.*(?:\n(?: {3,}.*)?$)*)", path.read_text(), re.MULTILINE):
        for paragraph in step.strip().split("\n\n"):
            yield from re.split(r"(?<=\.) (?=[A-Z])", " ".join(paragraph.split()))


class Reader:
    """Someone who follows the tutorial. `forms` holds the address of each form that they have sent."""

    PHRASES = {
        r"Open the link that the command printed\.": "open_first_link",
        r"Open the invitation for `(.+)`\.": "open_invitation",
        r"Go to the desk of `(.+)`\.": "go_to_desk",
        r"Type (`.+\*\*)\.": "type_into",
        r"Scan the picture with your app, and type the app's code into \*\*(.+)\*\*\.": "type_code",
        r"Choose `(.+)` under \*\*(.+)\*\*\.": "choose_file",
        r"Download (`.+`)\.": "download",
        r"[^*`“]*[Pp]ress (\*\*.+\*\*)\.": "press",
        r"[^*`“]*follow \*\*(.+)\*\*\.": "follow",
        r"Take the task \*\*(.+)\*\*\.": "take_task",
        r"(?:The|Wait until the) page says “(.+)”\.": "see",
        r"!\[.+\]\((.+)\)": "picture",
    }

    def __init__(self, tutorial: Path, new_browser: Callable[[], Page], first_link: str, downloads: Path):
        self.tutorial = tutorial
        self.new_browser = new_browser
        self.first_link = first_link
        self.downloads = downloads
        self.browsers: dict[str, Page] = {}
        self.forms: list[str] = []

    def do(self, sentence: str) -> None:
        for pattern, action in self.PHRASES.items():
            if match := re.fullmatch(pattern, sentence):
                getattr(self, action)(*match.groups())
                return
        assert not MARKED.search(sentence), "The test does not understand this sentence."

    @property
    def main(self) -> Locator:
        return self.page.locator("main")

    def _start_browser(self, person: str, url: str) -> None:
        self.page = self.browsers[person] = self.new_browser()
        self.page.set_viewport_size(WINDOW)
        self.page.set_default_timeout(LONGEST_WAIT_MS)
        self.page.on("request", lambda request: request.method == "POST" and self.forms.append(request.url))
        self.page.goto(url)

    def open_first_link(self):
        self._start_browser("administrator", self.first_link)

    def open_invitation(self, email):
        invitation = next(message for message in mail.outbox if message.to == [email])
        self._start_browser(email, re.search(r"http://\S+", invitation.body)[0])

    def go_to_desk(self, email):
        self.page = self.browsers[email]
        self.page.get_by_role("navigation").get_by_role("link", name="Desk", exact=True).click()

    def _field(self, label) -> Locator:
        # A required field's label ends in a hidden asterisk.
        return self.main.get_by_label(re.compile(rf"^\s*{re.escape(label)}\W*$"))

    def type_into(self, words):
        for value, labels in re.findall(r"`(.+?)` into ([^`]+)", words):
            for label in BOLD.findall(labels):
                self._field(label).fill(value)

    def type_code(self, label):
        self._field(label).fill(totp(self.page.locator("#key").inner_text()))

    def choose_file(self, name, label):
        self._field(label).set_input_files(self.downloads / name)

    def download(self, words):
        offering_url = self.page.url
        for name in CODE.findall(words):
            with self.page.expect_download() as started:
                self.main.get_by_role("link", name=name).click()
            started.value.save_as(self.downloads / name)
            if self.page.url != offering_url:
                self.main.get_by_role("button", name="Back").click()

    def press(self, words):
        """Only the page's filled button, which is the step that the site suggests."""
        for name in BOLD.findall(words):
            self.main.locator(".btn-primary", has_text=re.compile(rf"^\s*{re.escape(name)}\s*$")).click()

    def follow(self, name):
        self.main.get_by_role("link", name=name, exact=True).click()

    def take_task(self, name):
        self.main.locator(".todos").get_by_role("link", name=name).click()

    def see(self, words):
        expect(self.main).to_contain_text(words, timeout=LONGEST_WAIT_MS)

    def picture(self, name):
        path = self.tutorial.parent / name
        if os.environ.get("TUTORIAL_PICTURES"):
            save_picture(self.page, path)
        assert path.exists(), "Run scripts/screenshots."
