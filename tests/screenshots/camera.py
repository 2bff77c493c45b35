"""Saves what a page shows as a small PNG."""

import io
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, expect

WINDOW = {"width": 1280, "height": 900}
TALLEST_PX = 760
# Pages are flat colours and text, so a palette makes the file a third of its size without visible loss.
COLOURS = 256


def save_picture(page: Page, path: Path, part: str = "main", tallest_px: int = TALLEST_PX) -> None:
    """Save the top of the element that the selector `part` names, once its charts and panels are drawn."""
    expect(page.locator(".chart .plot:visible:not(:has(.main-svg))")).to_have_count(0, timeout=60_000)
    expect(page.locator(".is-loading")).to_have_count(0, timeout=60_000)
    page.mouse.move(0, 0)
    element = page.locator(part).first
    picture = Image.open(io.BytesIO(element.screenshot(animations="disabled"))).convert("RGB")
    # `main` is as tall as the window, however little it holds.
    used_px = element.evaluate(
        "box => Math.max(...[...box.children].map(child => child.getBoundingClientRect().bottom))"
        " - box.getBoundingClientRect().top"
    )
    height_px = min(picture.height, round(used_px) + 24, tallest_px)
    picture = picture.crop((0, 0, picture.width, height_px))
    path.parent.mkdir(parents=True, exist_ok=True)
    picture.quantize(COLOURS, Image.Quantize.MEDIANCUT, dither=Image.Dither.NONE).save(path, optimize=True)
