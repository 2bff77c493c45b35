"""The pictures that the docs take from the demo. To add one, add a line to `SHOTS`."""

from typing import NamedTuple

from tests.screenshots.camera import TALLEST_PX


class Shot(NamedTuple):
    """`role` opens `url`, presses each link or button named in `presses`, and saves `part` of the page."""

    path: str  # under docs/
    role: str  # "visitor", or the start of a demo account's email
    url: str
    presses: tuple[str, ...] = ()
    part: str = "main"  # a CSS selector
    tallest_px: int = TALLEST_PX


KOSTTS_CASE = "Yearly adjustment, tariff year"

SHOTS = [
    # The README
    Shot("chain/readings.png", "dso", "/desk/", tallest_px=610),
    Shot("chain/profile.png", "visitor", "/profiles/household-1/", tallest_px=830),
    Shot("chain/loads.png", "supplier", "/loads/", part=".chart"),
    Shot("chain/bill.png", "visitor", "/bill-calculator/", part="main > section.panel"),
    # The desk
    Shot("desk.png", "dso", "/desk/", part=".frame", tallest_px=1000),
    # A settlement month
    Shot("tutorials/settlement-month/inputs.png", "dso", "/loads/inputs/", tallest_px=480),
    Shot("tutorials/settlement-month/start.png", "dso", "/loads/runs/new/"),
    Shot(
        "tutorials/settlement-month/run.png",
        "dso",
        "/loads/runs/?kind=correction",
        ("Correction 1",),
        tallest_px=695,
    ),
    Shot(
        "tutorials/settlement-month/gate.png",
        "dso",
        "/loads/runs/?kind=correction",
        ("Correction 1", "Release"),
        tallest_px=695,
    ),
    Shot(
        "tutorials/settlement-month/statement.png",
        "supplier",
        "/loads/runs/?kind=monthly",
        ("Monthly run", "By point"),
        tallest_px=725,
    ),
    # A tariff year
    Shot("tutorials/tariff-year/round.png", "ero", "/reviews/round/"),
    Shot("tutorials/tariff-year/application.png", "ero", "/reviews/?q=system+operator", (KOSTTS_CASE,)),
    Shot(
        "tutorials/tariff-year/approval.png", "ero", "/reviews/?q=system+operator", (KOSTTS_CASE, "Approve")
    ),
    Shot("tutorials/tariff-year/charges.png", "visitor", "/charges/"),
]
