"""Makes the pictures of the docs: those of tests/screenshots/shots.py, and those of the first tutorial."""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

from playwright.sync_api import Browser, Page, sync_playwright

from benchmarks.demo import RunningDemo, running_demo
from tests.check_pages import CHROMIUM_OPTIONS
from tests.screenshots.camera import WINDOW, save_picture
from tests.screenshots.shots import SHOTS, Shot

ROOT = Path(__file__).resolve().parents[2]
FIRST_TUTORIAL = "first-publication"


def signed_in(browser: Browser, demo: RunningDemo, role: str) -> Page:
    page = browser.new_context(base_url=demo.url, viewport=WINDOW, locale="en").new_page()
    page.set_default_timeout(120_000)
    if role != "visitor":
        email, password = demo.sign_ins[role]
        page.goto("/accounts/login/")
        page.get_by_label("Email").fill(email)
        page.get_by_label("Password").fill(password)
        page.get_by_role("button", name="Sign in").click()
        page.wait_for_url("**/desk/")
    return page


def take(page: Page, shot: Shot) -> None:
    page.goto(shot.url)
    main = page.locator("main")
    for name in shot.presses:
        main.get_by_role("link", name=name).or_(main.get_by_role("button", name=name)).first.click()
        page.wait_for_load_state()
    path = ROOT / "docs" / shot.path
    save_picture(page, path, shot.part, shot.tallest_px)
    print(f"docs/{shot.path}: {path.stat().st_size // 1000} kB", flush=True)


def take_from_demo(shots: list[Shot], demo_output: Path | None) -> None:
    with ExitStack() as stack:
        if demo_output:
            demo = RunningDemo(demo_output.read_text())
        else:
            print("Loading the demo", flush=True)
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            demo = stack.enter_context(running_demo(folder))
        program = (
            shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
        )
        chromium = stack.enter_context(sync_playwright()).chromium
        browser = chromium.launch(executable_path=program, args=CHROMIUM_OPTIONS)
        pages = {role: signed_in(browser, demo, role) for role in {shot.role for shot in shots}}
        for shot in shots:
            take(pages[shot.role], shot)


def follow_first_tutorial() -> None:
    """Its test saves each picture where the tutorial's text shows one."""
    command = [sys.executable, "-m", "pytest", "-q", "tests/test_tutorial.py"]
    subprocess.run(command, cwd=ROOT, env=os.environ | {"TUTORIAL_PICTURES": "1"}, check=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/screenshots", description=__doc__)
    parser.add_argument("only", nargs="?", default="", help="only the pictures whose path holds this text")
    parser.add_argument("--demo", type=Path, metavar="FILE", help="use the running demo that printed FILE")
    options = parser.parse_args()
    shots = [shot for shot in SHOTS if options.only in shot.path]
    takes_tutorial = options.only in ("", FIRST_TUTORIAL)
    if not shots and not takes_tutorial:
        parser.error(f"No picture's path holds “{options.only}”.")
    if shots:
        take_from_demo(shots, options.demo)
    if takes_tutorial:
        follow_first_tutorial()


if __name__ == "__main__":
    main()
